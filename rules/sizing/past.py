"""What may be known when a day is sized. Methods read the archive only through `Past`."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from datetime import date
from functools import lru_cache, reduce
from math import lcm

import numpy as np
from numpy.typing import NDArray

from rules.calendar import DAY, clock_hours, days_from
from rules.record import RESOURCES, Record
from rules.sizing.history import USABLE_HOURS, Archive, ArchivedDay, Floats, blank_day, refined
from rules.zones import Zone

SOLAR, WIND, LOAD = (RESOURCES.index(resource) for resource in ("solar", "wind", "load"))
GENERATION = (SOLAR, WIND)
YEAR_DAYS = 365

_BLANK_DAYS = {hours: blank_day(hours) for hours in range(26)}


class Span(Record, frozen=True):
    """A run of operating days, hour by hour."""

    days: tuple[date, ...]
    day_hours: tuple[int, ...]
    day_starts: NDArray[np.intp]  # the index of each day's first hour
    clock_hours: NDArray[np.intp]  # the wall clock, 0 to 23, at each hour

    def usable(self, known: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The days that have enough of these hours."""
        return np.asarray(np.add.reduceat(known, self.day_starts) >= USABLE_HOURS)


class Window(Record, frozen=True):
    """Continuous series over a span, in MW, with NaN for what is missing."""

    span: Span
    forecast_mw: Floats  # resource, hour
    actual_mw: Floats  # resource, hour, step within the hour
    clear_sky_mw: Floats | None = None  # hour, step within the hour
    day_step_minutes: NDArray[np.intp] | None = None  # of each day's readings, where they may be coarser

    @property
    def step_minutes(self) -> int:
        """The finest step in the window. Coarser readings are held flat."""
        return 60 // int(self.actual_mw.shape[2])

    def reading_minutes(self) -> NDArray[np.intp]:
        """The step at which each hour was really read."""
        if self.day_step_minutes is None:
            return np.full(self.actual_mw.shape[1], self.step_minutes)
        return self.day_step_minutes.repeat(self.span.day_hours)

    def known_hours(self, row: int) -> NDArray[np.bool_]:
        """The hours in which a resource has its forecast and all its readings."""
        return np.asarray(np.isfinite(self.forecast_mw[row] + self.actual_mw[row].sum(axis=1)))

    def fine_actual_mw(self) -> Floats:
        return self.actual_mw.reshape(len(RESOURCES), -1)


class Past:
    """The archive up to the end of the second day before the one being sized, whatever else it holds."""

    def __init__(self, archive: Archive, day: date) -> None:
        self._days = archive.days
        self._usable: dict[str, list[date]] = {}
        self.zone = archive.zone
        # A day is sized on the day before it, which has not ended yet.
        self.last_day = day - 2 * DAY

    def usable_days(self, member: str, first: date, last: date = date.max) -> int:
        if member not in self._usable:
            archived = self._days.get(member, {})
            self._usable[member] = sorted([day for day, kept in archived.items() if kept.usable])
        days = self._usable[member]
        return max(0, bisect_right(days, min(last, self.last_day)) - bisect_left(days, first))

    def shared_days(self, members: Iterable[str], first: date) -> int:
        """How many days are usable for all these members."""
        usable = [{day for day, kept in self._days.get(each, {}).items() if kept.usable} for each in members]
        return sum(first <= day <= self.last_day for day in set.intersection(*usable))

    def digest(self, member: str, first: date, last: date) -> int:
        """The sum of these days' digests, which changes with any of their solar and wind."""
        last = min(last, self.last_day)
        archived = self._days.get(member, {})
        return sum([kept.digest for kept in map(archived.get, _span(first, last, self.zone).days) if kept])

    def archived(self, member: str, day: date) -> ArchivedDay | None:
        """One day as it is kept, which the caller must not change."""
        return self._days.get(member, {}).get(day) if day <= self.last_day else None

    def first_of(self, days: int) -> date:
        """Where the latest run of so many days begins."""
        return self.last_day - (days - 1) * DAY

    def window(self, member: str, first: date, last: date = date.max) -> Window:
        """A member's series, both days included, in arrays that the caller may change."""
        span = _span(first, min(last, self.last_day), self.zone)
        archived = self._days.get(member, {})
        days = [
            archived.get(day) or _BLANK_DAYS[hours]
            for day, hours in zip(span.days, span.day_hours, strict=True)
        ] or [_BLANK_DAYS[0]]
        actuals_mw = [day.actual_mw for day in days]
        day_steps = [actual_mw.shape[2] for actual_mw in actuals_mw]
        steps = set(day_steps)
        if len(steps) > 1:
            actuals_mw = [refined(actual_mw, lcm(*steps)) for actual_mw in actuals_mw]
        forecast_mw = np.concatenate([day.forecast_mw for day in days], axis=1)
        actual_mw = np.concatenate(actuals_mw, axis=1)
        step_minutes = 60 // np.array(day_steps[: len(span.days)], dtype=np.intp)
        return Window(span, forecast_mw, actual_mw, _clear_sky_mw(days, actual_mw.shape[2]), step_minutes)


