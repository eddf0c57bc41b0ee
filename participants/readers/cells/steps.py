"""How long intervals are, where only their labels show it."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from functools import lru_cache
from itertools import groupby
from operator import sub
from typing import get_args

from rules.messages.series import StepMinutes

MINUTE = timedelta(minutes=1)
HOUR_SECONDS = 3600
STEPS_MINUTES: tuple[StepMinutes, ...] = get_args(StepMinutes)
STEPS_SECONDS = frozenset(60 * minutes for minutes in STEPS_MINUTES)
STEPS_TEXT = f"{', '.join(map(str, STEPS_MINUTES))} minutes"

_DURATION = re.compile(r"PT(?:(\d{1,3})H)?(?:(\d{1,4})M)?(?:(\d{1,6})S)?", re.IGNORECASE)
# So many longer gaps in a row, all alike, are another resolution and not missing rows.
_GAPS_THAT_MAKE_A_STEP = 3


@lru_cache(maxsize=64)
def duration_seconds(text: str) -> int | None:
    """Of an ISO 8601 duration like PT15M."""
    match = _DURATION.fullmatch(text)
    return match and sum(
        int(part or 0) * unit for part, unit in zip(match.groups(), (3600, 60, 1), strict=True)
    )


def usual_gap(labels: Iterable[int]) -> int | None:
    """The commonest distance of up to an hour between labels, or else the shortest."""
    gaps = Counter(_gaps(sorted(dict.fromkeys(labels))))
    return min(
        gaps, key=lambda gap: (gap > HOUR_SECONDS, -gaps[gap] * (gap <= HOUR_SECONDS), gap), default=None
    )


def lengths_from_starts(starts: Sequence[int], usual: int, backwards: bool) -> dict[int, int]:
    """The length of the interval at each of some ordered, distinct starts.

    A longer gap is missing rows, unless the resolution plainly changes: several such gaps follow each
    other, or whole hours open the series. `backwards` says that it runs from the latest to the earliest.
    """
    runs = [(gap, len(list(run))) for gap, run in groupby(_gaps(starts))]
    lengths, at, length = {}, 0, min((gap for gap, _ in runs if gap in STEPS_SECONDS), default=usual)
    finest, opening = length, len(runs) - 1 if backwards else 0
    for place, (gap, count) in enumerate(runs):
        opens = place == opening and gap == HOUR_SECONDS and starts[at] % HOUR_SECONDS == 0
        is_step = gap in STEPS_SECONDS and (count >= _GAPS_THAT_MAKE_A_STEP or opens)
        length = gap if is_step else _fitting(gap, length, finest)
        lengths.update(dict.fromkeys(starts[at : at + count], length))
        at += count
    return lengths | dict.fromkeys(starts[-1:], length)


def _gaps(starts: Sequence[int]) -> Iterator[int]:
    return map(sub, starts[1:], starts)


def _fitting(gap: int, before: int, finest: int) -> int:
    return before if gap % before == 0 else finest
