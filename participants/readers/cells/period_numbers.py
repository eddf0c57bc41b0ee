"""Intervals that are numbered within their day: hours ending, settlement periods, quarter hours."""

import re
from collections.abc import Collection
from functools import lru_cache

from participants.readers.cells.steps import HOUR_SECONDS, STEPS_SECONDS
from participants.readers.cells.timestamps import DAY_SECONDS
from participants.readers.cells.words import HOUR, LABEL_WORDS, meaning, says, words
from participants.readers.options import Label, ReadOptions

_PERIOD = re.compile(r"(?:[^\W\d_]{1,10}[ _.]?){0,2}?(\d{1,3})(?:\.0+)?\s?([ABX*h])?[시時时]?", re.IGNORECASE)


@lru_cache(maxsize=2048)
def parse_period(cell: str) -> tuple[int, str] | None:
    """The number in `7`, `HE07` or `02X`, and A or B if it is marked as a pass of a repeated hour."""
    match = _PERIOD.fullmatch(cell)
    if not match:
        return None
    return int(match[1]), {"": "", "H": "", "A": "A"}.get((match[2] or "").upper(), "B")


def period_seconds(name: str, numbers: Collection[int], options: ReadOptions) -> int | None:
    """From the name, or from how many make a day."""
    count = max(numbers) + (0 in numbers)
    if says(name, HOUR) and count <= 25 and not re.search("half|quarter", words(name)):
        return HOUR_SECONDS
    if options.step:
        return 60 * options.step
    whole_days = (step for step in STEPS_SECONDS if abs(count * step - DAY_SECONDS) <= HOUR_SECONDS)
    if re.search(r"settlement ?period|\bsp\b|half", words(name)) and count <= 50:
        return HOUR_SECONDS // 2
    return next(whole_days, None) if min(numbers) <= 1 or len(numbers) > count // 2 else None


def period_label(name: str, numbers: Collection[int], options: ReadOptions) -> Label | None:
    """Counted from 1, a number names the end of its interval; from 0, the start."""
    is_hour = says(name, HOUR) and max(numbers) <= 25
    stated = options.label or meaning(name, LABEL_WORDS)
    if stated and is_hour:
        return stated
    if 0 in numbers:
        return "start"
    # Hours 1 to 23 are a whole day only when the clocks go forward; one of 0 to 23 would have its 0.
    return "end" if not is_hour or max(numbers) >= 24 or len(set(numbers)) == 23 else None
