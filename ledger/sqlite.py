"""A store in an SQLite file: its URL, connections, lock, triggers and errors."""

import os
import sqlite3
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

from sqlalchemy import Connection, QueuePool, create_engine

from ledger import files
from ledger.database import BUSY_TIMEOUT_S, MISPLACED_ENTRY, Database
from ledger.errors import StoreError
from ledger.schema import ENTRIES

SQLITE_PREFIX = "sqlite:///"
_REMEDIES = {
    "SQLITE_BUSY": "another process holds it, so try again",
    "SQLITE_CANTOPEN": "check its path and permissions",
    "SQLITE_CORRUPT": "restore it from a backup",
    "SQLITE_FULL": "free some disk space and try again",
    "SQLITE_NOTADB": "check that the URL names the ledger's file",
    "SQLITE_READONLY": "check the permissions of the file and its folder",
}


def sqlite_url(path: Path) -> str:
    return SQLITE_PREFIX + quote(os.fsencode(path.absolute()))


class Sqlite(Database):
    def __init__(self, url: str, *, create: bool, durable: bool) -> None:
        location = url.removeprefix(SQLITE_PREFIX)
        if location in ("", ":memory:") or "?" in location:
            raise StoreError(f"the database URL must have the form {SQLITE_PREFIX}PATH, without options")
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
        connection.exec_driver_sql("BEGIN IMMEDIATE" if exclusive else "BEGIN")

    def forbid_changes(self, connection: Connection) -> None:
        table = ENTRIES.name
        # Without recursive_triggers, REPLACE skips the delete trigger, so inserts are checked too.
        misplaced = (
            f'WHEN NEW."index" != (SELECT coalesce(max("index") + 1, 0) FROM {table}) OR EXISTS '
            f"(SELECT 1 FROM {table} WHERE author = NEW.author AND message_id = NEW.message_id)"
        )
        for action, condition, reason in (
            ("UPDATE", "", "entries are never changed"),
            ("DELETE", "", "entries are never deleted"),
            ("INSERT", misplaced, MISPLACED_ENTRY),
        ):
            trigger = f"{table}_guard_{action.lower()}"
            connection.exec_driver_sql(f"DROP TRIGGER IF EXISTS {trigger}")
            connection.exec_driver_sql(
                f"CREATE TRIGGER {trigger} BEFORE {action} ON {table} {condition} "
                f"BEGIN SELECT RAISE(ABORT, 'the log is append-only: {reason}'); END"
            )

    def prepare_for_use(self) -> None:
        """Let readers and the writer work at the same time."""
        with self.engine.connect() as connection:
            connection.exec_driver_sql("PRAGMA journal_mode=WAL").close()

    def explain(self, cause: BaseException) -> tuple[str, str | None]:
        return str(cause), _REMEDIES.get(getattr(cause, "sqlite_errorname", ""))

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
