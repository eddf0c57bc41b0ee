"""This machine's clock against the times at hand: the log's, the witnesses' and the database server's."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from pool.coordination.coordinator import LONGEST_OUTAGE
from pool.doctor.check import Problem
from rules.book.state import Book
from rules.calendar import duration_text, utc_text

TOLERANCE = timedelta(seconds=5)
# A running daemon has done its work by then.
OVERDUE_AFTER = timedelta(minutes=1)

_SET_CLOCK = "set the clock, and keep it right with NTP"


def clock_problems(
    now: datetime, book: Book | None, cosigned: datetime | None, server_ahead: timedelta | None
) -> Iterator[Problem]:
    for what, time in (("the last entry", book.time if book else None), ("a cosignature", cosigned)):
        if time and time - now > TOLERANCE:
            yield Problem(f"the clock says {utc_text(now)}, but {what} is dated {utc_text(time)}", _SET_CLOCK)
    if server_ahead is not None and abs(server_ahead) > TOLERANCE:
        side = "behind" if server_ahead > timedelta() else "ahead of"
        yield Problem(
            f"the clock is {abs(server_ahead).total_seconds():,.0f} s {side} the database server's",
            "set whichever is wrong, and keep both right with NTP",
        )
    if book and (task := book.agenda.due_by(now - OVERDUE_AFTER)):
        detail = f"by the clock, {utc_text(now)}, the {task} is {duration_text(now - task.due)} overdue"
        if now - task.due > LONGEST_OUTAGE:
            yield Problem(detail, f"{_SET_CLOCK}; or if it is right, run `reservepool admin catch-up`")
        else:
            yield Problem(detail, "if the clock is right, start the daemon or read its log", "warning")
