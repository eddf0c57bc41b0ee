"""A store in an SQLite file: its URL, connections, lock, triggers and errors."""

import os
import sqlite3
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, unquote_to_bytes

from sqlalchemy import Connection, QueuePool, create_engine

from ledger import files
from ledger.database import BUSY_TIMEOUT_S, DRIVER_ERRORS, MISPLACED_ENTRY, Database
from ledger.errors import StoreError
from ledger.schema import ENTRIES

SQLITE_PREFIX = "sqlite:///"
# About where SQLite would checkpoint by itself.
WAL_LIMIT_BYTES = 4 * 1024 * 1024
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
        self._durable = durable
        try:
            if create:
                self._make_private_file()
            self._wal_path = Path(f"{self._path.resolve(strict=True)}-wal")
        except FileNotFoundError as error:
            raise StoreError(f"there is no store at {self.name}") from error
        except OSError as error:
            raise StoreError(f"cannot reach the store {self.name}: {error.strerror}") from error
        self.engine = create_engine(
            "sqlite://", creator=self._connect, poolclass=QueuePool, max_overflow=-1, pool_use_lifo=True
        )

    def begin(self, connection: Connection, *, exclusive: bool) -> None:
        if exclusive and self._wal_bytes() > WAL_LIMIT_BYTES:
            self._checkpoint(connection)
        connection.exec_driver_sql("BEGIN IMMEDIATE" if exclusive else "BEGIN")

    def awaits_standby(self, connection: Connection) -> bool:
        return False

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
        if self._durable and self._wal_bytes():
            self._sync_wal()

    def explain(self, cause: BaseException) -> tuple[str, str | None]:
        return str(cause), _REMEDIES.get(getattr(cause, "sqlite_errorname", ""))

    def _checkpoint(self, connection: Connection) -> None:
        """Copy the write-ahead log into the file, while `connection` keeps every writer out.

        Before SQLite 3.51.3, a commit that restarts the log just as a checkpoint begins can corrupt the file.
        SQLite's own checkpoints run without the write lock, so they are turned off.
        """
        connection.exec_driver_sql("BEGIN IMMEDIATE")
        # One that fails, as on a full disk, loses nothing, and the next write tries again.
        with suppress(*DRIVER_ERRORS), self.engine.connect() as other:
            other.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").close()
        connection.exec_driver_sql("ROLLBACK")

    def _wal_bytes(self) -> int:
        try:
            return self._wal_path.stat().st_size
        except OSError:
            return 0

    def _sync_wal(self) -> None:
        """A writer killed just before its fsync leaves a commit that shows, yet would not outlast a power cut."""
        try:
            with self._wal_path.open("r+b") as wal:
                os.fsync(wal.fileno())
        except OSError as error:
            raise StoreError(f"cannot sync {self._wal_path}: {error.strerror}") from error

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
                f"PRAGMA synchronous={'FULL' if self._durable else 'OFF'}; PRAGMA fullfsync=ON; "
                "PRAGMA recursive_triggers=ON; "
                f"PRAGMA wal_autocheckpoint=0; PRAGMA journal_size_limit={WAL_LIMIT_BYTES}"
            )
        except sqlite3.Error:
            connection.close()
            raise
        return connection
