"""Each resource's bias and scale, by ridge regressions that take in a day at a time and slowly forget.

An error is forecast minus actual. Its bias is its mean, and its scale its mean distance from that.
Arrays run over member and resource first, so that many members learn at once.
"""

import numpy as np

from rules.record import Record
from rules.sizing.history import Floats, Model
from rules.sizing.learning.terms import TERMS, Conditions, solar_terms, wind_terms

# Half-lives.
BIAS_DAYS = 180
SCALE_DAYS = 180
PEAK_DAYS = 730
ENVELOPE_DAYS = 45
USUAL_DAYS = 4
SURPRISE_DAYS = 7

BIAS_RIDGE = 100.0
SCALE_RIDGE = 1000.0
# A bias learnt from a few days is mostly noise. After so many days half of it is believed.
DOUBT_DAYS = 7
# Surprise is by what share recent errors have exceeded their scale. The scale follows it to this power.
SURPRISE_POWER = 0.4
# No hour is learnt as further from its bias than so many scales.
OUTLIER_SCALES = 6.0
# No hour is weighted as if its scale were under this share of the peak.
WEIGHT_SCALE = 0.015
# Two scales, each a share of the peak plus a share of the root of output. The first is that of a resource
# without a past. The second is the least, since a calm spell says little about the next storm.
FIRST_SCALE = np.pad([0.01, 0.1], (0, TERMS - 2))
LEAST_SCALE = np.pad([0.001, 0.03], (0, TERMS - 2))
SPREAD_RIDGE = 20.0
# What a member's quantiles can do to its scale, at most.
SPREAD_FACTORS = (0.5, 2.5)

_SHAPES = {
    "peak_mw": (1,),
    "envelope_mw": (24,),
    "best_mw": (24,),
    "usual_mw": (24,),
    "missed_mw": (24,),
    "bias_equations": (TERMS, TERMS + 1),
    "scale_equations": (TERMS, TERMS + 1),
    "spread_equations": (2, 3),
    "surprise": (1,),
    "days": (1,),
}


class Prediction(Record, frozen=True):
    """The errors to expect on a day, and the working that learning from it needs."""

    bias_mw: Floats
    scale_mw: Floats
    peak_mw: Floats
    bias_terms: Floats
    scale_terms: Floats
    plain_scale: Floats  # as a share of the peak, before quantiles and surprise


def untaught() -> Model:
    """The state of one member that has learnt nothing."""
    return {name: np.zeros((2, *shape)) for name, shape in _SHAPES.items()}


def predict(state: Model, forecast_mw: Floats, spread_mw: Floats, clock: tuple[int, ...]) -> Prediction:
    """Where a forecast is missing the figures mean nothing."""
    forecast_mw = _bridged(forecast_mw)
    peak_mw = np.maximum(state["peak_mw"], forecast_mw.max(axis=2, keepdims=True))
    recent_mw = [state[name][..., clock] for name in ("envelope_mw", "best_mw", "usual_mw", "missed_mw")]
    solar, wind = np.moveaxis(_share(np.array([forecast_mw, *recent_mw]), peak_mw), 2, 0)
    terms = solar_terms(Conditions(clock, *solar)), wind_terms(Conditions(clock, *wind))
    bias_terms, scale_terms = (np.stack(pair, axis=1) for pair in zip(*terms, strict=True))
    bias = _fitted(state["bias_equations"], bias_terms, BIAS_RIDGE, np.zeros(TERMS))
    bias *= state["days"] ** 2 / (state["days"] ** 2 + DOUBT_DAYS**2)
    scale = _fitted(state["scale_equations"], scale_terms, SCALE_RIDGE, FIRST_SCALE)
    scale = np.maximum(scale, LEAST_SCALE @ scale_terms)
    scale_mw = scale * peak_mw
    scale_mw = scale_mw * _spread_factor(state["spread_equations"], _share(spread_mw, scale_mw))
    scale_mw *= np.maximum(1 + state["surprise"], 0.25) ** SURPRISE_POWER
    return Prediction(bias * peak_mw, scale_mw, peak_mw, bias_terms, scale_terms, scale)


