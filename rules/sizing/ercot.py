"""After ERCOT's practice: percentiles of net load, set for a month.

Both kinds learn from last month and the same month last year. Regulation covers the rises (up) or the
falls (down) of net load from one 5-minute reading to the next, by hour of day; `coverage = 0.988` is the
usual level. Load following covers day-ahead error in 4-hour blocks, usually at `coverage = 0.95`.
Our own choices:

- The two months form one sample. Where they hold under 14 days, all the history is used instead.
- Downward load following mirrors upward. No cap is applied.
- Load following of a member that does not send both load forecasts and readings covers solar and wind.
- Readings 10 to 30 minutes apart give changes over that longer step, which errs on the safe side.
- Hours and blocks are those of the pool's wall clock, from midnight.
"""

from collections.abc import Sequence

import numpy as np

from rules.calendar import clock_hours
from rules.sizing.each_series import LackingError
from rules.sizing.history import Floats, Model
from rules.sizing.inputs import SUB_HOURLY_ACTUALS
from rules.sizing.method import HISTORY, Level, Prospect, Task
from rules.sizing.monthly import MonthlyMethod, by_month, hours_in_months
from rules.sizing.observed import (
    Hours,
    days_with,
    hourly_errors,
    metered_finely,
    percentile,
    shortfall_mw,
)
from rules.sizing.past import GENERATION, LOAD, SOLAR, WIND, Window

# The ledger records these words, so they never change.
LOAD_ACTUALS = "load actuals"
BLOCK_HOURS = 4
LEAST_SAMPLE_DAYS = 14


def fit_load_following(task: Task, window: Window, levels: Sequence[Level]) -> Model:
    errors_mw = shortfall_mw(window, (*GENERATION, LOAD))
    sample = _sample(task, window, np.isfinite(errors_mw.sum(axis=1)))
    blocks = window.span.clock_hours // BLOCK_HOURS
    samples_mw = [errors_mw[sample & (blocks == block)] for block in range(24 // BLOCK_HOURS)]
    by_block_mw = [[percentile(hourly_errors(each, level), level) for each in samples_mw] for level in levels]
    _require_every_hour(samples_mw)
    return {"by_clock_hour_mw": np.repeat(by_block_mw, BLOCK_HOURS, axis=1)}


def fit_regulation(task: Task, window: Window, levels: Sequence[Level]) -> Model:
    actual_mw = window.fine_actual_mw()
    if not np.nan_to_num(actual_mw[LOAD]).any():
        raise LackingError(LOAD_ACTUALS)
    fine = metered_finely(window)
    if days_with(fine, window.span) < task.min_history_days:
        raise LackingError(SUB_HOURLY_ACTUALS)
    net_load_mw = (actual_mw[LOAD] - actual_mw[SOLAR] - actual_mw[WIND]).reshape(len(fine), -1)
    net_load_mw[~fine] = np.nan
    changes_mw = np.diff(net_load_mw.ravel(), prepend=np.nan).reshape(net_load_mw.shape)
    sample = _sample(task, window, np.isfinite(net_load_mw.sum(axis=1)))
    samples_mw = [changes_mw[sample & (window.span.clock_hours == hour)] for hour in range(24)]
    _require_every_hour(samples_mw)
    return {
        "by_clock_hour_mw": np.array([[_covering_mw(each, level) for each in samples_mw] for level in levels])
    }


def predict(model: Model, _prospect: Prospect, _levels: Sequence[Level], task: Task) -> Floats:
    return model["by_clock_hour_mw"][:, list(clock_hours(task.day, task.past.zone))]


size = by_month(
    {
        "load-following": MonthlyMethod(fit_load_following, predict),
        "regulation": MonthlyMethod(fit_regulation, predict),
    }
)


def _sample(task: Task, window: Window, known: Hours) -> Hours:
    if days_with(known, window.span) < task.min_history_days:
        raise LackingError(HISTORY)
    in_months = known & hours_in_months(window.span, task.day, 1, 12)
    return in_months if days_with(in_months, window.span) >= LEAST_SAMPLE_DAYS else known


def _require_every_hour(samples_mw: list[Floats]) -> None:
    """A time of day that was never metered must not pass for one that needs no reserve."""
    if not all(len(each) for each in samples_mw):
        raise LackingError(HISTORY)


def _covering_mw(changes_mw: Floats, level: Level) -> float:
    signed_mw = changes_mw if level.product.direction == "up" else -changes_mw
    return percentile(signed_mw[signed_mw > 0], level)
