"""Readings that are not on a grid: a few seconds off it, extra ones at sunrise, or finer than any step."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from statistics import median_low
from typing import TypeVar

from participants.readers.cells.steps import FINEST_SECONDS, STEPS_SECONDS, gap_counts, usual_gap
from participants.readers.cells.timestamps import DAY_SECONDS
from participants.readers.times.wall_clock import WallClock

Number = TypeVar("Number", float, Decimal)

# What a row holds, in the columns that are read.
EMPTY, ZERO, FILLED = 0, 1, 2

_FEW_SECONDS = 29
_MOST_EXTRAS = 0.3


def snap(clock: WallClock, rows: Sequence[int], step: int | None) -> list[str]:
    """Move times onto the mark that they nearly name, unless another row is on it or rows are closer than marks."""
    moved = list[int]()
    for mark in dict.fromkeys((step or FINEST_SECONDS, FINEST_SECONDS, 60)):
        slack = max(60, mark // 10) if mark == step else min(_FEW_SECONDS, mark // 5)
        shifts = {row: _nearest(wall, mark) - wall for row in rows if (wall := clock.walls[row]) % mark}
        near = {row: shift for row, shift in shifts.items() if abs(shift) <= slack}
        if not shifts:
            break
        # Rows that keep another beat come near a mark now and then.
        if not near or len(shifts) - len(near) > _MOST_EXTRAS * len(rows):
            continue
        gaps = gap_counts(walls := clock.walls_of(rows))
        usual = median_low(gaps.elements()) if gaps else mark
        if usual < 0.8 * mark or (mark < FINEST_SECONDS <= usual and not step):
            continue
        taken = {wall for wall in walls if not wall % mark}
        for row, shift in near.items():
            if clock.walls[row] + shift not in taken:
                clock.walls[row] += shift
                moved.append(abs(shift))
    for row in rows if moved and clock.lengths else ():
        if (length := clock.lengths[row]) and abs(
            _nearest(length, FINEST_SECONDS) - length
        ) <= 2 * _FEW_SECONDS:
            clock.lengths[row] = _nearest(length, FINEST_SECONDS) or length
    return [f"times set onto their step, by up to {max(moved)} s: {len(moved):,}"] if moved else []


def _nearest(seconds: int, mark: int) -> int:
    return (seconds + mark // 2) // mark * mark


def without_extras(
    clock: WallClock, rows: Sequence[int], held: Sequence[int]
) -> tuple[Sequence[int], list[str]]:
    """An even series may have a few readings between its steps, or a zero at each sunrise and sunset."""
    gaps = gap_counts(walls := clock.walls_of(rows))
    step = usual_gap(gaps)
    if clock.lengths or step not in STEPS_SECONDS or not any(gap % step for gap in gaps):
        return rows, []
    phase = Counter(wall % step for wall in walls).most_common(1)[0][0]
    even = {wall for wall in walls if wall % step == phase}
    extras = {
        row: wall - (wall - phase) % step for row, wall in zip(rows, walls, strict=True) if wall not in even
    }
    floors = set(extras.values())

    def is_extra(row: int, floor: int) -> bool:
        is_between = floor in even and floor + step in even
        if clock.walls[row] % FINEST_SECONDS:
            return is_between or held[row] != FILLED or bool(clock.walls[row] % 60)
        # On a five-minute mark it may belong to a finer step.
        return held[row] != FILLED and not {floor - step, floor + step} & floors

    # A winter's day is short, and still has its sunrise and its sunset.
    most = max(_MOST_EXTRAS * len(rows), min(2 * len({wall // DAY_SECONDS for wall in even}), len(even) - 1))
    if len(extras) > most or not all(map(is_extra, extras, extras.values())):
        return rows, []
    return [row for row in rows if row not in extras], [
        f"readings between the steps left out: {len(extras):,}"
    ]


def uneven_lengths(instants: Sequence[int], step: int) -> dict[int, int]:
    """How long each of some ordered, distinct readings holds: until the next, but not across a break."""
    gaps = [later - earlier for earlier, later in pairwise(instants)]
    usual = median_low(gaps) if gaps else step
    # A logger keeps its own beat, so that a longer gap is a lost reading. A historian writes when a value changes.
    is_steady = 2 * sum(10 * abs(gap - usual) <= usual for gap in gaps) > len(gaps)
    if is_steady and usual > _FEW_SECONDS:
        usual = _nearest(usual, 60) if 10 * abs(_nearest(usual, 60) - usual) <= usual else usual
    longest = 0 if is_steady else max(step, 2 * usual)
    lengths = (gap if gap <= longest or 2 * gap <= usual else usual for gap in (*gaps, usual))
    return dict(zip(instants, lengths, strict=True))


def averaged(
    starts: Sequence[int],
    lengths: Sequence[int],
    values: Sequence[Number],
    step: int,
    phase: int,
    least_s: int | None = None,
) -> tuple["array[int]", list[Number], int]:
    """Means over each step, weighted by time; and how many steps are left out for being covered too little.

    That is for under `least_s`, or by default for under half.
    """
    sums, covered = dict[int, Number](), defaultdict[int, int](int)
    for start, length, value in zip(starts, lengths, values, strict=True):
        for mark in range(start - (start - phase) % step, start + length, step):
            seconds = min(start + length, mark + step) - max(start, mark)
            sums[mark] = sums[mark] + value * seconds if mark in sums else value * seconds
            covered[mark] += seconds
    marks = array("q", sorted(mark for mark, seconds in covered.items() if seconds >= (least_s or step / 2)))
    return marks, [sums[mark] / covered[mark] for mark in marks], len(covered) - len(marks)
