"""Fit an outlook's weights to a member's own past, a day at a time.

Both fits are least squares, with each block weighed by the miss expected of it, old days fading, and a
pull towards the unfitted weights. The sums are integers and are solved exactly, so a replay needs no tolerance.
"""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from rules.calendar import SLOTS_PER_BLOCK
from rules.shortfall import Series
from rules.telemetry.course import EVE_SLOTS, Course
from rules.telemetry.outlook import BLOCKS_PER_DAY, UNIT, Weights, block_of_day, terms_for

# A day loses one part in so many each day: half in 60 days for the weights, and in 5 for what is usual.
_FIT_MEMORY_DAYS = 87
_USUAL_MEMORY_DAYS = 8
# The unfitted weights count as this many blocks.
_PRIOR_BLOCKS = 30
# A residual counts as at most this many expected misses, so that one trip does not bend the fit.
_MOST_MISSES = 8
_MOST_WEIGHT = 8 * UNIT
# Terms are summed in these parts of the expected miss, and bounded so that the sums fit in 64 bits.
_PARTS = 1 << 10
_MOST_PARTS = 1 << 20

_UNFITTED = Weights()
_Matrix = list[list[int]]


class Learner(Struct):
    weights: Weights = _UNFITTED
    # For each fit: the products of its terms with each other and, in the last column, with what it predicts.
    drift_sums: _Matrix = []
    miss_sums: _Matrix = []

    def learn(self, course: Course, used: Weights, slots_kw: Series, lead_slots: int) -> None:
        """Add one day's deviations. `used` are the weights that its outlooks had."""
        drift_rows, miss_rows = [], []
        drifts_kw: dict[int, int] = {}
        misses_kw: dict[int, int] = {}
        for block in range(0, course.slots, SLOTS_PER_BLOCK):
            came_kw = slots_kw[EVE_SLOTS + block : EVE_SLOTS + block + SLOTS_PER_BLOCK]
            terms = None if None in came_kw else terms_for(course, used, slots_kw, block - lead_slots, block)
            if terms is None or terms.jumped:
                continue
            drift_kw = sum(filter(None, came_kw)) // SLOTS_PER_BLOCK - terms.deviation_kw
            expected_kw, scale_kw = terms.drift_kw(used), terms.miss_kw(used, course)
            residual_kw = max(-_MOST_MISSES * scale_kw, min(drift_kw - expected_kw, _MOST_MISSES * scale_kw))
            drift_rows.append((*terms.drift, expected_kw + residual_kw, scale_kw))
            miss_rows.append((*terms.miss, abs(residual_kw), scale_kw))
            time_of_day = block_of_day(course, block)
            drifts_kw[time_of_day], misses_kw[time_of_day] = expected_kw + residual_kw, abs(residual_kw)
        if not drift_rows:
            return
        self.drift_sums, self.miss_sums = (
            _added(self.drift_sums, drift_rows),
            _added(self.miss_sums, miss_rows),
        )
        days = self.weights.days_learnt + 1
        self.weights = Weights(
            _fitted(self.drift_sums, _UNFITTED.drift),
            _fitted_above_zero(self.miss_sums, _UNFITTED.miss),
            _blended(self.weights.usual_drift_kw, drifts_kw, days, neighbours=1),
            _blended(self.weights.usual_miss_kw, misses_kw, days, neighbours=2),
            days,
        )


def _added(sums: _Matrix, rows: Sequence[tuple[int, ...]]) -> _Matrix:
    """Each row ends with its scale."""
    table: NDArray[np.int64] = np.array(rows, dtype=np.int64)
    scaled = (table[:, :-1] * _PARTS // table[:, -1:]).clip(-_MOST_PARTS, _MOST_PARTS)
    products = scaled[:, :-1].T @ scaled
    if sums:
        products += np.array(sums, dtype=np.int64) * (_FIT_MEMORY_DAYS - 1) // _FIT_MEMORY_DAYS
    added: _Matrix = products.tolist()
    return added


def _fitted_above_zero(sums: _Matrix, unfitted: tuple[int, ...]) -> tuple[int, ...]:
    """A term that would get a weight below zero is left out, and the others are fitted again."""
    kept = list(range(len(unfitted)))
    while True:
        part = [[sums[row][column] for column in (*kept, -1)] for row in kept]
        weights = dict(zip(kept, _fitted(part, tuple(unfitted[row] for row in kept)), strict=True))
        kept = [row for row, weight in weights.items() if weight >= 0]
        if len(kept) == len(weights):
            return tuple(weights.get(row, 0) for row in range(len(unfitted)))


def _fitted(sums: _Matrix, unfitted: tuple[int, ...]) -> tuple[int, ...]:
    """By Bareiss's elimination, in which every division is exact. The prior keeps each pivot above zero."""
    prior = _PRIOR_BLOCKS * _PARTS**2
    rows = [[*row[:-1], row[-1] * UNIT + prior * weight] for row, weight in zip(sums, unfitted, strict=True)]
    for position, row in enumerate(rows):
        row[position] += prior
    divisor = 1
    for position in range(len(rows)):
        pivots = rows[position]
        pivot = pivots[position]
        rows = [
            row
            if row is pivots
            else [
                (pivot * each - row[position] * above) // divisor
                for each, above in zip(row, pivots, strict=True)
            ]
            for row in rows
        ]
        divisor = pivot
    return tuple(max(-_MOST_WEIGHT, min(row[-1] // divisor, _MOST_WEIGHT)) for row in rows)


def _blended(
    usual_kw: tuple[int, ...], seen_kw: dict[int, int], days: int, neighbours: int
) -> tuple[int, ...]:
    """Move each block's usual figure towards the mean of what was seen around that time."""
    blended_kw = []
    for block, kw in enumerate(usual_kw):
        around = ((block + offset) % BLOCKS_PER_DAY for offset in range(-neighbours, neighbours + 1))
        near_kw = [seen_kw[each] for each in around if each in seen_kw]
        blended_kw.append(
            kw + (sum(near_kw) // len(near_kw) - kw) // min(days, _USUAL_MEMORY_DAYS) if near_kw else kw
        )
    return tuple(blended_kw)
