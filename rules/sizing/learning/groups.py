"""Compose members into a group: one alone, or the whole pool.

Solar and wind are taken as unrelated; within each, members' scaled residuals have a correlation.
"""

from collections.abc import Iterable
from math import lcm
from typing import NamedTuple

import numpy as np

from rules.sizing.history import Floats, Model, refined
from rules.sizing.learning import tails

# Members that have shared few hours are taken to err together: the hours that this caution counts for.
CAUTION_HOURS = 24
# So that a few wild hours do not decide a correlation.
CLIP_SCALES = 4.0


class Track(NamedTuple):
    """A member's record by hour, with zeros where nothing was learnt.

    Steps lead, because NumPy is slow to reduce a short last axis.
    """

    forecast_mw: Floats  # resource, hour
    residual_mw: Floats  # step within the hour, hour
    scale_mw: Floats  # resource, hour
    scaled: Floats  # resource, hour: the mean residual over its scale


def fit(tracks: Iterable[Track]) -> Model:
    """Correlations and tails. Each hour counts the members that have it."""
    scaled, scales = [], []
    total_mw, forecast_mw = np.zeros((1, 1)), np.zeros((2, 1))
    for track in tracks:
        steps = lcm(len(total_mw), len(track.residual_mw))
        total_mw = refined(total_mw.T, steps).T + refined(track.residual_mw.T, steps).T
        forecast_mw = forecast_mw + track.forecast_mw
        scales.append(track.scale_mw)
        scaled.append(track.scaled)
    scales_mw = np.stack(scales, axis=1)
    correlation = np.array(
        [_correlation(*each) for each in zip(np.stack(scaled, axis=1), scales_mw, strict=True)]
    )
    scale_mw, terms = composed(variances(correlation, scales_mw), forecast_mw)
    residuals_mw = np.array([total_mw.max(axis=0), -total_mw.min(axis=0)])
    return {"correlation": correlation, **tails.fit(residuals_mw, scale_mw, terms)}


def variances(correlation: Floats, scales_mw: Floats) -> Floats:
    """Each member's part in the group's squared scale, by resource, member and hour."""
    return scales_mw * (correlation @ scales_mw)


def composed(parts: Floats, forecast_mw: Floats) -> tuple[Floats, Floats]:
    """The group's scale in MW, and the terms for its tails."""
    by_resource = np.maximum(parts.sum(axis=1), 0)
    scale_mw = np.sqrt(by_resource.sum(axis=0))
    return scale_mw, tails.situation(forecast_mw, np.sqrt(by_resource), scale_mw)


def _correlation(scaled: Floats, scales_mw: Floats) -> Floats:
    """Pair by pair over the hours that both have, weighted by their scales so that nights hardly count."""
    if len(scaled) == 1:
        return np.ones((1, 1))
    weights = scales_mw / (scales_mw.max(axis=1, keepdims=True) + 1e-9)
    values = np.clip(scaled, -CLIP_SCALES, CLIP_SCALES) * weights
    known = (scales_mw > 0).astype(np.float64)
    squares, shared_hours = values**2 @ known.T, known @ known.T
    measured = values @ values.T / (np.sqrt(squares * squares.T) + 1e-9)
    # Errors that offset each other are not relied on.
    correlation = (shared_hours * np.maximum(measured, 0) + CAUTION_HOURS) / (shared_hours + CAUTION_HOURS)
    np.fill_diagonal(correlation, 1)
    return np.asarray(correlation)
