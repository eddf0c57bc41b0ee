"""The uncertainty reserve that NYISO proposed in "Balancing Intermittency" (5 September 2023).

A percentile of error, as a share of the forecast, is applied to the day's forecast. Wind has one share for
each of six bins of forecast, and the parts are added. The `blend` window takes 80% of last year's share
and 20% of the last two months'. The level is the percentile; the source tabulates `coverage` 0.75, 0.9
and 0.95 and settles on none. Where it leaves a choice:

- It is upward only; downward mirrors it. No part is negative.
- It leaves metered solar for later. Here solar is a third part, binned like wind. Idle hours get nothing.
- Last year is the twelve months before this one, not the calendar year. All is refitted monthly, but
  the 7, 30 and 90-day windows daily.
- A bin with under 20 hours in a window takes last year's share, or else that of all the history.
- A member that does not send both load forecasts and readings has no part for load.
- `lead_minutes` 60 gives the 30-minute product, and 30 the 10-minute one. Persistence stands in for the
  forecasts of that lead, and the shares are applied to the day-ahead forecast. For solar the clear-sky
  index persists.
"""

from collections.abc import Sequence
from datetime import date
from math import ceil

import numpy as np

from rules.calendar import DAY
from rules.sizing import clear_sky, persistence
from rules.sizing.each_series import LackingError
from rules.sizing.history import Floats, Model
from rules.sizing.inputs import IDLE_SHARE_OF_PEAK, LOAD_FORECAST, SUB_HOURLY_ACTUALS
from rules.sizing.method import HISTORY, Level, Prospect, Task
from rules.sizing.monthly import MonthlyMethod, by_month, hours_between, hours_in_months
from rules.sizing.observed import (
    Hours,
    days_with,
    hourly_errors,
    metered_finely,
    percentile,
)
from rules.sizing.past import GENERATION, LOAD, SOLAR, Span, Window

# The bins hold 25, 25, 25, 15, 5 and 5% of hours.
BIN_EDGES = (0.25, 0.5, 0.75, 0.9, 0.95)
LEAST_BIN_HOURS = 20

_PARTS = (*GENERATION, LOAD)
_YEAR = tuple(range(1, 13))
# Each window's weights, and how many months back each of them looks.
_MONTHS = {"blend": ((0.8, _YEAR), (0.2, (1, 2))), "annual": ((1.0, _YEAR),), "like-month": ((1.0, (12,)),)}
_DAYS = {"7-day": 7, "30-day": 30, "90-day": 90}


def fit(task: Task, window: Window, levels: Sequence[Level]) -> Model:
    if any(level.product.lead_minutes == 30 for level in levels) and not metered_finely(window).any():
        raise LackingError(SUB_HOURLY_ACTUALS)
    year = hours_in_months(window.span, task.day, *_YEAR)
    model: Model = {}
    for row in _PARTS:
        reported = window.known_hours(row)
        producing = reported & (window.forecast_mw[row] > 0)
        if days_with(reported, window.span) < task.min_history_days:
            raise LackingError(HISTORY)
        # Days of zeros say nothing about a resource that has since started to produce.
        if days_with(producing, window.span, least_hours=1) < task.min_history_days:
            continue
        for index, level in enumerate(levels):
            forecast_mw, shares = _error_shares(window, row, level)
            known = np.isfinite(shares)
            if not known.any():
                raise LackingError(HISTORY)
            edges_mw = np.quantile(forecast_mw[known], () if row == LOAD else BIN_EDGES)
            bins = np.searchsorted(edges_mw, forecast_mw)
            samples = _samples(task, window.span, level)
            by_bin = [
                sum(
                    weight * percentile(shares[_enough(known, bins == each, hours, year)], level)
                    for weight, hours in samples
                )
                for each in range(len(edges_mw) + 1)
            ]
            model |= {f"{index}/{row}/edges_mw": edges_mw, f"{index}/{row}/shares": np.array(by_bin)}
    return model


def predict(model: Model, prospect: Prospect, levels: Sequence[Level], _task: Task) -> Floats:
    if np.isnan(prospect.forecast_mw[LOAD]).any():
        raise LackingError(LOAD_FORECAST)
    requirement_mw = np.zeros((len(levels), prospect.forecast_mw.shape[1]))
    for row in _PARTS:
        forecast_mw = prospect.forecast_mw[row]
        if not forecast_mw.any():
            continue
        if f"0/{row}/shares" not in model:
            raise LackingError(HISTORY)
        for index in range(len(levels)):
            bins = np.searchsorted(model[f"{index}/{row}/edges_mw"], forecast_mw)
            requirement_mw[index] += model[f"{index}/{row}/shares"][bins] * forecast_mw
    return requirement_mw


size = by_month({"load-following": MonthlyMethod(fit, predict)})


def _samples(task: Task, span: Span, level: Level) -> list[tuple[float, Hours]]:
    """The hours that the product's window looks at, with their weights."""
    name = level.product.window
    if name in _DAYS:
        return [(1.0, hours_between(span, task.past.last_day - (_DAYS[name] - 1) * DAY, date.max))]
    return [(weight, hours_in_months(span, task.day, *months)) for weight, months in _MONTHS[name]]


def _enough(known: Hours, in_bin: Hours, wanted: Hours, year: Hours) -> Hours:
    """The narrowest sample that is large enough. Tied forecasts can leave a bin with none of its own."""
    choices = (known & in_bin & wanted, known & in_bin & year, known & in_bin)
    return next((hours for hours in choices if hours.sum() >= LEAST_BIN_HOURS), known)


def _error_shares(window: Window, row: int, level: Level) -> tuple[Floats, Floats]:
    """Each hour's forecast, and its largest error as a share of that; NaN where idle or unknown."""
    lead_minutes = level.product.lead_minutes
    forecast_mw = (
        _persistence_mw(window, row, lead_minutes) if lead_minutes else window.forecast_mw[row, :, None]
    )
    active_mw = np.where(
        forecast_mw > IDLE_SHARE_OF_PEAK * np.nan_to_num(forecast_mw).max(), forecast_mw, np.nan
    )
    shortfalls = (1 - window.actual_mw[row] / active_mw) * (-1 if row == LOAD else 1)
    return forecast_mw.mean(axis=1), hourly_errors(shortfalls, level)


def _persistence_mw(window: Window, row: int, lead_minutes: int) -> Floats:
    """By hour and step."""
    actual_mw, lag = window.actual_mw[row], ceil(lead_minutes / window.step_minutes)
    clear_sky_mw = clear_sky.past_mw(window) if row == SOLAR else None
    forecast_mw = actual_mw + persistence.step_errors_mw(actual_mw, lag, clear_sky_mw)
    if lead_minutes < 60:
        forecast_mw[~metered_finely(window)] = np.nan
    return np.asarray(forecast_mw)
