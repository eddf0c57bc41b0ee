"""All that depends on the kind of database: its URL, connections, locks, triggers and errors."""

import os
import sqlite3
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

from sqlalchemy import Connection, QueuePool, create_engine
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from ledger import files
from ledger.errors import StoreError
from ledger.schema import ENTRIES

BUSY_TIMEOUT_S = 30
DRIVER_ERRORS = (SQLAlchemyError, sqlite3.Error)
_SQLITE_PREFIX = "sqlite:///"
_REMEDIES = {
    "SQLITE_BUSY": "another process holds it, so try again",
    "SQLITE_CANTOPEN": "check its path and permissions",
    "SQLITE_CORRUPT": "restore it from a backup",
    "SQLITE_FULL": "free some disk space and try again",
    "SQLITE_NOTADB": "check that the URL names the ledger's file",
    "SQLITE_READONLY": "check the permissions of the file and its folder",
}


def sqlite_url(path: Path) -> str:
    return _SQLITE_PREFIX + quote(os.fsencode(path.absolute()))


class Database:
    """An SQLite file."""

    def __init__(self, url: str, *, create: bool, durable: bool = True) -> None:
        location = url.removeprefix(_SQLITE_PREFIX)
        # The URL is not quoted back, since it may hold a password.
        if location in (url, "", ":memory:") or "?" in location:
            raise StoreError(f"the database URL must have the form {_SQLITE_PREFIX}PATH, without options")
        self._path = Path(os.fsdecode(unquote_to_bytes(location))).absolute()
        self.name = str(self._path)
        self._synchronous = "FULL" if durable else "OFF"
        try:
            if create:
                self._make_private_file()
            self._path.stat()
        except FileNotFoundError as error:
            raise StoreError(f"there is no store at {self.name}") from error
        except OSError as error:
            raise StoreError(f"cannot reach the store {self.name}: {error.strerror}") from error
        self.engine = create_engine(
            "sqlite://", creator=self._connect, poolclass=QueuePool, max_overflow=-1, pool_use_lifo=True
        )

    def begin(self, connection: Connection, *, exclusive: bool) -> None:
        """Take the write lock before the first read, or two writers would pick the same index."""
        connection.exec_driver_sql("BEGIN IMMEDIATE" if exclusive else "BEGIN")

    def forbid_changes(self, connection: Connection) -> None:
        """Guard against slips, on any connection. Against intent, the guard is the checkpoints."""
        table = ENTRIES.name
        # Without recursive_triggers, REPLACE skips the delete trigger, so inserts are checked too.
        misplaced = (
            f'WHEN NEW."index" != (SELECT coalesce(max("index") + 1, 0) FROM {table}) OR EXISTS '
            f"(SELECT 1 FROM {table} WHERE author = NEW.author AND message_id = NEW.message_id)"
        )
        for action, condition, reason in (
            ("UPDATE", "", "entries are never changed"),
            ("DELETE", "", "entries are never deleted"),
            ("INSERT", misplaced, "an entry needs the next index and an unused message id"),
        ):
            connection.exec_driver_sql(
                f"CREATE TRIGGER {table}_guard_{action.lower()} BEFORE {action} ON {table} {condition} "
                f"BEGIN SELECT RAISE(ABORT, 'the log is append-only: {reason}'); END"
            )

    def allow_reads_while_writing(self) -> None:
        """This changes the file, so it comes only once the file is known to be a store."""
        with self.engine.connect() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode=WAL").close()

    def failure(self, error: Exception) -> StoreError:
        """The driver's reason alone, without the statement and the data that SQLAlchemy adds."""
        cause = error.orig if isinstance(error, DBAPIError) else error
        remedy = _REMEDIES.get(getattr(cause, "sqlite_errorname", ""))
        return StoreError(f"cannot use the store {self.name}: {cause}" + (f"; {remedy}" if remedy else ""))

    def _make_private_file(self) -> None:
        files.make_folder(self._path.parent)
        # An existing file is left unopened: closing it would drop this process's locks on it.
        with suppress(FileExistsError):
            files.write_new(self._path, [], private=True)
            files.sync_folder(self._path.parent)

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(
            f"{self._path.as_uri()}?mode=rw",
            uri=True,
            timeout=BUSY_TIMEOUT_S,
            isolation_level=None,
            check_same_thread=False,
        )
        try:
            connection.executescript(
                f"PRAGMA synchronous={self._synchronous}; PRAGMA fullfsync=ON; PRAGMA recursive_triggers=ON"
            )
        except sqlite3.Error:
            connection.close()
            raise
        return connection
