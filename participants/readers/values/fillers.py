"""Numbers that a logger writes where it has no reading."""

import re
from collections.abc import Collection

# Nines, eights, and the ends of the ranges of 16 and 32 bits, wherever a scale has put the decimal point.
_DIGITS = re.compile(r"9{4,}|8{5,}|3276[78]|65535|214748364[78]|4294967295")
_NEGATIVE_DIGITS = re.compile(rf"999|{_DIGITS.pattern}")
_FIVE_NINES = re.compile(r"9{5,}(?:\.9*)?")
_SMALLEST = {1: 300, -1: 99}
_FILLER_TO_PEAK = 10
_FIVE_NINES_TO_PEAK = 2
# Whatever its digits, a value is no reading if it is more than any plant gives and dwarfs all others.
_LARGEST_PLANT_MW = 5000
_SPIKE_TO_PEAK = 100
_FEWEST_OTHERS = 3


def fillers_in(numbers: Collection[float]) -> set[float]:
    """Those that look like one, and stand far beyond all others on their side of zero."""
    found = set[float]()
    for side, pattern in ((1, _DIGITS), (-1, _NEGATIVE_DIGITS)):
        top = side * (max if side > 0 else min)(numbers, default=0)
        if not _looks_so(top, side, pattern):
            continue
        sizes = {side * each for each in numbers if side * each > 0}
        alike = {size for size in sizes if _looks_so(size, side, pattern)}
        peak = max(sizes - alike, default=0)
        found |= {
            side * size
            for size in alike
            if size
            > peak * (_FIVE_NINES_TO_PEAK if _FIVE_NINES.fullmatch(f"{size:.15g}") else _FILLER_TO_PEAK)
        }
    return found


def _looks_so(size: float, side: int, pattern: re.Pattern[str]) -> bool:
    return size >= _SMALLEST[side] and bool(pattern.fullmatch(f"{size:.15g}".replace(".", "")))


def is_spike(peak_mw: float, powers_mw: Collection[float | None]) -> bool:
    if peak_mw <= _LARGEST_PLANT_MW:
        return False
    others = [each for each in powers_mw if each and each < peak_mw]
    return len(others) >= _FEWEST_OTHERS and peak_mw > _SPIKE_TO_PEAK * max(others)
