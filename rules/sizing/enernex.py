"""Load following and regulation after EnerNex (2011), as Kahrl et al. (2024) give them in 3.1 and A.2.

The standard deviation of error is taken in each decile of generation, a quadratic is fitted through
the ten, and solar and wind add in quadrature. The product's level is the paper's theta: its figures
come from `sigmas` of 1 for spinning, 3 for non-spinning on top of that, and 3 for regulation.
Regulation adds 1% of load in quadrature in each quarter hour, and the hour takes the largest.
Where the source leaves a choice:

- Load following uses day-ahead errors; `errors = "persistence"` gives the paper's hourly ones.
  Regulation always uses 15-minute persistence errors, and needs readings at least that fine.
- Deciles are of the day-ahead forecast, which is known in time. Quarter hours are interpolated from it.
- Idle hours, such as solar's nights, would fill half the deciles. They form a class of their own.
- Solar's first and last period of daylight are left out of persistence errors, not counted as zero.
- With sub-hourly actuals an hour's error is its largest deviation in each direction. It is measured
  from the decile's mean hourly error, so that a swing which occurs in every hour still counts.
- Beyond the outer deciles the curve is flat, and it never dips below the calmest decile.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rules.record import DIRECTIONS
from rules.sizing import clear_sky, inputs, persistence
from rules.sizing.each_series import LackingError, SeriesMethod, on_each_series
from rules.sizing.history import Floats, Model
from rules.sizing.method import HISTORY, Level, Prospect, Task
from rules.sizing.past import GENERATION, SOLAR, Window, resampled

DECILES = 10
QUARTERS = 4
# A leap year, which is also the most history that a rulebook can ask for.
WINDOW_DAYS = 366


def fit_load_following(window: Window, levels: Sequence[Level]) -> Model:
    model: Model = {}
    for row in GENERATION:
        model |= inputs.count_days(window, row)
        if inputs.has_produced(model, row):
            for errors in sorted({level.product.errors for level in levels}):
                shortfall_mw = _hour_errors_mw(window, row, errors)
                model |= _fit_curve(f"{row}/{errors}", window.forecast_mw[row], shortfall_mw)
    return model


def load_following_mw(model: Model, prospect: Prospect, levels: Sequence[Level], task: Task) -> Floats:
    inputs.check_history(model, prospect, task)
    joint_mw = {
        errors: _joint_sigma_mw(model, errors, prospect.forecast_mw)
        for errors in {level.product.errors for level in levels}
    }
    return np.array([_at_level(joint_mw[level.product.errors], level) for level in levels])


def fit_regulation(window: Window, _levels: Sequence[Level]) -> Model:
    model = inputs.keep_sub_hourly(window)
    for row in GENERATION:
        model |= inputs.count_days(window, row)
        if inputs.has_produced(model, row):
            forecast_mw = _by_quarter(window.forecast_mw[row])
            model |= _fit_curve(f"{row}/regulation", forecast_mw, _quarter_errors_mw(window, row))
    return model


def regulation_mw(model: Model, prospect: Prospect, levels: Sequence[Level], task: Task) -> Floats:
    for_load_mw = _by_quarter(inputs.regulation_for_load_mw(model, prospect, task))
    joint_mw = _joint_sigma_mw(
        model, "regulation", np.array([_by_quarter(mw) for mw in prospect.forecast_mw])
    )
    quarters_mw = np.hypot(for_load_mw, [_at_level(joint_mw, level) for level in levels])
    return np.asarray(quarters_mw.reshape(len(levels), -1, QUARTERS).max(axis=2))


size = on_each_series(
    {
        "load-following": SeriesMethod(fit_load_following, load_following_mw, WINDOW_DAYS),
        "regulation": SeriesMethod(fit_regulation, regulation_mw, WINDOW_DAYS),
    }
)


def _hour_errors_mw(window: Window, row: int, errors: str) -> Floats:
    actual_mw = window.actual_mw[row]
    if errors == "day-ahead":
        return np.asarray(window.forecast_mw[row, :, None] - actual_mw)
    if row != SOLAR:
        return persistence.hour_errors_mw(actual_mw)
    clear_sky_mw = clear_sky.past_mw(window)
    shortfall_mw = persistence.index_errors_mw(actual_mw, clear_sky_mw)
    shortfall_mw[persistence.is_twilight(clear_sky_mw.mean(axis=1))] = np.nan
    return shortfall_mw


def _quarter_errors_mw(window: Window, row: int) -> Floats:
    """One row for each quarter hour."""
    actual_mw = resampled(window.actual_mw[row], QUARTERS).reshape(-1, 1)
    if row != SOLAR:
        return persistence.step_errors_mw(actual_mw)
    clear_sky_mw = resampled(clear_sky.past_mw(window), QUARTERS).reshape(-1, 1)
    shortfall_mw = persistence.step_errors_mw(actual_mw, clear_sky_mw=clear_sky_mw)
    shortfall_mw[persistence.is_twilight(clear_sky_mw.ravel())] = np.nan
    return shortfall_mw


def _by_quarter(hourly_mw: Floats) -> Floats:
    return resampled(hourly_mw[:, None], QUARTERS).ravel()


def _at_level(sigma_mw: Floats, level: Level) -> Floats:
    return np.asarray(level.sigmas * sigma_mw[DIRECTIONS.index(level.product.direction)])


def _fit_curve(name: str, forecast_mw: Floats, shortfall_mw: Floats) -> Model:
    known = np.isfinite(forecast_mw + shortfall_mw.sum(axis=1))
    forecast_mw, shortfall_mw = forecast_mw[known], shortfall_mw[known]
    if not forecast_mw.any():
        raise LackingError(HISTORY)
    peak_mw = forecast_mw.max()
    idle = forecast_mw <= inputs.IDLE_SHARE_OF_PEAK * peak_mw
    ranked_mw = np.sort(forecast_mw[~idle])
    edges_mw = ranked_mw[np.arange(DECILES) * len(ranked_mw) // DECILES]
    # Class 0 lies below the first edge and holds the idle hours. Tied forecasts leave deciles empty.
    classes = np.searchsorted(edges_mw, forecast_mw, side="right")
    hours = np.bincount(classes, minlength=DECILES + 1)
    deciles = np.flatnonzero(hours[1:]) + 1
    sigma_mw = _class_sigmas_mw(classes, shortfall_mw)
    output = _class_means(classes, forecast_mw)[deciles] / peak_mw
    weights = np.sqrt(hours[deciles])[:, None]
    terms = np.vander(output, min(3, len(deciles)), increasing=True)
    coefficients = np.linalg.lstsq(terms * weights, sigma_mw[deciles] * weights)[0]
    return {
        f"{name}/peak_mw": np.array([peak_mw]),
        f"{name}/output_range": output[[0, -1]],
        f"{name}/coefficients": coefficients.astype(np.float64),
        f"{name}/least_mw": sigma_mw[deciles].min(axis=0),
        f"{name}/idle_mw": sigma_mw[0 if idle.any() else deciles[0]].copy(),
    }


def _class_sigmas_mw(classes: NDArray[np.intp], shortfall_mw: Floats) -> Floats:
    """By class and direction."""
    bias_mw = _class_means(classes, shortfall_mw.mean(axis=1))[classes]
    largest_mw = {"up": shortfall_mw.max(axis=1), "down": shortfall_mw.min(axis=1)}
    variances = [_class_means(classes, (largest_mw[direction] - bias_mw) ** 2) for direction in DIRECTIONS]
    return np.sqrt(np.column_stack(variances))


def _class_means(classes: NDArray[np.intp], values: Floats) -> Floats:
    return np.asarray(np.bincount(classes, values) / np.maximum(np.bincount(classes), 1))


def _joint_sigma_mw(model: Model, errors: str, forecast_mw: Floats) -> Floats:
    """Solar and wind together, by direction and period."""
    joint_mw = np.zeros((len(DIRECTIONS), forecast_mw.shape[1]))
    for row in GENERATION:
        if inputs.has_produced(model, row):
            sigma_mw = _sigma_mw(model, f"{row}/{errors}", forecast_mw[row])
            if errors == "day-ahead":
                # Nothing can fall short of a forecast of zero, though a plant may still exceed it at dawn.
                sigma_mw[DIRECTIONS.index("up"), forecast_mw[row] == 0] = 0
            joint_mw = np.hypot(joint_mw, sigma_mw)
    return joint_mw


def _sigma_mw(model: Model, name: str, forecast_mw: Floats) -> Floats:
    output = forecast_mw / model[f"{name}/peak_mw"]
    lowest, highest = model[f"{name}/output_range"]
    coefficients = model[f"{name}/coefficients"]
    terms = output.clip(lowest, highest)[:, None] ** np.arange(len(coefficients))
    sigma_mw = np.maximum(terms @ coefficients, model[f"{name}/least_mw"])
    sigma_mw[output <= inputs.IDLE_SHARE_OF_PEAK] = model[f"{name}/idle_mw"]
    return np.asarray(sigma_mw.T)
