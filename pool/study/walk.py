"""Walk forward day by day through the daemon's own sizing and allocation."""

from collections.abc import Iterator
from datetime import date
from math import isnan

import numpy as np

from pool.study.data import Data, Member
from pool.study.period import Period
from rules.calendar import DAY, days_from
from rules.messages.computed import ProductAllocation
from rules.messages.series import Actuals, Forecast, PastForecast
from rules.record import RESOURCES
from rules.rulebook.model import Rulebook
from rules.schedule import allocate_day
from rules.sizing.history import (
    RETAINED_DAYS,
    Archive,
    Floats,
    forget_before,
    record_actuals,
    record_forecast,
)
from rules.sizing.requirements import DayAhead, size_day

# These size an hour from other hours' forecasts too, which under persistence are the actuals.
_READ_THE_WHOLE_DAY = ("adaptive",)


def allocations(data: Data, period: Period, rulebook: Rulebook) -> Iterator[tuple[ProductAllocation, ...]]:
    """Each day's allocation. The archive never holds more than was known when the day was sized."""
    members = data.members
    if any(product.method in _READ_THE_WHOLE_DAY for product in rulebook.products):
        members = {name: member.known_day_ahead() for name, member in members.items()}
    filled_mw = {name: _filled(member) for name, member in members.items()}
    capacity_mw = {name: member.capacity_so_far_mw() for name, member in members.items()}
    generation_mw = {name: _filled(each)[each.generating].sum(axis=0) for name, each in data.members.items()}
    archive = Archive(data.zone)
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
        forecast_kw = {name: _kw(power_mw[hours]) for name, power_mw in generation_mw.items()}
        yield allocate_day(sized, forecast_kw, [{}] * (hours.stop - hours.start), rulebook)


def _filled(member: Member) -> Floats:
    """A missing forecast is that of 24 hours before. Generation that was never forecast is zero."""
    forecast_mw = member.forecast_mw.copy()
    for row in member.rows:
        for hour in np.flatnonzero(np.isnan(forecast_mw[row, 24:])):
            forecast_mw[row, hour + 24] = forecast_mw[row, hour]
    forecast_mw[member.generating] = np.nan_to_num(forecast_mw[member.generating])
    return forecast_mw


def _day_ahead(member: Member, day: date, forecast_mw: Floats, capacity_mw: Floats) -> DayAhead:
    whole = [row for row in member.rows if np.isfinite(forecast_mw[row]).all()]
    return DayAhead(
        Forecast(day, {RESOURCES[row]: _kw(forecast_mw[row]) for row in whole}),
        {RESOURCES[row]: 1000 * int(capacity_mw[row]) for row in member.generating},
        member.largest_loss_kw,
    )


def _record(archive: Archive, name: str, member: Member, day: date, hours: slice) -> None:
    forecast_kw = {RESOURCES[row]: _kw_with_gaps(member.forecast_mw[row, hours]) for row in member.rows}
    actual_kw = {RESOURCES[row]: _kw_with_gaps(member.actual_mw[row, hours].ravel()) for row in member.rows}
    record_forecast(archive, name, PastForecast(day, forecast_kw))
    record_actuals(archive, name, Actuals(day, member.step_minutes, actual_kw))


def _kw(power_mw: Floats) -> tuple[int, ...]:
    return tuple(np.rint(power_mw * 1000).astype(np.int64).tolist())


def _kw_with_gaps(power_mw: Floats) -> tuple[int | None, ...]:
    return tuple([None if isnan(each) else round(each * 1000) for each in power_mw.tolist()])
