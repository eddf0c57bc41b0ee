"""A store in a PostgreSQL database: its URL, connections, lock, triggers and errors."""

import logging
import re
from contextlib import suppress
from typing import Any, TypeVar

import psycopg
from psycopg.abc import PQGen
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from psycopg.errors import Diagnostic
from psycopg.pq import TransactionStatus
from sqlalchemy import Connection, create_engine

from ledger.database import BUSY_TIMEOUT_S, MISPLACED_ENTRY, Database
from ledger.errors import StoreError
from ledger.schema import ENTRIES

T = TypeVar("T")

CONNECT_TIMEOUT_S = 10
STATEMENT_TIMEOUT_S = 45
# For a server that cannot even say that the statement has timed out.
REPLY_TIMEOUT_S = 60
# The server ends a transaction that is silent for this long, which frees a hung writer's lock.
# It must stay well above the longest computation inside a write, the sizing of a day.
SILENCE_TIMEOUT_S = 120

# Advisory locks belong to one database, so pools in other databases do not wait for this one.
_WRITE_LOCK = int.from_bytes(b"ledger")
_DEFAULTS: dict[str, Any] = {"connect_timeout": CONNECT_TIMEOUT_S, "fallback_application_name": "reservepool"}
# An unescaped @, / or ? would move part of a password into the host or name, which messages show.
_UNAMBIGUOUS_URL = re.compile(r"\w+://([^@/?\0]*@)?[^@\0]*")
# By SQLSTATE.
_REMEDIES = {
    "23505": MISPLACED_ENTRY,
    "25006": "the URL must name the primary server, and a user that may write",
    "42501": "make the URL's user the owner of the database",
    "53100": "free some disk space and try again",
    "55P03": "another process holds it, perhaps waiting for a standby, so try again",
    "XX001": "restore it from a backup",
}

log = logging.getLogger(__name__)


