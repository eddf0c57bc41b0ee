"""Forecasts for data that has none: the next hour will be like the last. Series are hourly, in MW."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rules.sizing.history import Floats

ENVELOPE_DAYS = 21
_DAY_HOURS = 24


def last_hour(actual_mw: Floats) -> Floats:
    return np.concatenate([[np.nan], actual_mw[:-1]])


def clear_sky_persistence(actual_mw: Floats) -> Floats:
    """The clear-sky index persists (Ibanez et al., 2012). Recent output's envelope is the clear sky."""
    clear_mw = envelope(actual_mw, lag_days=1)
    last_mw, last_clear_mw = last_hour(actual_mw), last_hour(clear_mw)
    # Before sunrise there is no index yet, and the sky is taken as clear.
    index = np.divide(last_mw, last_clear_mw, out=np.ones_like(last_mw), where=last_clear_mw > 0)
    return np.asarray(np.maximum(last_mw + np.minimum(index, 1) * (clear_mw - last_clear_mw), 0))


def envelope(power_mw: Floats, lag_days: int) -> Floats:
    """The most at each hour of the day, over the weeks that ended so many days before."""
    lead_hours = (ENVELOPE_DAYS + lag_days - 1) * _DAY_HOURS
    padded_mw = np.concatenate([np.full(lead_hours, np.nan), power_mw])
    weeks_mw = sliding_window_view(padded_mw, (ENVELOPE_DAYS - 1) * _DAY_HOURS + 1)[: len(power_mw)]
    return np.asarray(np.fmax.reduce(weeks_mw[:, ::_DAY_HOURS], axis=1))


def without_hindsight(forecast_mw: Floats, actual_mw: Floats) -> tuple[Floats, Floats]:
    """The same errors, around a forecast that is known a day ahead. Actuals are by hour and step.

    A persistence forecast for one hour is the actual of the hour before. A method that reads the
    whole day's forecast could take the day's errors from it, and would seem to need no reserve.
    """
    known_mw = envelope(forecast_mw, lag_days=2)
    return known_mw, np.maximum(actual_mw + (known_mw - forecast_mw)[:, None], 0)
