"""The way out when members fall silent, so that no quorum is out of reach for good.

The administrator or a member calls the roll on a member. If that member then signs nothing for 30 days,
and nobody objects, it is absent: it counts in no quorum until it next signs anything.
Only its own key answers, since only that key can vote: a service left running must not hold a quorum up.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

from rules.book.guards import deadline_text, require_member, require_version_2
from rules.book.state import Book, Call
from rules.calendar import DAY
from rules.errors import RefusalError
from rules.messages.governance import RollCall
from rules.messages.message import Stamp

ABSENT_AFTER = 30 * DAY


def call_the_roll(book: Book, call: RollCall, stamp: Stamp) -> None:
    require_version_2(book, "a roll call")
    require_member(book, call.member)
    if stamp.author in book.members and book.members[stamp.author].has_left(stamp.time, book.zone):
        raise RefusalError("not-a-member", f"{stamp.author} has left the pool")
    if call.member == stamp.author:
        raise RefusalError("wrong-role", f"{stamp.author} cannot call the roll on itself")
    if earlier := book.roll_calls.get(call.member):
        raise RefusalError(
            "already-called",
            f"entry {earlier.entry} has called {call.member}, which is absent from "
            f"{deadline_text(book, earlier.absent_from)} unless it signs something with its own key",
        )
    book.roll_calls[call.member] = Call(stamp.index, stamp.author, call.reason, stamp.time + ABSENT_AFTER)


def note_answer(book: Book, name: str, entry: int) -> None:
    if name in book.roll_calls and book.roll_calls[name].entry < entry:
        del book.roll_calls[name]


@contextmanager
def counted_as_present(book: Book, name: str) -> Iterator[None]:
    """While its vote is judged. A vote that is refused is not recorded, and so ends no absence."""
    if not (call := book.roll_calls.get(name)):
        yield
        return
    absent_from, call.absent_from = call.absent_from, datetime.max.replace(tzinfo=UTC)
    try:
        yield
    finally:
        call.absent_from = absent_from


def called_in(book: Book, entry: int) -> str | None:
    return next((name for name, call in book.roll_calls.items() if call.entry == entry), None)
