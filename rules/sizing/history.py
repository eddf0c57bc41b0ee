"""The archive: all that sizing may learn from, per member and operating day.

Power is in MW, with NaN for what is missing. An array's first axis runs over `RESOURCES`.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from math import lcm

import msgspec
import numpy as np
from numpy.typing import NDArray

from rules.calendar import hours_in
from rules.messages.series import Actuals, Forecast, PastForecast
from rules.record import RESOURCES, Resource

# A year, and the month before it for methods that look at the same month of last year.
RETAINED_DAYS = 400
# A day counts when this many of its hours have both a forecast and readings.
USABLE_HOURS = 12

Floats = NDArray[np.float64]
Model = dict[str, Floats]
Memory = dict[str, Model]


class ArchivedDay(msgspec.Struct):
    forecast_mw: Floats  # resource, hour
    actual_mw: Floats  # resource, hour, step within the hour
    usable: bool = False


class Archive(msgspec.Struct):
    zone: str
    days: dict[str, dict[date, ArchivedDay]] = {}
    # What each method keeps from one day to the next, under its name and version.
    memory: dict[str, Memory] = {}


def record_forecast(archive: Archive, member: str, forecast: Forecast | PastForecast) -> None:
    """Merge a forecast in. A null or an absent resource leaves the earlier value."""
    kept = _day_to_write(archive, member, forecast.day)
    sent_mw = as_mw(forecast.power_kw, kept.forecast_mw.shape[1])
    kept.forecast_mw = np.where(np.isnan(sent_mw), kept.forecast_mw, sent_mw)
    kept.usable = _is_usable(kept)


def record_actuals(archive: Archive, member: str, actuals: Actuals) -> None:
    """Merge readings in, at a step that fits both the earlier ones and these."""
    kept = _day_to_write(archive, member, actuals.day)
    hours, steps = kept.actual_mw.shape[1], 60 // actuals.step_minutes
    sent_mw = as_mw(actuals.power_kw, hours * steps).reshape(len(RESOURCES), hours, steps)
    steps = lcm(steps, kept.actual_mw.shape[2])
    sent_mw = refined(sent_mw, steps)
    kept.actual_mw = np.where(np.isnan(sent_mw), refined(kept.actual_mw, steps), sent_mw)
    kept.usable = _is_usable(kept)


def forget_before(archive: Archive, day: date) -> None:
    """Drop earlier days, and members that have no other."""
    for member, days in list(archive.days.items()):
        for old in [each for each in days if each < day]:
            del days[old]
        if not days:
            del archive.days[member]


def as_mw(power_kw: Mapping[Resource, Sequence[int | None]], length: int) -> Floats:
    """One row for each resource."""
    power_mw = np.full((len(RESOURCES), length), np.nan)
    for resource, values_kw in power_kw.items():
        power_mw[RESOURCES.index(resource)] = values_kw
    power_mw /= 1000
    return power_mw


def refined(actual_mw: Floats, steps: int) -> Floats:
    """Readings held flat over a multiple of their steps per hour."""
    repeats = steps // actual_mw.shape[2]
    return actual_mw if repeats == 1 else actual_mw.repeat(repeats, axis=2)


def blank_day(hours: int) -> ArchivedDay:
    return ArchivedDay(np.full((len(RESOURCES), hours), np.nan), np.full((len(RESOURCES), hours, 1), np.nan))


def _day_to_write(archive: Archive, member: str, day: date) -> ArchivedDay:
    days = archive.days.setdefault(member, {})
    if day not in days:
        days[day] = blank_day(hours_in(day, archive.zone))
    return days[day]


def _is_usable(kept: ArchivedDay) -> bool:
    known = np.isfinite(kept.forecast_mw + kept.actual_mw.sum(axis=2))
    return bool(known.sum(axis=1).max() >= USABLE_HOURS)
