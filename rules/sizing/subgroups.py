"""What a part of the pool would need as a pool of its own.

A sizing method gives a figure for each member and one for all. A group's saving lies between, by how far its
members' errors cancel: that follows from their stand-alone requirements and the correlations of their recent
errors, and is scaled so that the whole pool gets the saving that the method found. It is all in whole numbers, or
in single operations that round alike on every machine, so a replay needs no tolerance.
"""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from math import isqrt

import numpy as np
from numpy.typing import NDArray

from rules.record import Record
from rules.sizing.history import GENERATING, Archive
from rules.sizing.learning.groups import CAUTION_HOURS, CLIP_SCALES
from rules.sizing.past import Past

WINDOW_DAYS = 90
_WHOLE = 1000
# To which a member's mean error is scaled, and then the sum of all requirements; products must fit 63 bits.
_MEAN_ERROR_UNITS = 64
_ALL_STANDALONE_UNITS = 2**26


class Correlations(Record, frozen=True):
    """In thousandths, and never negative: errors that offset each other are not relied on."""

    rows: dict[str, int]
    thousandths: NDArray[np.int64]


def correlations(archive: Archive, day: date, members: Sequence[str]) -> Correlations:
    """Pair by pair, over the hours that both have. Members that have shared few are taken to err together."""
    past = Past(archive, day)
    errors, known = (np.array(each) for each in zip(*(_errors(past, name) for name in members), strict=True))
    # Whole numbers this small are summed exactly, in any order.
    squares, shared_hours = errors**2 @ known.T, known @ known.T
    measured = np.maximum(errors @ errors.T, 0) / np.maximum(np.sqrt(squares * squares.T), 1)
    cautious = np.ceil(_WHOLE * (shared_hours * measured + CAUTION_HOURS) / (shared_hours + CAUTION_HOURS))
    np.fill_diagonal(cautious, _WHOLE)
    rows = {name: row for row, name in enumerate(members)}
    return Correlations(rows, np.minimum(cautious, _WHOLE).astype(np.int64))


class Subgroups:
    """For one product and hour."""

    def __init__(self, sized_kw: int, standalone_kw: Mapping[str, int], correlations: Correlations) -> None:
        self._standalone_kw, self._correlations = standalone_kw, correlations
        self._unit_kw = sum(standalone_kw.values()) // _ALL_STANDALONE_UNITS + 1
        self._saving_kw = max(0, sum(standalone_kw.values()) - sized_kw)
        self._all_cancelling: int | None = None

    def sized_kw(self, group: Collection[str]) -> int:
        alone_kw = sum(self._standalone_kw[name] for name in group)
        if len(group) == len(self._standalone_kw):
            return alone_kw - self._saving_kw
        if self._all_cancelling is None:
            self._all_cancelling = self._cancelling(self._standalone_kw)
        cancelling = min(self._cancelling(group), self._all_cancelling)
        return alone_kw - self._saving_kw * cancelling // (self._all_cancelling or 1)

    def _cancelling(self, group: Collection[str]) -> int:
        rows, thousandths = self._correlations.rows, self._correlations.thousandths
        sizes = np.zeros(len(rows), dtype=np.int64)
        for name in group:
            sizes[rows[name]] = self._standalone_kw[name] // self._unit_kw
        return int(sizes.sum()) - isqrt(int(sizes @ thousandths @ sizes) // _WHOLE)


def _errors(past: Past, member: str) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Its hourly errors of solar and wind against their mean size, and which hours it has."""
    window = past.window(member, past.first_of(WINDOW_DAYS))
    forecast_kw, actual_kw = (
        np.rint(each[GENERATING] * 1000) for each in (window.forecast_mw, window.actual_mw)
    )
    by_resource_kw = forecast_kw - actual_kw.sum(axis=2) // actual_kw.shape[2]
    known = np.isfinite(by_resource_kw).any(axis=0)
    errors_kw = np.nansum(by_resource_kw, axis=0)
    mean_kw = max(1, np.abs(errors_kw).sum() // max(1, known.sum()))
    most = CLIP_SCALES * _MEAN_ERROR_UNITS
    return np.clip(np.rint(errors_kw * _MEAN_ERROR_UNITS / mean_kw), -most, most), known.astype(np.float64)
