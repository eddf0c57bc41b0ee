"""The append-only store, which several threads and processes may use at once.

A primary can show an entry that its standby lacks: after it restarts, or a commit's wait is cancelled. So an
entry counts as confirmed only once a commit of this store's own has succeeded after it. A reader sees none
but those. A writer sees all, and its commit confirms them.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from sqlalchemy import Connection, inspect
from sqlalchemy.exc import DBAPIError

from ledger.database import BUSY_TIMEOUT_S, DRIVER_ERRORS, Database
from ledger.errors import StoreError
from ledger.merkle import Frontier
from ledger.schema import REVISION, STORED_REVISION
from ledger.sqlite import SQLITE_PREFIX, Sqlite, sqlite_url
from ledger.transaction import Cosigned, Labels, Reader, Row, Writer

__all__ = ["Cosigned", "Labels", "Reader", "Row", "Store", "Writer", "sqlite_url"]


class Store:
    def __init__(self, database: Database) -> None:
        self._database = database
        # Threads queue here rather than poll for the database's lock. It also guards the frontier.
        self._write_lock = threading.Lock()
        self._frontier: Frontier | None = None
        self._confirmed_size = 0
        self._closed = False

    @classmethod
    def create(cls, url: str) -> Self:
        """Make a store, or take over an empty one that an interrupted start left."""
        store = cls(_database_at(url, create=True, durable=True))
        with store._closing_on_failure():
            with store._transaction(exclusive=True) as connection:
                if not inspect(connection).get_table_names() or store._revision(connection) != REVISION:
                    store._upgrade(connection)
                if size := Reader(store._database, connection).size():
                    raise StoreError(f"{store._database.name} already holds a log of {size} entries")
            store._database.prepare_for_use()
        return store

    @classmethod
    def open(cls, url: str, *, durable: bool = True) -> Self:
        """Open a store, upgrading an older one.

        Only a simulation may give up `durable`: its commits then do not wait for the disk.
        """
        store = cls(_database_at(url, create=False, durable=durable))
        with store._closing_on_failure():
            with store._transaction(exclusive=False) as connection:
                revision = store._revision(connection)
            if revision != REVISION:
                with store._transaction(exclusive=True) as connection:
                    store._upgrade(connection)
            store._database.prepare_for_use()
        return store

    def close(self) -> None:
        self._closed = True
        self._database.engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def reading(self) -> Iterator[Reader]:
        """A view that holds no writer up. It waits only where a standby has others' entries to confirm."""
        with self._viewing() as reader:
            if not self._is_unconfirmed(reader):
                yield reader
                return
        with self.writing():
            pass
        with self._viewing() as reader:
            reader._end_at(self._confirmed_size)
            yield reader

    @contextmanager
    def writing(self) -> Iterator[Writer]:
        """One exclusive transaction, rolled back on any exception.

        What it wrote, and what it read, is durable only once the block ends.
        """
        if not self._write_lock.acquire(timeout=BUSY_TIMEOUT_S):
            raise StoreError(f"the store {self._database.name} was busy for {BUSY_TIMEOUT_S} s; try again")
        try:
            with self._transaction(exclusive=True) as connection:
                earlier, self._frontier = self._frontier, None
                writer = Writer(self._database, connection, earlier)
                try:
                    found_size = writer.size()
                    yield writer
                    writer._check_open()
                    if writer.size() == found_size and self._is_unconfirmed(writer):
                        writer._touch()
                finally:
                    writer._end()
            self._frontier, self._confirmed_size = writer._frontier, writer.size()
        finally:
            self._write_lock.release()

    def _is_unconfirmed(self, reader: Reader) -> bool:
        return reader.size() > self._confirmed_size and self._database.awaits_standby(reader._connection)

    @contextmanager
    def _viewing(self) -> Iterator[Reader]:
        with self._transaction(exclusive=False) as connection:
            reader = Reader(self._database, connection)
            try:
                yield reader
            finally:
                reader._end()

    @contextmanager
    def _transaction(self, *, exclusive: bool) -> Iterator[Connection]:
        if self._closed:
            raise StoreError(f"the store {self._database.name} is closed")
        try:
            with self._database.engine.connect() as connection:
                self._begin(connection, exclusive=exclusive)
                yield connection
                _commit(connection)
        except DRIVER_ERRORS as error:
            raise self._database.failure(error) from error

    def _begin(self, connection: Connection, *, exclusive: bool) -> None:
        try:
            self._database.begin(connection, exclusive=exclusive)
        except DBAPIError as error:
            if not error.connection_invalidated:
                raise
            # The connection died while it lay idle. Finding out this way saves a ping before every use.
            connection.rollback()
            self._database.begin(connection, exclusive=exclusive)

    @contextmanager
    def _closing_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.close()
            if isinstance(error, DRIVER_ERRORS):
                raise self._database.failure(error) from error
            raise

    def _revision(self, connection: Connection) -> str:
        found = inspect(connection).has_table(STORED_REVISION.name)
        if not (revision := found and connection.scalar(STORED_REVISION.select())):
            raise StoreError(
                f"{self._database.name} is not a ledger's store; check the database URL "
                "(a new pool needs a database without tables)"
            )
        return str(revision)

    def _upgrade(self, connection: Connection) -> None:
        # Alembic is slow to import, and a current store has no use for it.
        from ledger.migrations import upgrade

        upgrade(self._database, connection)


def _commit(connection: Connection) -> None:
    try:
        connection.commit()
    except BaseException:
        # SQLAlchemy would put it back in the pool with its transaction open and the lock held.
        connection.invalidate()
        raise


def _database_at(url: str, *, create: bool, durable: bool) -> Database:
    if url.startswith(SQLITE_PREFIX):
        return Sqlite(url, create=create, durable=durable)
    if url.startswith(("postgresql://", "postgres://")):
        from ledger.postgres import Postgres

        return Postgres(url, durable=durable)
    # The URL is not quoted back, since it may hold a password.
    raise StoreError(
        f"the database URL must have the form postgresql://USER@HOST/NAME or {SQLITE_PREFIX}PATH"
    )
