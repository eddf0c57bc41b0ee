"""Refusals that several kinds of message share. Each names the rule, and the deadline if there is one."""

from datetime import date, datetime

from rules.book.state import Book
from rules.calendar import DAY, FIRST_YEAR, LAST_YEAR, day_of, is_block_start, local_text, utc_text
from rules.errors import RefusalError
from rules.messages.message import Stamp
from rules.messages.operation import Run


def deadline_text(book: Book, deadline: datetime) -> str:
    if book.zone == "UTC":
        return utc_text(deadline)
    return f"{local_text(deadline, book.zone)} ({utc_text(deadline)})"


def require_plausible(*days: date | None) -> None:
    for day in days:
        if day is not None and not FIRST_YEAR <= day.year <= LAST_YEAR:
            raise RefusalError("bad-day", f"{day} is outside the years {FIRST_YEAR} to {LAST_YEAR}")


def require_open_gate(book: Book, day: date, time: datetime, what: str) -> None:
    require_plausible(day)
    if day < (first_day := book.adoptions[0].first_day):
        raise RefusalError(
            "gate-closed", f"{what} is too early: the pool's first day is {first_day}, whose gate comes first"
        )
    if time >= book.gate(day):
        raise RefusalError(
            "gate-closed",
            f"{what} is too late: the gate for {day} closed at {deadline_text(book, book.gate(day))}; "
            f"the first open day is {book.first_open_day(time)}",
        )


def require_active(book: Book, name: str, day: date) -> None:
    member = book.members[name]
    if not member.is_active(day):
        until = f" to {member.last_day}" if member.last_day else ""
        raise RefusalError("not-a-member", f"{name} is a member from {member.first_day}{until}, not on {day}")


def require_within_horizon(book: Book, day: date, time: datetime) -> None:
    horizon_days = book.rulebook_on(day).forecasts.horizon_days
    last_day = max(day_of(time, book.zone) + horizon_days * DAY, book.first_open_day(time))
    if day > last_day:
        raise RefusalError(
            "too-far-ahead", f"the pool looks {horizon_days} days ahead, to {last_day}; {day} opens later"
        )


def require_member(book: Book, name: str) -> None:
    if name not in book.members:
        raise RefusalError("not-a-member", f"{name!r} is not a member of this pool")


def require_blocks(run: Run) -> None:
    require_plausible(run.start.date())
    if not is_block_start(run.start):
        raise RefusalError("bad-block", f"blocks start on the quarter hour, not at {utc_text(run.start)}")


def require_open_blocks(book: Book, run: Run, stamp: Stamp, *, allocated: bool = True) -> None:
    require_blocks(run)
    for start in run.starts():
        day = day_of(start, book.zone)
        require_active(book, stamp.author, day)
        if stamp.time >= (cutoff := book.cutoff(start)):
            raise RefusalError(
                "cutoff-passed",
                f"the block at {utc_text(start)} closed at its cut-off, {deadline_text(book, cutoff)}",
            )
        if allocated and (day not in book.days or book.days[day].allocation is None):
            raise RefusalError(
                "not-allocated", f"blocks of {day} open after its gate, {deadline_text(book, book.gate(day))}"
            )


def require_revisable(book: Book, day: date, time: datetime, what: str) -> None:
    if time >= (deadline := book.revision_deadline(day)):
        raise RefusalError(
            "revisions-closed",
            f"{what} for {day} could be sent or revised until {deadline_text(book, deadline)}",
        )
