"""Plan, postpone and close a day's gate: substitute missing forecasts, size, and allocate."""

from collections.abc import Mapping
from datetime import UTC, date, datetime

from msgspec.structs import replace

from rules.book.agenda import Duty, Task
from rules.book.guards import deadline_text, require_open_gate, require_within_horizon
from rules.book.roll_calls import note_answer
from rules.book.rooms import rooms_by_hour
from rules.book.state import Book, OperatingDay
from rules.book.telemetry import follow_allocation
from rules.calendar import DAY, clock_hours, day_start, hours_in
from rules.errors import RefusalError
from rules.messages.computed import Allocation, ProductAllocation
from rules.messages.governance import Postponement
from rules.messages.message import Stamp
from rules.messages.series import Forecast
from rules.record import Record
from rules.schedule import allocate_day
from rules.sizing.history import RETAINED_DAYS, forget_before, record_forecast
from rules.sizing.method import KEY, RESULT
from rules.sizing.requirements import DayAhead, Sized, size_day, sized_on_load
from rules.sizing.subgroups import correlations

# Sizing uses floats, whose last digits differ between machines.
SIZING_TOLERANCE_KW = 5
SIZING_TOLERANCE_SHARE = 1e-5


def plan_gate(book: Book) -> None:
    """Keep one allocation on the agenda: that of the next day on which the pool has members."""
    for task in book.agenda.of(Duty.ALLOCATION):
        book.agenda.drop(task)
    after = book.last_allocated + DAY if book.last_allocated else date.min
    next_days = [day for m in book.members.values() if m.is_active(day := max(after, m.first_day))]
    if next_days:
        book.agenda.add(Task(book.gate(min(next_days)), Duty.ALLOCATION, min(next_days).isoformat()))


def check_postponement(book: Book, postponement: Postponement, stamp: Stamp) -> None:
    day = postponement.day
    require_open_gate(book, day, stamp.time, "the postponement")
    require_within_horizon(book, day, stamp.time)
    latest = book.cutoff(day_start(day, book.zone))
    if not book.gate(day) < postponement.gate < latest or postponement.gate.microsecond:
        raise RefusalError(
            "bad-gate",
            f"the new gate for {day} must be a whole second after the present one, "
            f"{deadline_text(book, book.gate(day))}, and before the day's first cut-off, {deadline_text(book, latest)}",
        )


def postpone(book: Book, postponement: Postponement, stamp: Stamp) -> None:
    book.day(postponement.day).postponed_gate = postponement.gate.astimezone(UTC)
    plan_gate(book)


def compute_allocation(book: Book, task: Task, time: datetime, claimed: Record | None) -> Allocation:
    day = date.fromisoformat(task.subject)
    record = book.day(day)
    return _allocate(book, day, record.forecasts, record.forecast_entries, claimed, remember=True)


def advise(book: Book, day: date, member: str) -> Allocation:
    """The allocation if the gate closed now on this member's forecast alone. It changes nothing.

    Others' real forecasts could be solved for from the result, so substitutes stand in for them.
    """
    record = book.days.get(day, OperatingDay())
    own = {name: forecast for name, forecast in record.forecasts.items() if name == member}
    return _allocate(
        book, day, own, {name: record.forecast_entries[name] for name in own}, None, remember=False
    )


def record_allocation(book: Book, allocation: Allocation, stamp: Stamp) -> None:
    day = allocation.day
    record = book.day(day)
    record.allocation, record.allocation_entry = allocation, stamp.index
    record.known_from = None if book.down_since else stamp.time
    for name, total_kw in allocation.forecast_kw.items():
        ahead = _day_ahead(book, name, record.forecasts.get(name) or _substitute(book, name, day))
        record.solar_kw[name] = ahead.forecast.power_kw.get("solar", (0,) * len(total_kw))
    # Substitutes stay out of the archive: their errors say nothing of a member's forecasting.
    for name in allocation.forecast_entries:
        note_answer(book, name, record.answering_entries.get(name, 0))
        record_forecast(book.archive, name, record.forecasts[name])
        book.members[name].latest_forecast = record.forecasts[name]
    record.forecasts.clear()
    record.cuts_at_gate = {start: dict(cuts) for start, cuts in record.cuts.items()}
    record.tie_cuts_at_gate = {start: dict(cuts) for start, cuts in record.tie_cuts.items()}
    book.last_allocated = day
    book.agenda.add(Task(book.metering_deadline(day), Duty.SETTLEMENT, day.isoformat()))
    forget_before(book.archive, day - RETAINED_DAYS * DAY)
    follow_allocation(book, day, learning=not record.is_unsized)
    plan_gate(book)


