"""Load following after EnerNex (2011), as Kahrl et al. (2024) give it in section 3.1.

The standard deviation of error is taken in each decile of generation, a quadratic is fitted through
the ten, and solar and wind add in quadrature. Where the source leaves a choice:

- Errors are those of the day-ahead forecast, and deciles are of the forecast, which is known in time.
- Idle hours, such as solar's nights, would fill half the deciles. They form a class of their own.
- With sub-hourly actuals an hour's error is its largest deviation in each direction. It is measured
  from the decile's mean hourly error, so that a swing which occurs in every hour still counts.
- Beyond the outer deciles the curve is flat, and it never dips below the calmest decile.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rules.record import DIRECTIONS
from rules.sizing.each_series import LackingError, SeriesMethod, on_each_series
from rules.sizing.history import USABLE_HOURS, Floats, Model
from rules.sizing.method import HISTORY, Level, Prospect, Task
from rules.sizing.past import GENERATION, Window

DECILES = 10
# Forecasts for the night are often a trickle rather than zero.
IDLE_SHARE_OF_PEAK = 0.001


def fit(window: Window, _levels: Sequence[Level]) -> Model:
    model = {}
    for row in GENERATION:
        forecast_mw, actual_mw = window.forecast_mw[row], window.actual_mw[row]
        known = np.isfinite(forecast_mw + actual_mw.sum(axis=1))
        reported = np.add.reduceat(known, window.span.day_starts) >= USABLE_HOURS
        producing = np.logical_or.reduceat(known & (forecast_mw > 0), window.span.day_starts)
        model[f"{row}/days"] = np.array([reported.sum(), (reported & producing).sum()], dtype=np.float64)
        if producing.any():
            curve = _fit_curve(forecast_mw[known], actual_mw[known])
            model |= {f"{row}/{name}": values for name, values in curve.items()}
    return model


def predict(model: Model, prospect: Prospect, levels: Sequence[Level], task: Task) -> Floats:
    solar_mw, wind_mw = (
        _sigma_mw(model, row, prospect.forecast_mw[row], task.min_history_days) for row in GENERATION
    )
    joint_mw = np.hypot(solar_mw, wind_mw)
    return np.array([level.sigmas * joint_mw[DIRECTIONS.index(level.product.direction)] for level in levels])


# A leap year, which is also the most history that a rulebook can ask for.
size = on_each_series({"load-following": SeriesMethod(fit, predict, window_days=366)})


def _fit_curve(forecast_mw: Floats, actual_mw: Floats) -> Model:
    peak_mw = forecast_mw.max()
    idle = forecast_mw <= IDLE_SHARE_OF_PEAK * peak_mw
    ranked_mw = np.sort(forecast_mw[~idle])
    edges_mw = ranked_mw[np.arange(DECILES) * len(ranked_mw) // DECILES]
    # Class 0 lies below the first edge and holds the idle hours. Tied forecasts leave deciles empty.
    classes = np.searchsorted(edges_mw, forecast_mw, side="right")
    hours = np.bincount(classes, minlength=DECILES + 1)
    deciles = np.flatnonzero(hours[1:]) + 1
    sigma_mw = _class_sigmas_mw(classes, forecast_mw[:, None] - actual_mw)
    output = _class_means(classes, forecast_mw)[deciles] / peak_mw
    weights = np.sqrt(hours[deciles])[:, None]
    terms = np.vander(output, min(3, len(deciles)), increasing=True)
    return {
        "peak_mw": np.array([peak_mw]),
        "output_range": output[[0, -1]],
        "coefficients": np.linalg.lstsq(terms * weights, sigma_mw[deciles] * weights)[0].astype(np.float64),
        "least_mw": sigma_mw[deciles].min(axis=0),
        "idle_mw": sigma_mw[0 if idle.any() else deciles[0]].copy(),
    }


def _class_sigmas_mw(classes: NDArray[np.intp], shortfall_mw: Floats) -> Floats:
    """By class and direction."""
    bias_mw = _class_means(classes, shortfall_mw.mean(axis=1))[classes]
    largest_mw = {"up": shortfall_mw.max(axis=1), "down": shortfall_mw.min(axis=1)}
    variances = [_class_means(classes, (largest_mw[direction] - bias_mw) ** 2) for direction in DIRECTIONS]
    return np.sqrt(np.column_stack(variances))


def _class_means(classes: NDArray[np.intp], values: Floats) -> Floats:
    return np.asarray(np.bincount(classes, values) / np.maximum(np.bincount(classes), 1))


def _sigma_mw(model: Model, row: int, forecast_mw: Floats, min_history_days: int) -> Floats:
    """One resource's standard deviation, by direction and hour."""
    reported_days, producing_days = model[f"{row}/days"]
    # Days of zeros say nothing about a resource that has since started to produce.
    if (producing_days if forecast_mw.any() else reported_days) < min_history_days:
        raise LackingError(HISTORY)
    if not producing_days:
        return np.zeros((len(DIRECTIONS), len(forecast_mw)))
    output = forecast_mw / model[f"{row}/peak_mw"]
    lowest, highest = model[f"{row}/output_range"]
    coefficients = model[f"{row}/coefficients"]
    terms = output.clip(lowest, highest)[:, None] ** np.arange(len(coefficients))
    sigma_mw = np.maximum(terms @ coefficients, model[f"{row}/least_mw"])
    sigma_mw[output <= IDLE_SHARE_OF_PEAK] = model[f"{row}/idle_mw"]
    # Nothing can fall short of a forecast of zero, though a plant may still exceed it at dawn.
    sigma_mw[forecast_mw == 0, DIRECTIONS.index("up")] = 0
    return np.asarray(sigma_mw.T)
