"""What the methods that read a percentile straight off past errors have in common."""

from collections.abc import Iterable
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from rules.sizing.history import USABLE_HOURS, Floats
from rules.sizing.method import Level
from rules.sizing.past import LOAD, Span, Window

Hours = NDArray[np.bool_]


def shortfall_mw(window: Window, rows: Iterable[int]) -> Floats:
    """Of these resources together, by hour and step. Load falls short by exceeding its forecast."""
    parts_mw = [
        (window.forecast_mw[row, :, None] - window.actual_mw[row]) * (-1 if row == LOAD else 1)
        for row in rows
    ]
    return np.asarray(np.sum(parts_mw, axis=0))


def hourly_errors(shortfalls: Floats, level: Level) -> Floats:
    """Each hour's largest deviation in the product's direction; NaN unless it has all its steps."""
    return np.asarray(shortfalls.max(axis=1) if level.product.direction == "up" else -shortfalls.min(axis=1))


def percentile(errors: Floats, level: Level) -> float:
    """What covers the level's share of the known errors. Never negative, and zero where none is known."""
    known = errors[np.isfinite(errors)]
    return max(0.0, float(np.quantile(known, NormalDist().cdf(level.sigmas)))) if len(known) else 0.0


def days_with(hours: Hours, span: Span, least_hours: int = USABLE_HOURS) -> int:
    """How many days hold enough of these hours to count."""
    return int((np.add.reduceat(hours, span.day_starts) >= least_hours).sum())


def metered_finely(window: Window) -> Hours:
    """The hours in which some reading moves. The others are hourly readings, held flat."""
    return np.asarray((np.ptp(window.actual_mw, axis=2) > 0).any(axis=0))
