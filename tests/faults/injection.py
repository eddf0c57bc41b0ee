"""Break the real code at its edges: the store's statements, the parties' files, and the network.

Each edge asks a plan, which is told the kind of place and names a fault or None.
"""

import errno
import sqlite3
from collections import Counter
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from unittest.mock import patch

import httpx

from ledger import files, store
from ledger.sqlite import Sqlite
from ledger.transaction import Writer

FAULTS_AT = {
    "statement": ("crash", "disk full", "database away"),
    # With the standby away, commits show but fail. It then catches up, or is promoted without them.
    "before commit": ("crash", "disk full", "database away", "standby away", "failover"),
    # The commit took, and its caller is not told so.
    "after commit": ("crash", "database away"),
    "file": ("crash", "disk full"),
    "before rename": ("crash",),
    "after rename": ("crash",),
    "request": ("request lost", "reply lost", "doubled", "doubled late", "delayed"),
}
# More than an agent's retries, so that some commands fail.
OUTAGE_TRANSACTIONS, STANDBY_AWAY_TRANSACTIONS = 7, 15


class Crash(BaseException):
    """The process is gone. Whoever catches this throws away all that it had in memory."""


class Injector:
    def __init__(self, plan):
        self.plan, self.injected = plan, Counter()
        self.outage_left = 0
        self.in_flight = []
        self._uncommitted = False
        self._standby_away_left, self._standby, self._file = 0, None, None

    def strike(self, place):
        fault = self.plan(place)
        if fault:
            self.injected[fault] += 1
        if fault == "crash":
            raise Crash
        if fault == "disk full" and place == "file":
            raise OSError(errno.ENOSPC, "No space left on device")
        if fault == "disk full":
            raise sqlite3.OperationalError("database or disk is full")
        if fault == "database away":
            self.outage_left = OUTAGE_TRANSACTIONS
            raise sqlite3.OperationalError("disk I/O error")
        return fault

    def carry(self, request, deliver):
        """The network. `deliver` hands a request to the daemon."""
        fault = self.strike("request")
        if fault in ("doubled late", "delayed"):
            self.in_flight.append(request)
        if fault in ("request lost", "delayed"):
            raise httpx.ConnectError(fault)
        response = deliver(request)
        if fault == "reply lost":
            raise httpx.ReadError(fault)
        return deliver(request) if fault == "doubled" else response

    @contextmanager
    def installed(self):
        with ExitStack() as stack:
            for owner, name, around in (
                (Sqlite, "begin", self._begin),
                (Writer, "_run", self._statement),
                (store, "_commit", self._commit),
                (files, "write_new", self._write),
                (Path, "replace", self._rename),
                (Path, "rename", self._rename),
            ):
                stack.enter_context(patch.object(owner, name, _wrapped(getattr(owner, name), around)))
            stack.enter_context(patch.object(Sqlite, "awaits_standby", return_value=True))
            yield
            self.end_outages()

    def end_outages(self):
        self.outage_left = self._standby_away_left = 0
        if self._standby:
            with closing(self._standby), closing(sqlite3.connect(self._file)) as primary:
                self._standby.backup(primary)
            self._standby = None

    def _begin(self, real, database, *arguments, **options):
        self._uncommitted, self._file = False, database.name
        if self._standby_away_left == 1:
            self.end_outages()
        elif self._standby_away_left:
            self._standby_away_left -= 1
        if self.outage_left:
            self.outage_left -= 1
            raise sqlite3.OperationalError("unable to open database file")
        real(database, *arguments, **options)

    def _statement(self, real, writer, statement, **values):
        if statement.is_dml:
            self._uncommitted = True
            self.strike("statement")
        return real(writer, statement, **values)

    def _commit(self, real, connection):
        if not self._uncommitted:
            real(connection)
            return
        fault = None if self._standby_away_left else self.strike("before commit")
        if fault:
            self._standby_away_left = STANDBY_AWAY_TRANSACTIONS
        if fault == "failover":
            self._standby = sqlite3.connect(":memory:")
            with closing(sqlite3.connect(self._file)) as primary:
                primary.backup(self._standby)
        real(connection)
        if self._standby_away_left:
            raise sqlite3.OperationalError("the wait for the standby was cut short")
        self.strike("after commit")

    def _write(self, real, path, chunks, **options):
        data = b"".join(chunks)
        try:
            self.strike("file")
        except (Crash, OSError):
            real(path, [data[: len(data) // 2]], **options)
            raise
        real(path, [data], **options)

    def _rename(self, real, path, target):
        self.strike("before rename")
        real(path, target)
        self.strike("after rename")


def _wrapped(real, around):
    return lambda *arguments, **options: around(real, *arguments, **options)
