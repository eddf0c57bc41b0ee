"""Intervals that are numbered within their day: hours ending, settlement periods, quarter hours."""

import re
from functools import lru_cache

_PERIOD = re.compile(r"(?:[^\W\d_]{1,10}[ _.]?){0,2}?(\d{1,3})(?:\.0+)?\s?([ABX*h])?[시時时]?", re.IGNORECASE)
QUARTER_OF_HOUR = re.compile(r"H(\d\d?)Q([1-4])", re.IGNORECASE)


@lru_cache(maxsize=2048)
def parse_period(cell: str) -> tuple[int, str] | None:
    """The number in `7`, `HE07` or `02X`, and A or B if it is marked as a pass of a repeated hour.

    `H2Q1` is the day's fifth quarter hour.
    """
    if quarter := QUARTER_OF_HOUR.fullmatch(cell):
        return (4 * (int(quarter[1]) - 1) + int(quarter[2]), "") if int(quarter[1]) else None
    match = _PERIOD.fullmatch(cell)
    if not match:
        return None
    return int(match[1]), {"": "", "H": "", "A": "A"}.get((match[2] or "").upper(), "B")
