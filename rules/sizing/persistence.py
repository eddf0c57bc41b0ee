"""Errors of persistence forecasts: wind keeps its output, and solar its clear-sky index.

Series are in MW by hour and step. An error is a shortfall, forecast minus actual, so its sign is the
opposite of the papers'. It is NaN where the forecast has nothing to start from.
"""

import numpy as np
from numpy.typing import NDArray

from rules.sizing import clear_sky
from rules.sizing.history import Floats


def step_errors_mw(actual_mw: Floats, lag: int = 1, clear_sky_mw: Floats | None = None) -> Floats:
    """Against a forecast made `lag` steps before; for solar, by Ibanez et al. (2012), equation 2."""
    forecast_mw = _earlier(actual_mw, lag)
    if clear_sky_mw is not None:
        forecast_mw = _solar_forecast_mw(forecast_mw, _earlier(clear_sky_mw, lag), clear_sky_mw)
    return forecast_mw - actual_mw


def hour_errors_mw(actual_mw: Floats, clear_sky_mw: Floats | None = None) -> Floats:
    """Each step against a forecast made from the mean of the hour before."""
    forecast_mw = _hour_before(actual_mw)
    if clear_sky_mw is not None:
        forecast_mw = _solar_forecast_mw(forecast_mw, _hour_before(clear_sky_mw), clear_sky_mw)
    return forecast_mw - actual_mw


def index_errors_mw(actual_mw: Floats, clear_sky_mw: Floats) -> Floats:
    """Solar's hourly errors by Kahrl et al. (2024), section A.2.

    The fall in the index since the hour before, times the hour's largest clear-sky power. The index
    stops at 1, or it would run wild at dawn; power above clear sky persists as wind does.
    """
    before_mw, clear_before_mw = _hour_before(actual_mw), _hour_before(clear_sky_mw)
    # A step after sunset has no index to fall to.
    fall = (clear_sky.index(before_mw, clear_before_mw) - clear_sky.index(actual_mw, clear_sky_mw)) * (
        clear_sky_mw > 0
    )
    above_mw = np.maximum(before_mw - clear_before_mw, 0) - np.maximum(actual_mw - clear_sky_mw, 0)
    return np.asarray(fall * clear_sky_mw.max(axis=1, keepdims=True) + above_mw)


def is_twilight(clear_sky_mw: Floats) -> NDArray[np.bool_]:
    """Which of a run of periods are the first or last of daylight."""
    dark = np.pad(clear_sky_mw <= 0, 1)
    return np.asarray((clear_sky_mw > 0) & (dark[:-2] | dark[2:]))


def _solar_forecast_mw(before_mw: Floats, clear_before_mw: Floats, clear_sky_mw: Floats) -> Floats:
    return before_mw + clear_sky.index(before_mw, clear_before_mw) * (clear_sky_mw - clear_before_mw)


def _hour_before(power_mw: Floats) -> Floats:
    return _earlier(power_mw.mean(axis=1, keepdims=True), 1)


def _earlier(power_mw: Floats, lag: int) -> Floats:
    return np.concatenate([np.full(lag, np.nan), power_mw.ravel()])[: power_mw.size].reshape(power_mw.shape)