def summed(windows: Iterable[Window]) -> Window:
    """The sum of one or more windows over the same span. A gap in any is a gap in the sum."""
    return reduce(_add, windows)


def _add(one: Window, other: Window) -> Window:
    steps = lcm(one.actual_mw.shape[2], other.actual_mw.shape[2])
    actual_mw = refined(one.actual_mw, steps) + refined(other.actual_mw, steps)
    clear_sky_mw = None
    if one.clear_sky_mw is not None and other.clear_sky_mw is not None:
        clear_sky_mw = refined(one.clear_sky_mw, steps) + refined(other.clear_sky_mw, steps)
    step_minutes = np.maximum(one.reading_minutes(), other.reading_minutes())[one.span.day_starts]
    return Window(one.span, one.forecast_mw + other.forecast_mw, actual_mw, clear_sky_mw, step_minutes)


def resampled(power_mw: Floats, steps: int) -> Floats:
    """A series by hour and step, at other steps: averaged if they are coarser, interpolated if finer."""
    hours, given = power_mw.shape
    if steps <= given:
        common = lcm(steps, given)
        parts_mw = refined(power_mw, common).reshape(hours, steps, common // steps)
        return np.asarray(np.einsum("hsp->hs", parts_mw) / (common // steps))
    midpoints = (np.arange(hours * steps) + 0.5) * given / steps - 0.5
    return np.asarray(np.interp(midpoints, np.arange(power_mw.size), power_mw.ravel())).reshape(hours, steps)


def _clear_sky_mw(days: list[ArchivedDay], steps: int) -> Floats | None:
    """At the readings' step. Days sent at one step are resampled together, which is much the quicker."""
    sent = [day.clear_sky_mw for day in days]
    layers_mw = []
    for given in {each_mw.shape[1] for each_mw in sent if each_mw is not None}:
        blank_mw = np.full((max(_BLANK_DAYS), given), np.nan)
        days_mw = [
            each_mw
            if each_mw is not None and each_mw.shape[1] == given
            else blank_mw[: day.forecast_mw.shape[1]]
            for day, each_mw in zip(days, sent, strict=True)
        ]
        layers_mw.append(resampled(np.concatenate(days_mw), steps))
    return np.asarray(np.fmax.reduce(layers_mw)) if layers_mw else None


@lru_cache(maxsize=16)
def _span(first: date, last: date, zone: Zone) -> Span:
    days = tuple(days_from(first, last))
    clocks = [clock_hours(day, zone) for day in days]
    day_hours = tuple(map(len, clocks))
    day_starts = np.cumsum((0, *day_hours), dtype=np.intp)[:-1]
    hours = np.array([hour for clock in clocks for hour in clock], dtype=np.intp)
    day_starts.flags.writeable = hours.flags.writeable = False
    return Span(days, day_hours, day_starts, hours)
