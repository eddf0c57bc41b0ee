"""Keep the working of each settlement and adjustment beside its entry, since the book forgets old days.

It is derived, like a snapshot. Every write saves what is pending first, so no snapshot is ever ahead of it.
"""

import logging
import zlib

import msgspec

from ledger.store import Store, Writer
from participants.protocol.papers import Working
from participants.working.bookings import workings_of
from rules.book.state import Book
from rules.messages.computed import Adjustment, Settlement
from rules.messages.message import Stamp
from rules.record import Record

log = logging.getLogger(__name__)


class Annexes:
    def __init__(self) -> None:
        # Of entries that were replayed, perhaps while only reading.
        self._pending: dict[int, bytes] = {}

    def observe(self, book: Book, stamp: Stamp, body: Record) -> None:
        if annex := _annex(book, body):
            self._pending[stamp.index] = annex

    def save(self, writer: Writer, book: Book, body: Record) -> None:
        """For the entry that was just appended."""
        if annex := _annex(book, body):
            writer.save_annex(book.size - 1, annex)

    def save_pending(self, writer: Writer) -> None:
        for index, annex in self._pending.items():
            writer.save_annex(index, annex)

    def note_commit(self) -> None:
        self._pending.clear()

    def workings(self, store: Store, index: int) -> list[Working | None]:
        """In the order of the entry's transactions; none if they are lost."""
        if (annex := self._pending.get(index)) is None:
            with store.reading() as reader:
                annex = reader.annex(index)
        try:
            return msgspec.json.decode(zlib.decompress(annex), type=list[Working | None]) if annex else []
        except (zlib.error, msgspec.DecodeError):
            log.warning("the working of entry %s is damaged; `audit explain` still has it", index)
            return []


def _annex(book: Book, body: Record) -> bytes | None:
    if not (isinstance(body, Settlement | Adjustment) and body.transactions):
        return None
    try:
        return zlib.compress(msgspec.json.encode(workings_of(book, body)))
    except Exception:
        # Explaining an amount must never hold up booking it.
        log.exception("the working of %s failed, so its amounts have none", body.day)
        return None
