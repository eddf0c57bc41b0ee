"""Run the operators' methods, which refit by calendar month and count load where a member sends it."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial
from zlib import crc32

import msgspec
import numpy as np
from msgspec.structs import replace

from rules.calendar import DAY, days_from
from rules.record import Record
from rules.rulebook.model import ProductKind
from rules.sizing.each_series import SeriesMethod, on_each_series
from rules.sizing.history import USABLE_HOURS, Floats, Memory, Model
from rules.sizing.method import HISTORY, METHOD, Estimate, Level, Prospect, SizingMethod, Task
from rules.sizing.observed import Hours
from rules.sizing.past import LOAD, Span, Window

# From the last day of a month back to the first of that month a year before.
_WINDOW_DAYS = 396
_ROLLING_WINDOWS = ("7-day", "30-day", "90-day")


class MonthlyMethod(Record, frozen=True):
    """Like a `SeriesMethod`, but the fit is given the task, whose day tells the month."""

    fit: Callable[[Task, Window, Sequence[Level]], Model]
    predict: Callable[[Model, Prospect, Sequence[Level], Task], Floats]


def by_month(kinds: Mapping[ProductKind, MonthlyMethod]) -> SizingMethod:
    def size(task: Task) -> list[Estimate]:
        earlier = dict(task.memory)
        task.memory.clear()
        estimates: dict[Level, Estimate] = {}
        for kind, method in kinds.items():
            if levels := tuple(level for level in task.levels if level.product.kind == kind):
                sized = _size_kind(kind, method, replace(task, levels=levels), earlier)
                estimates.update(zip(levels, sized, strict=True))
        unsized = Estimate({}, None, dict.fromkeys(task.prospects, METHOD))
        return [estimates.get(level, unsized) for level in task.levels]

    return size


def month_start(day: date, months_back: int = 0) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 - months_back, 12)
    return date(year, month + 1, 1)


def hours_between(span: Span, first: date, end: date) -> Hours:
    """From the first day up to the end, which is left out."""
    return np.repeat([first <= day < end for day in span.days], span.day_hours)


def hours_in_months(span: Span, day: date, *months_back: int) -> Hours:
    months = [hours_between(span, month_start(day, back), month_start(day, back - 1)) for back in months_back]
    return np.asarray(np.any(months, axis=0))


class _NetTask(Task, frozen=True):
    """A load that is not counted is zero, so that it leaves no gap in the pool's sum."""

    with_load: tuple[str, ...]

    def window(self, member: str, first: date, last: date = date.max) -> Window:
        window = super().window(member, first, last)
        if member not in self.with_load:
            window.forecast_mw[LOAD] = window.actual_mw[LOAD] = 0
        return window


def _size_kind(kind: ProductKind, method: MonthlyMethod, task: Task, earlier: Memory) -> list[Estimate]:
    with_load = tuple(member for member in task.prospects if _sends_load(task, member, kind))
    daily = any(level.product.window in _ROLLING_WINDOWS for level in task.levels)
    # Fits are filed under all that they hold for, so a new month or a new load finds none.
    period = task.day if daily else month_start(task.day)
    prefix = f"{period}/{crc32(msgspec.json.encode((kind, with_load)))}/"
    memory = {key.removeprefix(prefix): model for key, model in earlier.items() if key.startswith(prefix)}
    prospects = {
        name: each if name in with_load else _without_load(each) for name, each in task.prospects.items()
    }
    net = _NetTask(task.day, task.past, prospects, task.levels, task.min_history_days, memory, with_load)
    series_method = SeriesMethod(partial(method.fit, net), method.predict, _WINDOW_DAYS, refit_days=31)
    estimates = on_each_series({kind: series_method})(net)
    # A member that is short of history does not wait for the next month once it has enough.
    if HISTORY not in estimates[0].lacking.values():
        task.memory.update({prefix + key: model for key, model in memory.items()})
    return estimates


def _sends_load(task: Task, member: str, kind: ProductKind) -> bool:
    """Whether load is known on the least days of history, among the last twice as many."""
    count = 0
    for day in days_from(task.past.last_day - (2 * task.min_history_days - 1) * DAY, task.past.last_day):
        if kept := task.past.archived(member, day):
            known = np.isfinite(kept.actual_mw[LOAD, :, 0])
            if kind == "load-following":
                known &= np.isfinite(kept.forecast_mw[LOAD])
            count += int(np.count_nonzero(known)) >= USABLE_HOURS
    return count >= task.min_history_days


def _without_load(prospect: Prospect) -> Prospect:
    forecast_mw = prospect.forecast_mw.copy()
    forecast_mw[LOAD] = 0
    return replace(prospect, forecast_mw=forecast_mw)
