"""Forecasts for data that has none: the next hour will be like the last. Actuals are by hour and step."""

import numpy as np

from rules.sizing.clear_sky import envelope_mw
from rules.sizing.history import Floats
from rules.sizing.persistence import hour_errors_mw


def persisted_mw(actual_mw: Floats, *, solar: bool) -> Floats:
    """Solar keeps its clear-sky index, with the envelope of recent output as the clear sky."""
    hourly_mw = actual_mw.mean(axis=1, keepdims=True)
    clear_sky_mw = envelope_mw(hourly_mw)[:-24] if solar else None
    return np.asarray(np.maximum(hourly_mw + hour_errors_mw(hourly_mw, clear_sky_mw), 0).ravel())


def without_hindsight(forecast_mw: Floats, actual_mw: Floats) -> tuple[Floats, Floats]:
    """The same errors, around a forecast that is known a day ahead: the envelope two days before.

    A persistence forecast for one hour is the actual of the hour before. A method that reads the
    whole day's forecast could take the day's errors from it, and would seem to need no reserve.
    """
    known_mw = np.concatenate([np.full(24, np.nan), envelope_mw(forecast_mw)])[: len(forecast_mw)]
    return known_mw, np.maximum(actual_mw + (known_mw - forecast_mw)[:, None], 0)
