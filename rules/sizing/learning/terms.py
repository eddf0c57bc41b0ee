"""The terms on which a day's errors are regressed. Power is a share of the resource's recent peak."""

from functools import lru_cache

import numpy as np

from rules.record import Record
from rules.sizing.history import Floats

TERMS = 14
# Keeps ratios tame at dawn and dusk.
_TWILIGHT = 0.02


class Conditions(Record, frozen=True):
    """What is known of one resource a day ahead, by member and hour."""

    clock: tuple[int, ...]
    output: Floats  # the forecast
    envelope: Floats  # the largest recent forecast at this hour of the clock
    best: Floats  # the largest recent reading
    usual: Floats  # the mean recent forecast
    missed: Floats  # the mean recent error


def solar_terms(known: Conditions) -> tuple[Floats, Floats]:
    """For the bias and for the scale, each by member, term and hour. The scale's begin with 1 and √u."""
    u, envelope = known.output, np.maximum(known.envelope, known.output)
    root, ramp, waves = np.sqrt(u), _ramp(u), _waves(known.clock)
    clearness = u / (envelope + _TWILIGHT)
    shared = [root, u, u * u, envelope, u * clearness, known.best, root * waves[0], root * waves[1]]
    bias = [*shared, ramp, known.missed, known.usual, u * _day_mean(u), _smooth(u) - u]
    scale = [1.0, *shared, np.abs(ramp), ramp, np.abs(known.missed), np.sqrt(envelope), u * _day_mean(u)]
    return _stacked(bias, u), _stacked(scale, u)


def wind_terms(known: Conditions) -> tuple[Floats, Floats]:
    u = known.output
    root, ramp, waves, mean = np.sqrt(u), _ramp(u), _waves(known.clock), _day_mean(u)
    shared: list[Floats | float] = [
        1.0,
        root,
        u,
        u * u,
        mean,
        root * waves[0],
        root * waves[1],
        root * waves[2],
    ]
    bias = [
        *shared,
        root * waves[3],
        ramp,
        _smooth(u) - u,
        known.missed,
        _day_mean(known.missed),
        known.usual,
    ]
    swing = _day_mean(np.abs(u - mean))
    # Later hours are forecast from further ahead.
    lead = root * np.array(known.clock) / 24
    scale = [*shared, np.abs(ramp), _smooth(np.abs(ramp)), swing, ramp, lead, np.abs(_smooth(u) - u)]
    return _stacked(bias, u), _stacked(scale, u)


def _stacked(terms: list[Floats | float], like: Floats) -> Floats:
    """Padded with zeros, so that all regressions can be solved at once."""
    stack = np.zeros((len(like), TERMS, like.shape[1]))
    for row, term in enumerate(terms):
        stack[:, row] = term
    return stack


def _day_mean(hourly: Floats) -> Floats:
    return np.asarray(hourly.sum(axis=1, keepdims=True) / hourly.shape[1])


def _ramp(hourly: Floats) -> Floats:
    return hourly @ _differences(hourly.shape[1])


def _smooth(hourly: Floats) -> Floats:
    return hourly @ _neighbours(hourly.shape[1])


@lru_cache
def _differences(hours: int) -> Floats:
    return np.asarray(np.gradient(np.eye(hours), axis=1))


@lru_cache
def _neighbours(hours: int) -> Floats:
    """A bell of weights, two hours wide."""
    bell = np.exp(-0.5 * (np.subtract.outer(range(hours), range(hours)) / 2) ** 2)
    return np.asarray(bell / bell.sum(axis=0))


@lru_cache
def _waves(clock: tuple[int, ...]) -> Floats:
    angle = np.array(clock) * 2 * np.pi / 24
    return np.array([np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)])
