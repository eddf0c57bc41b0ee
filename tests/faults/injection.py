"""Break the real code at its edges: the store's statements, the parties' files, and the network.

Each edge asks a plan, which is told the kind of place and names a fault or None.
"""

import errno
import sqlite3
from collections import Counter
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest.mock import patch

import httpx

from ledger import files, store
from ledger.sqlite import Sqlite
from ledger.transaction import Writer

FAULTS_AT = {
    "statement": ("crash", "disk full", "database away"),
    "before commit": ("crash", "disk full", "database away"),
    # The commit took, and its caller is not told so.
    "after commit": ("crash", "database away"),
    "file": ("crash", "disk full"),
    "before rename": ("crash",),
    "after rename": ("crash",),
    "request": ("request lost", "reply lost", "doubled", "doubled late", "delayed"),
}
# More than an agent's retries, so that some commands fail.
OUTAGE_TRANSACTIONS = 7


class Crash(BaseException):
    """The process is gone. Whoever catches this throws away all that it had in memory."""


class Injector:
    def __init__(self, plan):
        self.plan, self.injected = plan, Counter()
        self.outage_left = 0
        self.in_flight = []
        self._uncommitted = False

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
            yield

    def _begin(self, real, *arguments, **options):
        self._uncommitted = False
        if self.outage_left:
            self.outage_left -= 1
            raise sqlite3.OperationalError("unable to open database file")
        real(*arguments, **options)

    def _statement(self, real, writer, statement, **values):
        if statement.is_dml:
            self._uncommitted = True
            self.strike("statement")
        return real(writer, statement, **values)

    def _commit(self, real, connection):
        if not self._uncommitted:
            real(connection)
            return
        self.strike("before commit")
        real(connection)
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
