"""The archive: all that sizing may learn from, per member and operating day.

Power is in MW, with NaN for what is missing. An array's first axis runs over `RESOURCES`.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from math import lcm
from statistics import NormalDist
from zlib import crc32

import msgspec
import numpy as np
from numpy.typing import NDArray

from rules.calendar import hours_in
from rules.messages.series import Actuals, Forecast, PastForecast
from rules.record import RESOURCES, Resource
from rules.zones import Zone

# A year, and the month before it for methods that look at the same month of last year.
RETAINED_DAYS = 400
# A day counts when this many of its hours have both a forecast and readings.
USABLE_HOURS = 12
# The rows of solar and wind.
GENERATING = slice(RESOURCES.index("load"))

Floats = NDArray[np.float64]
Model = dict[str, Floats]
Memory = dict[str, Model]


class ArchivedDay(msgspec.Struct):
    forecast_mw: Floats  # resource, hour
    actual_mw: Floats  # resource, hour, step within the hour
    usable: bool = False
    clear_sky_mw: Floats | None = None  # hour, step within the hour; its steps may differ from the readings'
    spread_mw: Floats | None = None  # resource, hour; see `spread_of`
    # Of solar and wind, so that a method can tell when what it has learnt is revised.
    digest: int = 0


class Archive(msgspec.Struct):
    zone: Zone
    days: dict[str, dict[date, ArchivedDay]] = {}
    # What each method keeps from one day to the next, under its name and version.
    memory: dict[str, Memory] = {}


def record_forecast(archive: Archive, member: str, forecast: Forecast | PastForecast) -> None:
    """Merge a forecast in. A null or an absent resource leaves the earlier value."""
    kept = _day_to_write(archive, member, forecast.day)
    sent_mw = as_mw(forecast.power_kw, kept.forecast_mw.shape[1])
    kept.forecast_mw = np.where(np.isnan(sent_mw), kept.forecast_mw, sent_mw)
    if forecast.quantiles_kw:
        kept.spread_mw = spread_of(forecast, sent_mw.shape[1])
    _appraise(kept)


def record_actuals(archive: Archive, member: str, actuals: Actuals) -> None:
    """Merge readings in, at a step that fits both the earlier ones and these."""
    kept = _day_to_write(archive, member, actuals.day)
    hours, steps = kept.actual_mw.shape[1], 60 // actuals.step_minutes
    sent_mw = as_mw(actuals.power_kw, hours * steps).reshape(len(RESOURCES), hours, steps)
    kept.actual_mw = _merged(kept.actual_mw, sent_mw)
    if actuals.clear_sky_kw is not None:
        sent_mw = np.array(actuals.clear_sky_kw, dtype=np.float64).reshape(hours, steps) / 1000
        kept.clear_sky_mw = sent_mw if kept.clear_sky_mw is None else _merged(kept.clear_sky_mw, sent_mw)
    _appraise(kept)


def spread_of(forecast: Forecast | PastForecast, hours: int) -> Floats:
    """The standard deviation that the outermost two quantiles imply; NaN for a resource without any."""
    spread_mw = np.full((len(RESOURCES), hours), np.nan)
    for resource, by_percent in forecast.quantiles_kw.items():
        low, high = min(by_percent), max(by_percent)
        sigmas = NormalDist().inv_cdf(high / 100) - NormalDist().inv_cdf(low / 100)
        spread_mw[RESOURCES.index(resource)] = np.subtract(by_percent[high], by_percent[low]) / 1000 / sigmas
    return spread_mw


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
    repeats = steps // actual_mw.shape[-1]
    return actual_mw if repeats == 1 else actual_mw.repeat(repeats, axis=-1)


def blank_day(hours: int) -> ArchivedDay:
    return ArchivedDay(np.full((len(RESOURCES), hours), np.nan), np.full((len(RESOURCES), hours, 1), np.nan))


def _merged(kept_mw: Floats, sent_mw: Floats) -> Floats:
    steps = lcm(kept_mw.shape[-1], sent_mw.shape[-1])
    sent_mw = refined(sent_mw, steps)
    return np.where(np.isnan(sent_mw), refined(kept_mw, steps), sent_mw)


def _day_to_write(archive: Archive, member: str, day: date) -> ArchivedDay:
    days = archive.days.setdefault(member, {})
    if day not in days:
        days[day] = blank_day(hours_in(day, archive.zone))
    return days[day]


def _appraise(kept: ArchivedDay) -> None:
    known = np.isfinite(kept.forecast_mw + kept.actual_mw.sum(axis=2))
    kept.usable = bool(known.sum(axis=1).max() >= USABLE_HOURS)
    series = (kept.forecast_mw, kept.actual_mw, kept.spread_mw)
    kept.digest = crc32(b"".join(each[GENERATING].tobytes() for each in series if each is not None))
