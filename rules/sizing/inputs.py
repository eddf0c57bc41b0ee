"""Whether a series has the inputs that `enernex` and `wwsis` need: counted when fitted, checked when used."""

import numpy as np

from rules.sizing.each_series import LackingError
from rules.sizing.history import Floats, Model
from rules.sizing.method import HISTORY, Prospect, Task
from rules.sizing.past import GENERATION, LOAD, Window

LOAD_FORECAST = "load forecast"
SUB_HOURLY_ACTUALS = "sub-hourly actuals"
# Coarser readings say nothing about what regulation must follow.
COARSEST_MINUTES = 15
REGULATION_SHARE_OF_LOAD = 0.01
# Forecasts for the night are often a trickle rather than zero.
IDLE_SHARE_OF_PEAK = 0.001


def count_days(window: Window, row: int) -> Model:
    """The days on which a resource was reported, and those of them on which it was forecast to produce."""
    known = window.known_hours(row)
    reported = window.span.usable(known)
    producing = np.logical_or.reduceat(known & (window.forecast_mw[row] > 0), window.span.day_starts)
    return {f"{row}/days": np.array([reported.sum(), (reported & producing).sum()], dtype=np.float64)}


def has_produced(model: Model, row: int) -> bool:
    return bool(model[f"{row}/days"][1])


def check_history(model: Model, prospect: Prospect, task: Task) -> None:
    for row in GENERATION:
        reported_days, producing_days = model[f"{row}/days"]
        # Days of zeros say nothing about a resource that has since started to produce.
        if (producing_days if prospect.forecast_mw[row].any() else reported_days) < task.min_history_days:
            raise LackingError(HISTORY)


def keep_sub_hourly(window: Window) -> Model:
    """Blank the coarse readings, whose flat hours would pass for calm, and count the days that remain."""
    fine = window.reading_minutes() <= COARSEST_MINUTES
    window.actual_mw[:, ~fine] = np.nan
    return {"sub_hourly_days": np.array([window.span.usable(fine).sum()], dtype=np.float64)}


def regulation_for_load_mw(model: Model, prospect: Prospect, task: Task) -> Floats:
    """Load's part of regulation in each hour, provided that the series can be sized for regulation at all."""
    if np.isnan(prospect.forecast_mw[LOAD]).any():
        raise LackingError(LOAD_FORECAST)
    if model["sub_hourly_days"][0] < task.min_history_days:
        raise LackingError(SUB_HOURLY_ACTUALS)
    check_history(model, prospect, task)
    return np.asarray(REGULATION_SHARE_OF_LOAD * prospect.forecast_mw[LOAD])
