"""Hold telemetry against the meter.

It is borne out where its mean agrees with the meter's, over the coarser of their steps and within the
tolerance. Elsewhere the meter's readings take its place. A missing meter reading counts as no deviation.
"""

from collections.abc import Iterable, Iterator, Sequence
from math import lcm
from typing import NamedTuple

from rules.calendar import SLOT_MINUTES, SLOTS_PER_HOUR
from rules.messages.series import Actuals
from rules.rulebook.model import ChargeRules
from rules.shortfall import Series, output_kw
from rules.telemetry.course import EVE_HOURS, EVE_SLOTS, Course, deviations_kw
from rules.telemetry.feed import Track


class Stray(NamedTuple):
    """Some slots in which telemetry is not borne out. The deviations are means over them."""

    # From the day's start.
    slot: int
    slots: int
    told_kw: int
    metered_kw: int
    tolerance_kw: int
    standalone_kw: int
    # Those that telemetry left out.
    unread_slots: int
    # By slot.
    readings_kw: Sequence[int]


def checked_kw(track: Track, strays: Iterable[Stray]) -> Series:
    """The track's deviations, with the meter's wherever they are not borne out."""
    slots_kw = list(track.slots_kw)
    for stray in strays:
        for slot, read_kw in enumerate(stray.readings_kw, EVE_SLOTS + stray.slot):
            slots_kw[slot] = None if slots_kw[slot] is None else read_kw
    return slots_kw


def strays_in(
    track: Track,
    eve: Actuals | None,
    day: Actuals | None,
    meter_minutes: Sequence[int],
    standalone_kw: Sequence[int],
    rules: ChargeRules,
) -> Iterator[Stray]:
    """`meter_minutes` is by hour of the track, and `standalone_kw` by hour of the day."""
    course, slots_kw = track.course, track.slots_kw
    metered_kw = [*_metered_kw(course, eve, 0)[-EVE_SLOTS:], *_metered_kw(course, day, course.slots)]
    numerator, denominator = rules.tolerance_percent.as_integer_ratio()
    free_kw = int(rules.tolerance_mwh * 1000)
    for hour, step in enumerate(track.step_slots):
        step = lcm(step, meter_minutes[hour] // SLOT_MINUTES)
        alone_kw = standalone_kw[max(0, hour - EVE_HOURS)]
        for start in range(hour * SLOTS_PER_HOUR, (hour + 1) * SLOTS_PER_HOUR, step):
            told_kw, read_kw = slots_kw[start : start + step], metered_kw[start : start + step]
            known_kw = [kw for kw in told_kw if kw is not None]
            if not known_kw or told_kw == read_kw:
                continue
            mean_kw = sum(read_kw) // step
            # The meter's mean also covers any part that telemetry left out.
            tolerance_kw = free_kw + alone_kw * (step - len(known_kw)) // step
            tolerance_kw += max(abs(mean_kw), alone_kw) * numerator // (100 * denominator)
            if abs((told_mean_kw := sum(known_kw) // len(known_kw)) - mean_kw) > tolerance_kw:
                unread = step - len(known_kw)
                yield Stray(
                    start - EVE_SLOTS, step, told_mean_kw, mean_kw, tolerance_kw, alone_kw, unread, read_kw
                )


def _metered_kw(course: Course, actuals: Actuals | None, stop: int) -> list[int]:
    """By slot: the deviations of the day that ends at slot `stop`."""
    if actuals is None or not actuals.power_kw:
        return [0] * (stop or EVE_SLOTS)
    step, count = actuals.step_minutes // SLOT_MINUTES, max(map(len, actuals.power_kw.values()))
    read_kw = output_kw(actuals.power_kw, course.resources, count)
    return [kw or 0 for kw in deviations_kw(course, stop - count * step, step, read_kw)]
