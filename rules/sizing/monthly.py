"""Run the operators' methods, which refit by calendar month and count load where a member sends it."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from functools import partial

import numpy as np
from msgspec.structs import replace

from rules.record import Record
from rules.rulebook.model import ProductKind
from rules.sizing.each_series import SeriesMethod, on_each_series
from rules.sizing.history import Floats, Memory, Model
from rules.sizing.method import HISTORY, METHOD, Estimate, Level, Prospect, SizingMethod, Task
from rules.sizing.observed import Hours
from rules.sizing.past import Span, Window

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


def _size_kind(kind: ProductKind, method: MonthlyMethod, task: Task, earlier: Memory) -> list[Estimate]:
    daily = any(level.product.window in _ROLLING_WINDOWS for level in task.levels)
    # Fits are filed under the period that they hold for, so a new one finds none.
    prefix = f"{task.day if daily else month_start(task.day)}/{kind}/"
    memory = {key.removeprefix(prefix): model for key, model in earlier.items() if key.startswith(prefix)}
    series_method = SeriesMethod(
        partial(method.fit, task), method.predict, _WINDOW_DAYS, refit_days=31, load_is_optional=True
    )
    estimates = on_each_series({kind: series_method})(replace(task, memory=memory))
    # A member that is short of history does not wait for the next month once it has enough.
    if HISTORY not in estimates[0].lacking.values():
        task.memory.update({prefix + key: model for key, model in memory.items()})
    return estimates
