"""Refusals that several kinds of message share. Each names the rule, and the deadline if there is one."""

from datetime import date, datetime

from rules.book.state import Book
from rules.calendar import FIRST_YEAR, LAST_YEAR, local_text, utc_text
from rules.errors import RefusalError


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
