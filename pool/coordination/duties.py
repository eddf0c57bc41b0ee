"""The entries that a coordinator owes at a given time, and when it must wait before it writes them."""

import logging
from collections.abc import Iterator
from datetime import datetime

from ledger.envelope import Envelope
from ledger.keys import SigningKey
from participants.protocol.messages import read_message, sign_message
from rules.book import fold
from rules.book.agenda import Duty, Task
from rules.book.dispatching import is_too_late
from rules.book.outages import unrecorded_outage
from rules.book.state import Book
from rules.calendar import utc_text
from rules.errors import InvariantError, RefusalError
from rules.messages.message import COORDINATOR, Message
from rules.messages.service import Failure
from rules.record import Record

MAX_REASON_CHARACTERS = 300

log = logging.getLogger(__name__)


class HeldUpError(RefusalError):
    """Nothing can be written until a block begins, and so can be recorded as missed."""

    def __init__(self, reason: str) -> None:
        super().__init__("unavailable", reason)


class SetAsideError(Exception):
    """A task failed and may have spoilt the book. Roll back and write again: it will be set aside."""


class Duties:
    def __init__(self, key: SigningKey) -> None:
        self._key = key
        # By the entry that each would have been.
        self._failed: dict[tuple[int, Task], str] = {}

    def outage(
        self, book: Book, time: datetime, *, serving: bool, was_away: bool = False
    ) -> Iterator[tuple[Message, Envelope]]:
        if outage := unrecorded_outage(book, time, serving=serving, was_away=was_away):
            yield self._stated(book, time, outage)

    def due(self, book: Book, time: datetime) -> Iterator[tuple[Message, Envelope]]:
        """Each entry once the book has it."""
        while task := book.agenda.due_by(time):
            if reason := self._failed.get((book.size, task)):
                yield self._stated(book, time, Failure(str(task), reason))
            else:
                yield self._performed(book, task, time)

    def note_commit(self) -> None:
        self._failed.clear()

    def _performed(self, book: Book, task: Task, time: datetime) -> tuple[Message, Envelope]:
        try:
            message = Message(book.pool, COORDINATOR, str(book.size), time, fold.perform(book, task, time))
            signed = sign_message(message, self._key)
            if read_message(signed).body != message.body:
                raise InvariantError("its entry would not read back as it was written")
        except Exception as fault:
            if book.version == 1:
                raise
            log.exception("the %s failed, and is set aside", task)
            reason = ascii(f"{type(fault).__name__}: {fault}")[1:-1]
            self._failed[book.size, task] = reason[:MAX_REASON_CHARACTERS]
            raise SetAsideError from fault
        fold.advance(book, time)
        return message, signed

    def _stated(self, book: Book, time: datetime, body: Record) -> tuple[Message, Envelope]:
        message = Message(book.pool, COORDINATOR, str(book.size), time, body)
        fold.admit(book, message, time)
        return message, sign_message(message, self._key)


def blocks_awaiting_dispatch(book: Book, time: datetime) -> list[datetime]:
    """Those whose cut-off has passed, and that have not begun."""
    if not book.agenda.due_by(time):
        return []
    starts = (
        datetime.fromisoformat(task.subject) for task in book.agenda.of(Duty.DISPATCH) if task.due <= time
    )
    return [start for start in starts if time < start]


def require_notice(book: Book, time: datetime, *, serving: bool) -> None:
    """Version 1 has no way to miss a block before it begins. So wait, rather than bind members unawares."""
    for start in blocks_awaiting_dispatch(book, time):
        if book.rulebook_at(start).version > 1:
            continue
        if not serving:
            raise HeldUpError(
                f"the daemon is down, so members could not fetch the dispatch that is due for {utc_text(start)}; "
                "start it with `reservepool admin serve`, or try again once that block has begun"
            )
        if is_too_late(book, start, time):
            raise HeldUpError(
                f"the pool came back too late to dispatch the block at {utc_text(start)}; "
                "it takes messages again once that block has begun"
            )
