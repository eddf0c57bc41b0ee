"""The baseline: one percentile of the last 365 days' errors, refitted weekly and held in every hour.

The error is that of solar and wind together against the day-ahead forecast, in each direction apart.
The product's level is the percentile. A shorter history is used whole.
"""

from collections.abc import Sequence

import numpy as np

from rules.sizing.each_series import LackingError, SeriesMethod, on_each_series
from rules.sizing.history import Floats, Model
from rules.sizing.method import HISTORY, Level, Prospect, Task
from rules.sizing.observed import days_with, hourly_errors, percentile, shortfall_mw
from rules.sizing.past import GENERATION, YEAR_DAYS, Window


def fit(window: Window, levels: Sequence[Level]) -> Model:
    errors_mw = shortfall_mw(window, GENERATION)
    return {
        "days": np.array([days_with(np.isfinite(errors_mw.sum(axis=1)), window.span)], dtype=np.float64),
        "requirement_mw": np.array([percentile(hourly_errors(errors_mw, level), level) for level in levels]),
    }


def predict(model: Model, prospect: Prospect, _levels: Sequence[Level], task: Task) -> Floats:
    # A rulebook may ask for 366 days, which is one more than the window holds.
    if model["days"][0] < min(task.min_history_days, YEAR_DAYS):
        raise LackingError(HISTORY)
    return model["requirement_mw"][:, None].repeat(prospect.forecast_mw.shape[1], axis=1)


size = on_each_series({"load-following": SeriesMethod(fit, predict)})