def give_up_day(book: Book, day: date) -> None:
    """It has no allocation, like a day without members."""
    for name, entry in book.day(day).answering_entries.items():
        note_answer(book, name, entry)
    book.day(day).forecasts.clear()
    book.last_allocated = day
    plan_gate(book)


def _allocate(
    book: Book,
    day: date,
    sent: Mapping[str, Forecast],
    entries: Mapping[str, int],
    claimed: Record | None,
    *,
    remember: bool,
) -> Allocation:
    rulebook, names, hours = book.rulebook_on(day), book.members_on(day), hours_in(day, book.zone)
    days_ahead = {
        name: _day_ahead(book, name, sent.get(name) or _substitute(book, name, day)) for name in names
    }
    sized = size_day(book.archive, day, days_ahead, rulebook, remember=remember, unsized=_unsized(book, day))
    if isinstance(claimed, Allocation) and len(claimed.products) == len(sized):
        sized = [_as_recorded(ours, theirs) for ours, theirs in zip(sized, claimed.products, strict=True)]
    forecast_kw = {name: ahead.forecast.total_kw(hours) for name, ahead in days_ahead.items()}
    # An amendment may have ended trading since the orders were sent.
    trading = rulebook.allocation.held == "anywhere"
    orders = [(name, order) for name in names for order in days_ahead[name].forecast.orders]
    latest = {name: book.members[name].latest_forecast for name in names if name not in sent}
    rooms = rooms_by_hour(book, day, excluded=[name for name in names if book.parties[name].revoked])
    is_limited = rulebook.version > 1 and any(each.limits or each.network for each in rooms)
    alike = correlations(book.archive, day, names) if is_limited else None
    return Allocation(
        day=day,
        forecast_entries={name: entries[name] for name in names if name in entries},
        substitutes={name: forecast.day if forecast else None for name, forecast in latest.items()},
        forecast_kw=forecast_kw,
        products=allocate_day(sized, forecast_kw, rooms, rulebook, orders if trading else (), alike),
        load_kw=sized_on_load(book.archive, day, days_ahead, rulebook, sized) if rulebook.version > 1 else {},
    )


def _unsized(book: Book, day: date) -> dict[str, str]:
    """The members that hold a percentage of their capacity whatever their history, and what each lacks."""
    names = book.members_on(day)
    if day in book.days and book.days[day].is_unsized:
        return dict.fromkeys(names, RESULT)
    return {name: KEY for name in names if book.parties[name].revoked and book.rulebook_on(day).version > 1}


def _day_ahead(book: Book, name: str, forecast: Forecast) -> DayAhead:
    terms = book.members[name].terms_on(forecast.day)
    capacity_kw = terms.capacity_kw()
    # A resource given up since the forecast was sent is not metered, and would count as a shortfall.
    power_kw = {resource: kw for resource, kw in forecast.power_kw.items() if capacity_kw.get(resource) != 0}
    return DayAhead(replace(forecast, power_kw=power_kw), capacity_kw, terms.largest_loss_kw)


def _substitute(book: Book, name: str, day: date) -> Forecast:
    """The member's latest forecast, hour for hour by the wall clock; zeros if it never sent one."""
    member = book.members[name]
    hours = clock_hours(day, book.zone)
    installed_kw = member.terms_on(day).capacity_kw()
    power_kw = {resource: (0,) * len(hours) for resource, size in installed_kw.items() if size}
    if source := member.latest_forecast:
        known = clock_hours(source.day, book.zone)
        nearest = [min(range(len(known)), key=lambda at: abs(known[at] - hour)) for hour in hours]
        for resource, values in source.power_kw.items():
            power_kw[resource] = tuple(
                min(values[at], installed_kw.get(resource, values[at])) for at in nearest
            )
    return Forecast(day, power_kw)


def _as_recorded(ours: Sized, theirs: ProductAllocation) -> Sized:
    """Take the recorded figures where they are within tolerance, so that all that follows is exact."""
    return Sized(
        standalone_kw={
            name: _if_close(kw, theirs.standalone_kw.get(name, ())) for name, kw in ours.standalone_kw.items()
        },
        risk_kw={name: _if_close(kw, theirs.risk_kw.get(name, ())) for name, kw in ours.risk_kw.items()},
        pooled_kw=_if_close(ours.pooled_kw, theirs.sized_kw),
        lacking=ours.lacking,
    )


def _if_close(ours: tuple[int, ...], theirs: tuple[int, ...]) -> tuple[int, ...]:
    if ours == theirs or len(ours) != len(theirs):
        return ours
    return tuple(
        their if abs(their - our) <= SIZING_TOLERANCE_KW + SIZING_TOLERANCE_SHARE * abs(our) else our
        for our, their in zip(ours, theirs, strict=True)
    )
