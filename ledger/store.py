"""The append-only store, which several threads and processes may use at once."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from sqlalchemy import Connection, inspect

from ledger.database import BUSY_TIMEOUT_S, DRIVER_ERRORS, Database, sqlite_url
from ledger.errors import StoreError
from ledger.merkle import Frontier
from ledger.schema import SCHEMA_VERSION, TABLES, VERSION
from ledger.transaction import Cosigned, Labels, Reader, Row, Writer

__all__ = ["Cosigned", "Labels", "Reader", "Row", "Store", "Writer", "sqlite_url"]


class Store:
    def __init__(self, database: Database) -> None:
        self._database = database
        # Threads queue here rather than poll for the database's lock. It also guards the frontier.
        self._write_lock = threading.Lock()
        self._frontier: Frontier | None = None
        self._closed = False

    @classmethod
    def create(cls, url: str) -> Self:
        """Make a store, or take over an empty one that an interrupted start left."""
        store = cls(Database(url, create=True))
        with store._closing_on_failure():
            with store._transaction(exclusive=True) as connection:
                if not inspect(connection).get_table_names():
                    store._make_tables(connection)
                store._check_version(connection)
                if size := Reader(store._database, connection).size():
                    raise StoreError(f"{store._database.name} already holds a log of {size} entries")
                connection.commit()
            store._database.allow_reads_while_writing()
        return store

    @classmethod
    def open(cls, url: str, *, durable: bool = True) -> Self:
        """Only a simulation may give up `durable`: its commits then do not wait for the disk."""
        store = cls(Database(url, create=False, durable=durable))
        with store._closing_on_failure(), store._transaction(exclusive=False) as connection:
            store._check_version(connection)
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
        """A view that neither waits for a writer nor holds one up."""
        with self._transaction(exclusive=False) as connection:
            reader = Reader(self._database, connection)
            try:
                yield reader
            finally:
                reader._end()

    @contextmanager
    def writing(self) -> Iterator[Writer]:
        """One exclusive transaction: durable once the block ends, rolled back on any exception."""
        if not self._write_lock.acquire(timeout=BUSY_TIMEOUT_S):
            raise StoreError(f"the store {self._database.name} was busy for {BUSY_TIMEOUT_S} s; try again")
        try:
            with self._transaction(exclusive=True) as connection:
                earlier, self._frontier = self._frontier, None
                writer = Writer(self._database, connection, earlier)
                try:
                    yield writer
                    writer._check_open()
                finally:
                    writer._end()
                connection.commit()
                self._frontier = writer._frontier
        finally:
            self._write_lock.release()

    @contextmanager
    def _transaction(self, *, exclusive: bool) -> Iterator[Connection]:
        if self._closed:
            raise StoreError(f"the store {self._database.name} is closed")
        try:
            with self._database.engine.connect() as connection:
                self._database.begin(connection, exclusive=exclusive)
                yield connection
        except DRIVER_ERRORS as error:
            raise self._database.failure(error) from error

    @contextmanager
    def _closing_on_failure(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            self.close()
            if isinstance(error, DRIVER_ERRORS):
                raise self._database.failure(error) from error
            raise

    def _make_tables(self, connection: Connection) -> None:
        for table in TABLES:
            table.create(connection)
        self._database.forbid_changes(connection)
        connection.execute(VERSION.insert(), {"version": SCHEMA_VERSION})

    def _check_version(self, connection: Connection) -> None:
        name = self._database.name
        version = connection.scalar(VERSION.select()) if inspect(connection).has_table(VERSION.name) else None
        if version is None:
            raise StoreError(f"{name} is not a ledger's store; check the database URL")
        if version != SCHEMA_VERSION:
            raise StoreError(
                f"{name} has schema version {version}, not {SCHEMA_VERSION}; upgrade this program"
            )
