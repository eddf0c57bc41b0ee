"""Walk forward day by day through the daemon's own sizing and allocation."""

from collections.abc import Callable, Sequence
from datetime import date

import numpy as np

from pool.study.data import Data, Member, kw_with_gaps, whole_kw
from pool.study.period import Period
from rules.calendar import DAY, days_from
from rules.limits import Room
from rules.messages.computed import ProductAllocation
from rules.messages.series import Actuals, Forecast, PastForecast
from rules.record import RESOURCES, Record
from rules.rulebook.model import Rulebook
from rules.schedule import allocate_day, open_room
from rules.sizing.history import (
    RETAINED_DAYS,
    Archive,
    Floats,
    forget_before,
    record_actuals,
    record_forecast,
)
from rules.sizing.requirements import DayAhead, Sized, size_day, sized_on_load
from rules.sizing.subgroups import Correlations, correlations

# These size an hour from other hours' forecasts too, which under persistence are the actuals.
_READ_THE_WHOLE_DAY = ("adaptive",)

# By day, and by product of the rulebook.
Allocations = Sequence[tuple[ProductAllocation, ...]]
# Told how many more days have been walked.
Advance = Callable[[int], None]


class SizedDay(Record, frozen=True):
    """All that allocation needs, so that a day can be allocated again under other rules."""

    products: list[Sized]
    forecast_kw: dict[str, tuple[int, ...]]
    # The members whose shortfall includes their load.
    on_load: frozenset[str]
    # Only where ties or limits stand between the members.
    correlations: Correlations | None


def room_of(data: Data, rulebook: Rulebook) -> Room:
    """The same in every hour, since nobody cuts a tie."""
    return open_room(rulebook, data.members, data.limits)


def sized_days(data: Data, period: Period, rulebook: Rulebook, advance: Advance) -> list[SizedDay]:
    """The archive never holds more than was known when the day was sized."""
    members = data.members
    if any(product.method in _READ_THE_WHOLE_DAY for product in rulebook.products):
        members = {name: member.known_day_ahead() for name, member in members.items()}
    filled_mw = {name: member.filled_forecast_mw() for name, member in members.items()}
    capacity_mw = {name: member.capacity_so_far_mw() for name, member in members.items()}
    generation_mw = {
        name: each.filled_forecast_mw()[each.generating].sum(axis=0) for name, each in data.members.items()
    }
    archive, days = Archive(data.zone), []
    is_limited = rulebook.version > 1 and bool(rulebook.ties or data.limits)
    unrecorded = max(data.span.days[0], period.days[0] - RETAINED_DAYS * DAY)
    for day in period.days:
        for past_day in days_from(unrecorded, day - 2 * DAY):
            for name, member in members.items():
                _record(archive, name, member, past_day, data.hours_of(past_day))
        unrecorded = day - DAY
        forget_before(archive, day - RETAINED_DAYS * DAY)
        hours = data.hours_of(day)
        days_ahead = {
            name: _day_ahead(member, day, filled_mw[name][:, hours], capacity_mw[name][:, hours.stop - 1])
            for name, member in members.items()
        }
        sized = size_day(archive, day, days_ahead, rulebook)
        forecast_kw = {name: whole_kw(power_mw[hours]) for name, power_mw in generation_mw.items()}
        on_load = sized_on_load(archive, day, days_ahead, rulebook, sized) if rulebook.version > 1 else {}
        alike = correlations(archive, day, list(members)) if is_limited else None
        days.append(SizedDay(sized, forecast_kw, frozenset(on_load), alike))
        advance(1)
    return days


def allocations(days: Sequence[SizedDay], rulebook: Rulebook, room: Room) -> Allocations:
    return [
        allocate_day(
            day.products,
            day.forecast_kw,
            [room] * len(day.products[0].pooled_kw),
            rulebook,
            (),
            day.correlations,
        )
        for day in days
    ]


def hours_of(days: Allocations) -> list[tuple[int, int]]:
    """For each hour of the period: its day, and its place in that day."""
    return [(day, hour) for day, each in enumerate(days) for hour in range(len(each[0].sized_kw))]


def _day_ahead(member: Member, day: date, forecast_mw: Floats, capacity_mw: Floats) -> DayAhead:
    whole = [row for row in member.rows if np.isfinite(forecast_mw[row]).all()]
    return DayAhead(
        Forecast(day, {RESOURCES[row]: whole_kw(forecast_mw[row]) for row in whole}),
        {RESOURCES[row]: 1000 * int(capacity_mw[row]) for row in member.generating},
        member.largest_loss_kw,
    )


def _record(archive: Archive, name: str, member: Member, day: date, hours: slice) -> None:
    forecast_kw = {RESOURCES[row]: kw_with_gaps(member.forecast_mw[row, hours]) for row in member.rows}
    actual_kw = {RESOURCES[row]: kw_with_gaps(member.actual_mw[row, hours].ravel()) for row in member.rows}
    record_forecast(archive, name, PastForecast(day, forecast_kw))
    record_actuals(archive, name, Actuals(day, member.step_minutes, actual_kw))
