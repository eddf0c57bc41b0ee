"""Hold telemetry against the meter.

It is borne out where its mean agrees with the meter's, over the coarser of their steps and within the
tolerance. Elsewhere the meter's readings take its place. A missing meter reading counts as no deviation.
"""

from collections.abc import Sequence
from math import lcm

from rules.calendar import SLOT_MINUTES, SLOTS_PER_HOUR
from rules.messages.series import Actuals
from rules.rulebook.model import ChargeRules
from rules.shortfall import Series, output_kw
from rules.telemetry.course import EVE_HOURS, EVE_SLOTS, Course, deviations_kw
from rules.telemetry.feed import Track


def checked_kw(
    track: Track,
    eve: Actuals | None,
    day: Actuals | None,
    meter_minutes: Sequence[int],
    standalone_kw: Sequence[int],
    rules: ChargeRules,
) -> Series:
    """The track's deviations, with the meter's wherever they are not borne out.

    `meter_minutes` is by hour of the track, and `standalone_kw` by hour of the day.
    """
    course, slots_kw = track.course, list(track.slots_kw)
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
            if abs(sum(known_kw) // len(known_kw) - mean_kw) > tolerance_kw:
                pairs = zip(told_kw, read_kw, strict=True)
                slots_kw[start : start + step] = [None if told is None else read for told, read in pairs]
    return slots_kw


def _metered_kw(course: Course, actuals: Actuals | None, stop: int) -> list[int]:
    """By slot: the deviations of the day that ends at slot `stop`."""
    if actuals is None or not actuals.power_kw:
        return [0] * (stop or EVE_SLOTS)
    step, count = actuals.step_minutes // SLOT_MINUTES, max(map(len, actuals.power_kw.values()))
    read_kw = output_kw(actuals.power_kw, course.resources, count)
    return [kw or 0 for kw in deviations_kw(course, stop - count * step, step, read_kw)]