def learn(
    state: Model,
    said: Prediction,
    forecast_mw: Floats,
    spread_mw: Floats,
    errors_mw: Floats,
    clock: tuple[int, ...],
) -> Model:
    """The state after one more day. `errors_mw` has the hour's mean, largest and smallest error."""
    known = np.isfinite(errors_mw[0]) & (said.peak_mw > 0)
    mean, largest, smallest = np.where(known, _share(errors_mw - said.bias_mw, said.peak_mw), 0)
    steady_scale = said.plain_scale + WEIGHT_SCALE
    weights, limit = known / steady_scale**2, OUTLIER_SCALES * steady_scale
    error = _share(said.bias_mw, said.peak_mw) + np.clip(mean, -limit, limit)
    distance = np.minimum(np.maximum(largest, -smallest), limit)
    # A gap neither teaches nor makes forget.
    days = known.sum(axis=2, keepdims=True) / known.shape[2]
    plain = (known * said.plain_scale).sum(axis=2, keepdims=True)
    surprise = _share(distance.sum(axis=2, keepdims=True) - plain, plain)

    spread = _share(spread_mw, said.plain_scale * said.peak_mw)
    spread_weights = (known & np.isfinite(spread)) * (said.plain_scale / steady_scale) ** 2
    spread_terms = np.stack([np.ones_like(spread), _tame(spread)], axis=2)
    lessons = {
        "bias_equations": (said.bias_terms, error, weights, BIAS_DAYS),
        "scale_equations": (said.scale_terms, distance, weights, SCALE_DAYS),
        "spread_equations": (spread_terms, distance / said.plain_scale, spread_weights, SCALE_DAYS),
    }
    return {
        **{name: _taught(state[name], days, *lesson) for name, lesson in lessons.items()},
        **_recent(state, forecast_mw, errors_mw[0], clock),
        "days": state["days"] + days,
        "surprise": surprise + (state["surprise"] - surprise) * 0.5 ** (days / SURPRISE_DAYS),
    }


def _recent(state: Model, forecast_mw: Floats, error_mw: Floats, clock: tuple[int, ...]) -> Model:
    """The peak, and what each hour of the clock has lately seen."""
    by_clock = np.minimum(np.searchsorted(clock, range(24)), len(clock) - 1)
    forecast_mw, error_mw = forecast_mw[..., by_clock], error_mw[..., by_clock]
    peak_mw = np.fmax(
        state["peak_mw"] * 0.5 ** (1 / PEAK_DAYS), np.fmax.reduce(forecast_mw, 2, keepdims=True)
    )
    # One absurd reading must not set the peak for years.
    actual_mw = np.minimum(forecast_mw - error_mw, np.where(peak_mw > 0, 1.25 * peak_mw, np.inf))
    kept, fading = 0.5 ** (1 / USUAL_DAYS), 0.5 ** (1 / ENVELOPE_DAYS)
    usual_mw = np.where(np.isnan(forecast_mw), state["usual_mw"], forecast_mw)
    missed_mw = np.where(np.isnan(actual_mw), 0, forecast_mw - actual_mw)
    return {
        "peak_mw": np.fmax(peak_mw, np.fmax.reduce(actual_mw, 2, keepdims=True)),
        "envelope_mw": np.fmax(state["envelope_mw"] * fading, forecast_mw),
        "best_mw": np.fmax(state["best_mw"] * fading, actual_mw),
        "usual_mw": kept * state["usual_mw"] + (1 - kept) * usual_mw,
        "missed_mw": kept * state["missed_mw"] + (1 - kept) * missed_mw,
    }


def _taught(
    equations: Floats, days: Floats, terms: Floats, target: Floats, weights: Floats, half_life_days: float
) -> Floats:
    """Normal equations, with the right-hand side as their last column."""
    both = np.concatenate([terms, target[:, :, None]], axis=2)
    kept = 0.5 ** (days[..., None] / half_life_days)
    return np.asarray(kept * equations + (terms * weights[:, :, None]) @ both.swapaxes(2, 3))


def _fitted(equations: Floats, terms: Floats, ridge: float, first: Floats) -> Floats:
    """The ridge pulls the coefficients toward `first`, and keeps the equations well conditioned."""
    left, right = equations[..., :-1] + ridge * np.eye(TERMS), equations[..., -1:] + ridge * first[:, None]
    return np.asarray((np.linalg.solve(left, right) * terms).sum(axis=2))


def _spread_factor(equations: Floats, spread: Floats) -> Floats:
    """Quantiles count for as much as they have so far told about the size of errors."""
    (hours, spreads, _), (_, squares, products) = np.moveaxis(equations[..., None], (2, 3), (0, 1))
    mean = _share(spreads, hours)
    covariance, variance = products - mean * equations[:, :, 0, 2:], squares - mean * spreads
    slope = np.maximum(covariance, 0) / (variance + SPREAD_RIDGE)
    return np.where(np.isnan(spread), 1, np.clip(1 + slope * (_tame(spread) - mean), *SPREAD_FACTORS))


def _tame(spread: Floats) -> Floats:
    return np.asarray(np.fmin(np.fmax(spread, 0), OUTLIER_SCALES))


def _bridged(forecast_mw: Floats) -> Floats:
    """With the day's mean for a missing hour, so that its neighbours still have their terms."""
    known = np.isfinite(forecast_mw)
    if known.all():
        return forecast_mw
    mean_mw = _share(forecast_mw.sum(axis=2, keepdims=True, where=known), known.sum(axis=2, keepdims=True))
    return np.where(known, forecast_mw, mean_mw)


def _share(part: Floats, whole: Floats) -> Floats:
    """Zero where the whole is."""
    return np.asarray(part / np.where(whole > 0, whole, np.inf))
