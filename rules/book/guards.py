"""Refusals that several kinds of message share. Each names the rule, and the deadline if there is one."""

from collections.abc import Mapping
from datetime import date, datetime

from rules.book.state import Book
from rules.calendar import DAY, FIRST_YEAR, LAST_YEAR, MINUTE, day_of, is_block_start, local_text, utc_text
from rules.errors import RefusalError
from rules.messages.governance import Terms
from rules.messages.message import Stamp
from rules.messages.operation import Run
from rules.messages.series import Actuals, Telemetry
from rules.record import Resource
from rules.shortfall import Series, available_kw
from rules.units import mw

# Plants do run a little above their nameplate; a wrong unit is off by 4 or 1,000.
MAX_PERCENT_OF_CAPACITY = 125
CAPACITY_SLACK_KW = 1000
MAX_CAPACITY_KW = 10**9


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
        if allocated and not book.is_allocated(day):
            raise RefusalError(
                "not-allocated", f"blocks of {day} open after its gate, {deadline_text(book, book.gate(day))}"
            )


def require_revisable(book: Book, day: date, time: datetime, what: str) -> None:
    if time >= (deadline := book.revision_deadline(day)):
        raise RefusalError(
            "revisions-closed",
            f"{what} for {day} could be sent or revised until {deadline_text(book, deadline)}",
        )


def require_version_2(book: Book, what: str) -> None:
    """Until then, the log must hold nothing that a released agent cannot read."""
    if book.version == 1:
        raise RefusalError(
            "needs-version-2",
            f"{what} needs version 2 of the rules, which this pool has not adopted; ask its administrator",
        )


def require_plausible_terms(terms: Terms) -> None:
    if (largest_kw := max(terms.solar_kw, terms.wind_kw, terms.largest_loss_kw)) > MAX_CAPACITY_KW:
        raise RefusalError(
            "above-capacity",
            f"{mw(largest_kw):,.0f} MW is over the limit of {mw(MAX_CAPACITY_KW):,.0f} MW; check the unit",
        )


def most_plausible_kw(capacity_kw: int) -> int:
    return capacity_kw * MAX_PERCENT_OF_CAPACITY // 100 + CAPACITY_SLACK_KW


def require_within_capacity(
    book: Book, name: str, day: date, start: datetime, power_kw: Mapping[Resource, Series], step_minutes: int
) -> None:
    installed_kw = book.members[name].terms_on(day).capacity_kw()
    for resource, values in power_kw.items():
        peak_kw = max(filter(None, values), default=0)
        size_kw = installed_kw.get(resource)
        if size_kw is not None and peak_kw > most_plausible_kw(size_kw):
            when = start + values.index(peak_kw) * step_minutes * MINUTE
            raise RefusalError(
                "above-capacity",
                f"{resource} of {mw(peak_kw)} MW at {utc_text(when)} is far above {name}'s capacity of "
                f"{mw(size_kw)} MW; check the unit, or have the capacity changed",
            )


def check_readings(book: Book, name: str, start: datetime, readings: Actuals | Telemetry, count: int) -> None:
    """Each series has `count` values, and output with what was held back is within capacity."""
    for resource, values in (*readings.power_kw.items(), *readings.held_back_kw.items()):
        if resource not in readings.power_kw:
            raise RefusalError("missing-resource", f"{resource} is held back, but its output is not given")
        if len(values) != count:
            raise RefusalError("wrong-length", f"{resource} needs {count} values, not {len(values)}")
    day = day_of(start, book.zone)
    require_within_capacity(book, name, day, start, available_kw(readings), readings.step_minutes)
