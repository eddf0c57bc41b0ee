"""How many scales a series must hold at each level, from the residuals of its track record."""

from statistics import NormalDist

import numpy as np

from rules.sizing.history import Floats, Model

SIGMAS = np.linspace(0, 4.5, 46)
_CHANCES = np.array([NormalDist().cdf(-sigmas) for sigmas in SIGMAS])
# A heavy-tailed curve that a short record leans on, and the hours of record that it counts for.
FIRST_MULTIPLES = 1.15 * SIGMAS + 0.065 * SIGMAS**3
FIRST_HOURS = 2000
# Beyond this chance the tail is a generalised Pareto of this shape.
TAIL_CHANCE = 0.01
TAIL_SHAPE = 0.05
OUTLIER_SCALES = 20.0
# Skew is learnt from residuals beyond one scale, and stretches the multiple to this power.
SKEW_POWER = 0.35
SKEW_RIDGE = 30.0
# A forecast of so many scales has half of all the room to fall.
ROOM_SCALES = 4.0


def situation(forecast_mw: Floats, scales_mw: Floats, scale_mw: Floats) -> Floats:
    """Terms by hour that bear on skew: the room to fall, and solar's part in the risk."""
    total_mw = forecast_mw.sum(axis=0)
    room = total_mw / (total_mw + ROOM_SCALES * scale_mw + 1e-9)
    solar = (scales_mw[0] / (scale_mw + 1e-9)) ** 2
    return np.array([room, solar, room * solar])


def fit(residuals_mw: Floats, scale_mw: Floats, terms: Floats) -> Model:
    """`residuals_mw` is by direction and hour, with NaN in gaps."""
    known = np.isfinite(residuals_mw[0]) & (scale_mw > 0)
    hours = int(known.sum())
    if not hours:
        return {"multiples": np.tile(FIRST_MULTIPLES, (2, 1)), "skew": np.zeros((2, len(terms) + 1))}
    scaled = np.clip(residuals_mw.compress(known, axis=1) / scale_mw[known], -OUTLIER_SCALES, OUTLIER_SCALES)
    terms = terms.compress(known, axis=1)
    skew = _skew(scaled, terms)
    ranked = np.sort(scaled / _stretch(skew, terms))
    trust = hours / (hours + FIRST_HOURS)
    multiples = trust * np.array([_multiples(row) for row in ranked]) + (1 - trust) * FIRST_MULTIPLES
    return {"multiples": multiples, "skew": skew}


def reach(model: Model, terms: Floats, direction: int, sigmas: float) -> Floats:
    """The multiple of the scale to hold in each hour."""
    multiple = np.interp(sigmas, SIGMAS, model["multiples"][direction])
    return np.asarray(multiple * _stretch(model["skew"][direction], terms))


def _skew(scaled: Floats, terms: Floats) -> Floats:
    """By direction, a regression of how far residuals overshoot, relative to their mean overshoot."""
    overshoot = np.clip(scaled - 1, 0, 5)
    overshoot = overshoot / (overshoot.mean(axis=1, keepdims=True) + 0.01)
    centre = terms.mean(axis=1)
    centred = terms - centre[:, None]
    slopes = np.linalg.solve(centred @ centred.T + SKEW_RIDGE * np.eye(len(terms)), centred @ overshoot.T).T
    return np.column_stack([slopes, -slopes @ centre])


def _stretch(skew: Floats, terms: Floats) -> Floats:
    return np.asarray(np.clip(1 + skew[..., :-1] @ terms + skew[..., -1:], 0.3, 3) ** SKEW_POWER)


def _multiples(ranked: Floats) -> Floats:
    """Empirical quantiles in the body and a fitted tail beyond, at each of `SIGMAS`."""
    places = (1 - np.append(_CHANCES, TAIL_CHANCE)) * (len(ranked) - 1)
    *body, threshold = np.interp(places, np.arange(len(ranked)), ranked)
    mean_excess = np.maximum(ranked - threshold, 0).mean() / TAIL_CHANCE
    growth = ((TAIL_CHANCE / _CHANCES) ** TAIL_SHAPE - 1) / TAIL_SHAPE
    tail = threshold + mean_excess * (1 - TAIL_SHAPE) * growth
    return np.asarray(np.where(_CHANCES < TAIL_CHANCE, tail, body))
