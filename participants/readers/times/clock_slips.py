"""Rows that a slip of the clock stamped ahead, as against a file whose zone or clock is wrong throughout.

Such a file runs on through the present without a break. Its earlier rows would pass for the present, so none of
its rows may be taken for a stray.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise

from participants.readers.cells.steps import HOUR_SECONDS

# No wrong zone puts a row further ahead.
_MOST_AHEAD_S = 27 * HOUR_SECONDS
_STEPS_IN_A_BREAK = 2


def usual_minutes(stamps_s: Iterable[int]) -> int | None:
    gaps = Counter(round((later - earlier) / 60) for earlier, later in pairwise(stamps_s))
    return min(gaps, key=lambda minutes: (-gaps[minutes], minutes), default=None)


def likely_step_s(stamps_s: Iterable[int]) -> int:
    minutes = usual_minutes(sorted(set(stamps_s)))
    return HOUR_SECONDS if minutes is None else min(HOUR_SECONDS, 60 * max(1, minutes))


def strays(stamps: dict[int, int], latest_s: int) -> set[int]:
    """Of one series' rows, in the file's order. No sound row is stamped after `latest_s`."""
    found = {row for row, at in stamps.items() if at >= latest_s + _MOST_AHEAD_S}
    rows = [row for row in stamps if row not in found]
    if not rows:
        return set()
    step_s, times_s = likely_step_s(stamps[row] for row in rows), [stamps[row] for row in rows]
    if sum((later < earlier) - (later > earlier) for earlier, later in pairwise(times_s)) > 0:
        rows, times_s = rows[::-1], times_s[::-1]
    found |= {rows[at] for at in _excursions(times_s, step_s)}
    alone_s = _alone_ahead({stamps[row] for row in rows if row not in found}, step_s, latest_s)
    return found | {row for row in rows if stamps[row] in alone_s}


def _excursions(times_s: Sequence[int], step_s: int) -> Iterable[int]:
    """The clock jumped ahead, and came back to where it would have been. That still shows when their time comes."""
    jump, newest_s, before_jump_s = 0, times_s[0], 0
    for at, (earlier, later) in enumerate(pairwise(times_s), 1):
        if later - newest_s > _STEPS_IN_A_BREAK * step_s:
            jump, before_jump_s = at, newest_s
        elif jump and later < earlier:
            missing_s, lasted_s = later - before_jump_s, earlier - times_s[jump]
            if times_s[jump] - later > step_s and missing_s >= lasted_s:
                yield from range(jump, at)
                newest_s = later
            jump = 0
        newest_s = max(newest_s, later)


def _alone_ahead(times_s: set[int], step_s: int, latest_s: int) -> set[int]:
    """Times ahead that are each far from every other, if most of the file is not ahead."""
    ordered = sorted(times_s)
    ahead = [at for at in ordered if at > latest_s]
    is_apart = all(
        later - earlier > _STEPS_IN_A_BREAK * step_s
        for earlier, later in pairwise(ordered[-len(ahead) - 1 :])
    )
    return set(ahead) if is_apart and 2 * len(ahead) < len(ordered) else set()
