"""The shortfall to expect in a block, and the spread of that expectation.

The last quarter hour's deviation from the course is carried forward, and corrected by a weighted sum of
terms. The miss to expect is another such sum. `learning.py` fits the weights; unfitted, they correct nothing.
"""

from itertools import pairwise
from math import isqrt
from operator import mul
from typing import NamedTuple

from rules.calendar import SLOTS_PER_BLOCK, SLOTS_PER_HOUR
from rules.record import Record
from rules.shortfall import Series
from rules.telemetry.course import EVE_SLOTS, Course, mean_kw

# A weight of one.
UNIT = 1 << 16
BLOCKS_PER_DAY = 96
# Two hours of changes.
QUARTERS = 9

# A change between quarter hours is a jump if it is large beside the member's size, beside its other
# recent changes, and beside its usual miss at that time of day. A steep one is, whatever the others were.
JUMP_PERCENT_OF_SIZE, _STEEP_PERCENT_OF_SIZE = 5, 25
_JUMP_MEDIAN_CHANGES = 10
_JUMP_USUAL_MISSES = 6
# An hour of readings is a record, and so is any day that has been learnt.
_LEAST_QUARTERS = 4
_SIZES_PER_LEAST_MISS = 2000


class Weights(Record, frozen=True):
    """In the order of `Terms`' two lists."""

    drift: tuple[int, ...] = (0,) * 9
    miss: tuple[int, ...] = (0, UNIT, UNIT * 2 // 5, 0, UNIT // 5, 0, 0)
    # By block of the UTC day: how the deviation drifted on recent days, and by how much that was missed.
    usual_drift_kw: tuple[int, ...] = (0,) * BLOCKS_PER_DAY
    usual_miss_kw: tuple[int, ...] = (0,) * BLOCKS_PER_DAY
    days_learnt: int = 0


class Terms(NamedTuple):
    deviation_kw: int
    drift: tuple[int, ...]
    miss: tuple[int, ...]
    # How many quarter hours were read, and whether the newest was a jump.
    quarters: int
    jumped: bool

    def drift_kw(self, weights: Weights) -> int:
        return 0 if self.jumped else int(sum(map(mul, weights.drift, self.drift))) // UNIT

    def miss_kw(self, weights: Weights, course: Course) -> int:
        least_kw = course.size_kw // _SIZES_PER_LEAST_MISS + 1
        return max(least_kw, int(sum(map(mul, weights.miss, self.miss))) // UNIT)


class Expectation(NamedTuple):
    shortfall_kw: int
    spread_kw: int
    jumped: bool


def expect(
    course: Course, weights: Weights, slots_kw: Series, read_until: int, block: int, standalone_kw: int
) -> Expectation | None:
    """For the block that starts at slot `block`, from the deviations before slot `read_until`.

    None if the last quarter hour of those has no reading.
    """
    terms = terms_for(course, weights, slots_kw, read_until, block)
    if terms is None:
        return None
    hour = block // SLOTS_PER_HOUR
    shortfall_kw = course.forecast_kw(hour) - mean_kw(course.output, block, SLOTS_PER_BLOCK)
    shortfall_kw += terms.deviation_kw + terms.drift_kw(weights)
    # A normal distribution's standard deviation is 1.25 times its mean absolute miss.
    spread_kw = terms.miss_kw(weights, course) * 5 // 4
    if not weights.days_learnt and terms.quarters < _LEAST_QUARTERS:
        spread_kw = max(1, standalone_kw // 2)
    bounds = course.bounds(hour)
    return Expectation(
        max(-bounds.surplus_kw, min(shortfall_kw, bounds.shortfall_kw)), spread_kw, terms.jumped
    )


def terms_for(
    course: Course, weights: Weights, slots_kw: Series, read_until: int, block: int
) -> Terms | None:
    """No term grows with the readings' age or with a gap in them, so sending late or seldom earns nothing."""
    if EVE_SLOTS + read_until < QUARTERS * SLOTS_PER_BLOCK:
        return None
    quarters_kw, read = _quarters_kw(slots_kw, EVE_SLOTS + read_until)
    if not quarters_kw:
        return None
    time_of_day = block_of_day(course, block)
    changes_kw = [abs(newer - older) for newer, older in pairwise(quarters_kw)]
    jump = _newest_jump(changes_kw, course.size_kw, weights.usual_miss_kw[time_of_day])
    if jump is not None:
        # What came before a jump says nothing of what follows it.
        quarters_kw[jump:] = [quarters_kw[jump]] * (QUARTERS - jump)
        changes_kw[jump:] = [0] * (QUARTERS - 1 - jump)
    newest_kw, second_kw, third_kw = quarters_kw[:3]
    last = read_until - SLOTS_PER_BLOCK
    output_kw, solar_kw = mean_kw(course.output, last, 3), mean_kw(course.solar, last, 3)
    coming_solar_kw = mean_kw(course.solar, block, 3)
    slope_kw, sunrise_kw = mean_kw(course.output, block, 3) - output_kw, coming_solar_kw - solar_kw
    drift = (
        newest_kw,
        newest_kw - second_kw,
        second_kw - third_kw,
        sum(quarters_kw[:-1]) // (QUARTERS - 1) - newest_kw,
        slope_kw - sunrise_kw,
        sunrise_kw,
        # An error in solar output grows as the sun rises.
        newest_kw * sunrise_kw // max(coming_solar_kw + solar_kw, course.size_kw // 50, 1),
        weights.usual_drift_kw[time_of_day],
        output_kw - mean_kw(course.output, last - SLOTS_PER_BLOCK, 3),
    )
    # The divisors only bring the terms to a like size.
    miss = (
        (changes_kw[0] + changes_kw[1]) // 2,
        sum(changes_kw) // (QUARTERS - 1),
        weights.usual_miss_kw[time_of_day],
        isqrt(max(0, mean_kw(course.wind, last, 3) - newest_kw) * course.capacity_kw) // 50,
        course.size_kw // 200,
        abs(newest_kw) // 8,
        abs(slope_kw) // 8,
    )
    # A reading with none before it can only be held against the forecast.
    is_steep_start = read == 1 and abs(newest_kw) * 100 > course.size_kw * _STEEP_PERCENT_OF_SIZE
    return Terms(newest_kw, drift, miss, read, jump == 0 or is_steep_start)


def block_of_day(course: Course, slot: int) -> int:
    """In UTC, since the sun keeps no summer time."""
    return (course.first_slot + slot) // SLOTS_PER_BLOCK % BLOCKS_PER_DAY


def _quarters_kw(slots_kw: Series, stop: int) -> tuple[list[int], int]:
    """Means, newest first, and how many were read. One that was not takes the value of the one after it."""
    quarters_kw: list[int] = []
    read = 0
    for end in range(stop, stop - QUARTERS * SLOTS_PER_BLOCK, -SLOTS_PER_BLOCK):
        if known_kw := [kw for kw in slots_kw[end - SLOTS_PER_BLOCK : end] if kw is not None]:
            quarters_kw.append(sum(known_kw) // len(known_kw))
            read += 1
        elif quarters_kw:
            quarters_kw.append(quarters_kw[-1])
        else:
            break
    return quarters_kw, read


def _newest_jump(changes_kw: list[int], size_kw: int, usual_miss_kw: int) -> int | None:
    plausible_kw = max(size_kw * JUMP_PERCENT_OF_SIZE // 100, _JUMP_USUAL_MISSES * usual_miss_kw)
    if max(changes_kw) <= plausible_kw:
        return None
    usual_kw = _JUMP_MEDIAN_CHANGES * sorted(changes_kw)[len(changes_kw) // 2]
    plausible_kw = max(plausible_kw, min(usual_kw, size_kw * _STEEP_PERCENT_OF_SIZE // 100))
    return next((age for age, kw in enumerate(changes_kw) if kw > plausible_kw), None)