class Postgres(Database):
    def __init__(self, url: str, *, durable: bool) -> None:
        parts = _parse(url)
        address = ":".join(str(parts[part]) for part in ("host", "port") if part in parts)
        self.name = f"postgresql://{address}/{parts.get('dbname', '')}"
        self._durable = durable
        conninfo = make_conninfo("", **(_DEFAULTS | parts | {"client_encoding": "UTF8"}))
        self.engine = create_engine(
            "postgresql+psycopg://",
            # With autocommit, psycopg leaves it to `begin` to start transactions.
            # Nothing outlives a transaction, not even a prepared statement, so a pooler may stand between.
            creator=lambda: _WaryConnection.connect(conninfo, autocommit=True, prepare_threshold=None),
            max_overflow=-1,
            pool_use_lifo=True,
            use_native_hstore=False,
        )

    def begin(self, connection: Connection, *, exclusive: bool) -> None:
        """One round trip, which leaves nothing that matters to the defaults of the server or the URL."""
        limits = (
            f"SET LOCAL lock_timeout = '{BUSY_TIMEOUT_S}s'; "
            f"SET LOCAL statement_timeout = '{STATEMENT_TIMEOUT_S}s'; "
            f"SET LOCAL idle_in_transaction_session_timeout = '{SILENCE_TIMEOUT_S}s'; "
            f"SET LOCAL tcp_user_timeout = '{SILENCE_TIMEOUT_S}s'"
        )
        if exclusive:
            # At a stricter level, the view would date from before the wait for the lock.
            connection.exec_driver_sql(
                f"BEGIN ISOLATION LEVEL READ COMMITTED; {limits}; "
                f"SET LOCAL synchronous_commit = {'on' if self._durable else 'off'}; "
                "SET LOCAL client_min_messages = warning; "
                f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})"
            )
        else:
            connection.exec_driver_sql(f"BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY; {limits}")

    def awaits_standby(self, connection: Connection) -> bool:
        return self._durable and bool(connection.exec_driver_sql("SHOW synchronous_standby_names").scalar())

    def forbid_changes(self, connection: Connection) -> None:
        table = ENTRIES.name
        connection.exec_driver_sql(f"""
            CREATE OR REPLACE FUNCTION {table}_guard() RETURNS trigger
            LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
            BEGIN
                IF TG_OP != 'INSERT' THEN
                    RAISE 'the log is append-only: entries are never changed or deleted';
                ELSIF NEW.index != (SELECT coalesce(max(index) + 1, 0) FROM {table}) THEN
                    RAISE 'the log is append-only: {MISPLACED_ENTRY}';
                END IF;
                RETURN NEW;
            END $$;
            DROP TRIGGER IF EXISTS {table}_guard_insert ON {table};
            CREATE TRIGGER {table}_guard_insert BEFORE INSERT ON {table}
                FOR EACH ROW EXECUTE FUNCTION {table}_guard();
            DROP TRIGGER IF EXISTS {table}_guard_change ON {table};
            CREATE TRIGGER {table}_guard_change BEFORE UPDATE OR DELETE OR TRUNCATE ON {table}
                FOR EACH STATEMENT EXECUTE FUNCTION {table}_guard();
            ALTER TABLE {table} ENABLE ALWAYS TRIGGER {table}_guard_change
        """)

    def prepare_for_use(self) -> None:
        """Warn of the one setting that undoes durability and that no client can override."""
        with self.engine.connect() as connection:
            if self._durable and connection.exec_driver_sql("SHOW fsync").scalar() == "off":
                log.warning("%s runs with fsync off: a power cut can lose acknowledged entries", self.name)

    def explain(self, cause: BaseException) -> tuple[str, str | None]:
        if not isinstance(cause, psycopg.Error):
            return str(cause), None
        # The further lines of a message quote the data.
        reason = cause.diag.message_primary or str(cause).partition("\n")[0]
        if cause.sqlstate is None and isinstance(cause, psycopg.OperationalError):
            return reason, "check the database URL and that the server is up, and any synchronous standby too"
        return reason, _REMEDIES.get(cause.sqlstate or "")


class _WaryConnection(psycopg.Connection[Any]):
    """Neither waits for ever nor takes a rollback or half a commit for a whole one, as a plain connection would."""

    def commit(self) -> None:
        if self.info.transaction_status == TransactionStatus.INERROR:
            raise psycopg.InternalError("the server has aborted the transaction")
        # A commit whose wait for the standby is cancelled succeeds, with no more than a warning.
        warnings: list[str | None] = []

        def note(notice: Diagnostic) -> None:
            if notice.severity_nonlocalized == "WARNING":
                warnings.append(notice.message_primary)

        self.add_notice_handler(note)
        try:
            super().commit()
        finally:
            self.remove_notice_handler(note)
        if warnings:
            raise psycopg.OperationalError(f"the commit is in doubt: {warnings[0]}")

    def wait(self, gen: PQGen[T], interval: float = 0.1, timeout: float | None = None) -> T:
        try:
            return super().wait(gen, interval, timeout or REPLY_TIMEOUT_S)
        except psycopg.OperationalError as error:
            if self.info.transaction_status != TransactionStatus.ACTIVE:
                raise
            self.close()
            raise psycopg.OperationalError(f"no reply from the server: {error}") from None


def _parse(url: str) -> dict[str, Any]:
    # libpq's own complaints quote the URL, password and all.
    with suppress(psycopg.Error, UnicodeError):
        parts = conninfo_to_dict(url)
        if _UNAMBIGUOUS_URL.fullmatch(url) and re.fullmatch(r"[\d,]*", str(parts.get("port", ""))):
            return parts
    raise StoreError(
        "the database URL must have the form postgresql://USER:PASSWORD@HOST:PORT/NAME?OPTION=VALUE, "
        "with libpq's options; within a part, write @ as %40, / as %2F, ? as %3F and % as %25"
    )
