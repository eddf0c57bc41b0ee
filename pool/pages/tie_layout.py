"""Place members on a staggered grid, so that ties are short, seldom cross, and pass behind few other members.

A grid keeps names apart whatever the network. The search is seeded and its costs are whole numbers, so the same
ties give the same picture.
"""

from functools import lru_cache
from itertools import count
from math import exp
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Point = tuple[int, int]
_Integers = NDArray[np.int64]

# In pixels of a tie's length.
_CROSSING_COST, _HIDING_COST = 120, 900
_PLACES_PER_MEMBER = 1.4
_TRIES_PER_MEMBER = 500
_FIRST_HEAT, _LAST_HEAT = 400, 15


class Grid(NamedTuple):
    """In pixels. Every other row is shifted by half a column."""

    columns: int
    across: int
    down: int
    box_width: int
    box_height: int


@lru_cache(maxsize=16)
def places(members: tuple[str, ...], ties: tuple[tuple[str, str], ...], grid: Grid) -> dict[str, Point]:
    """The centre of each member's box."""
    points = _points(len(members), grid)
    ends = np.array([[members.index(name) for name in tie] for tie in ties])
    costs = _Costs(points, ends, len(members), grid)
    # The first of these are the members' places, and the rest are empty.
    order, chance = np.arange(len(points)), Random(0)
    cost = costs.of(order)
    best, tries = (cost, order.copy()), _TRIES_PER_MEMBER * len(members)
    for step in range(tries):
        heat = _FIRST_HEAT * (_LAST_HEAT / _FIRST_HEAT) ** (step / tries)
        one, other = int(chance.random() * len(members)), int(chance.random() * len(points))
        order[one], order[other] = order[other], order[one]
        if (tried := costs.of(order)) <= cost or chance.random() < exp((cost - tried) / heat):
            cost = tried
            best = best if best[0] <= cost else (cost, order.copy())
        else:
            order[one], order[other] = order[other], order[one]
    return {name: (int(x), int(y)) for name, (x, y) in zip(members, points[best[1]], strict=False)}


def _points(members: int, grid: Grid) -> _Integers:
    points: list[Point] = []
    for row in count():
        points += [((2 * at + row % 2) * grid.across // 2, row * grid.down) for at in range(grid.columns)]
        if row and len(points) >= _PLACES_PER_MEMBER * members:
            break
    return np.array(points)


class _Costs:
    """Looked up, by the places of a tie's two ends and of a third member."""

    def __init__(self, points: _Integers, ends: _Integers, members: int, grid: Grid) -> None:
        self._ends, self._members = ends, members
        start, end, third = points[:, None, None], points[None, :, None], points[None, None, :]
        along, aside = end - start, third - start
        area = along[..., 0] * aside[..., 1] - along[..., 1] * aside[..., 0]
        self._sides = np.sign(area).astype(np.int8)
        squared = (along**2).sum(axis=-1)
        reach = (np.abs(along[..., 1]) * grid.box_width + np.abs(along[..., 0]) * grid.box_height) // 2
        onward = (along * aside).sum(axis=-1)
        self._hidden = (np.abs(area) <= reach) & (onward > 0) & (onward < squared)
        # A row counts for nearly as much as a column, or the picture would grow tall and thin.
        stretched = along[:, :, 0] * (1, grid.across * 0.9 / grid.down)
        self._lengths = np.rint(np.sqrt((stretched**2).sum(axis=-1))).astype(np.int64)

    def of(self, order: _Integers) -> int:
        starts, ends = order[self._ends].T
        sides = self._sides[starts, ends]
        straddles = sides[:, starts] * sides[:, ends] < 0
        crossings = np.count_nonzero(straddles & straddles.T) // 2
        hidden = np.count_nonzero(self._hidden[starts, ends][:, order[: self._members]])
        return int(self._lengths[starts, ends].sum() + _CROSSING_COST * crossings + _HIDING_COST * hidden)
