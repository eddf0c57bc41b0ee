"""Who signed each message, and what each delegate could do when, as rows for an audit's tables."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from ledger.keys import fingerprint
from rules.book.state import Book, Delegate
from rules.messages.governance import Approval, DelegateRevocation, Delegation, KeyChange, Revocation
from rules.messages.message import COORDINATOR, KINDS, Stamp
from rules.record import Record


class SignerRow(NamedTuple):
    entry: int
    time: datetime
    kind: str
    author: str
    # Empty for the author's own key.
    delegate: str


class DelegateRow(NamedTuple):
    entry: int
    time: datetime
    member: str
    delegate: str
    change: str
    key: str
    scopes: str
    expires: datetime | None


def signer_rows(stamp: Stamp, body: Record) -> Iterator[SignerRow]:
    if stamp.author != COORDINATOR:
        yield SignerRow(stamp.index, stamp.time, KINDS[type(body)], stamp.author, stamp.delegate or "")


class DelegateChanges:
    def __init__(self) -> None:
        self._known: dict[str, dict[str, Delegate]] = {}

    def rows(self, book: Book, stamp: Stamp, body: Record) -> Iterator[DelegateRow]:
        """For each delegate that this entry named, revoked or suspended."""
        if not isinstance(body, Delegation | DelegateRevocation | KeyChange | Revocation | Approval):
            return
        for member, record in book.members.items():
            known, self._known[member] = self._known.get(member, {}), dict(record.delegates)
            for name, each in record.delegates.items():
                if known.get(name) != each:
                    powers = fingerprint(each.key), " ".join(each.scopes), each.expires
                    yield DelegateRow(stamp.index, stamp.time, member, name, each.ended or "named", *powers)
