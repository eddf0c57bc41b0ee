"""What readings say of a forecast. Shortfall is forecast minus actual output: solar plus wind, less any load."""

from collections.abc import Collection, Mapping, Sequence
from itertools import chain
from math import lcm

from rules.calendar import BLOCKS_PER_HOUR, SLOT_MINUTES, SLOTS_PER_BLOCK
from rules.messages.series import Actuals, Readings, Telemetry
from rules.record import Resource

Series = Sequence[int | None]
# By hour: the minutes over which readings are means. Merged readings no longer show that.
Steps = dict[Resource, tuple[int, ...]]


def available_kw(readings: Actuals | Telemetry) -> dict[Resource, Readings]:
    """What the plant could have given: its output, and what was held back on purpose."""
    power_kw = dict(readings.power_kw)
    for resource, held_kw in readings.held_back_kw.items():
        pairs = zip(power_kw[resource], held_kw, strict=True)
        power_kw[resource] = tuple(None if kw is None else kw + (held or 0) for kw, held in pairs)
    return power_kw


def output_kw(power_kw: Mapping[Resource, Series], resources: Collection[Resource], count: int) -> Series:
    """Generation less load in each of `count` readings; None unless each of these resources was read."""
    total_kw: Series = [0] * count
    for resource in resources:
        sign = -1 if resource == "load" else 1
        pairs = zip(total_kw, power_kw.get(resource) or [None] * count, strict=True)
        total_kw = [None if total is None or kw is None else total + sign * kw for total, kw in pairs]
    return total_kw


def block_shortfalls_kw(
    forecast_kw: Sequence[int], actuals: Actuals | None, resources: Collection[Resource]
) -> Series:
    """The mean shortfall in each block of a day; None unless each of these resources was read."""
    if actuals is None:
        return [None] * len(forecast_kw) * BLOCKS_PER_HOUR
    read_kw = output_kw(actuals.power_kw, resources, len(forecast_kw) * 60 // actuals.step_minutes)
    slots_kw = _repeated(read_kw, actuals.step_minutes // SLOT_MINUTES)
    blocks_kw = zip(*(slots_kw[slot::SLOTS_PER_BLOCK] for slot in range(SLOTS_PER_BLOCK)), strict=True)
    return [
        None
        if None in read_kw
        else forecast_kw[block // BLOCKS_PER_HOUR] - sum(filter(None, read_kw)) // SLOTS_PER_BLOCK
        for block, read_kw in enumerate(blocks_kw)
    ]


def revised(earlier: Actuals | None, later: Actuals, *, with_load: bool) -> Actuals:
    """The later readings over the earlier, at a step that fits both."""
    power_kw = {
        resource: values for resource, values in later.power_kw.items() if with_load or resource != "load"
    }
    if earlier is None:
        return Actuals(later.day, later.step_minutes, power_kw)
    step = later.step_minutes if later.step_minutes == earlier.step_minutes else SLOT_MINUTES
    merged = {
        resource: _repeated(values, earlier.step_minutes // step)
        for resource, values in earlier.power_kw.items()
    }
    for resource, values in power_kw.items():
        new = _repeated(values, later.step_minutes // step)
        pairs = zip(merged.get(resource, new), new, strict=True)
        merged[resource] = tuple(old if value is None else value for old, value in pairs)
    return Actuals(later.day, step, merged)


def revised_steps(earlier: Steps, later: Actuals) -> Steps:
    """An hour that is only partly sent again has a step that fits both."""
    steps, per_hour = dict(earlier), 60 // later.step_minutes
    for resource, values in later.power_kw.items():
        hours = [values[first : first + per_hour] for first in range(0, len(values), per_hour)]
        steps[resource] = tuple(
            later.step_minutes
            if None not in sent
            else lcm(step, later.step_minutes)
            if sent.count(None) < per_hour
            else step
            for sent, step in zip(hours, earlier.get(resource, (SLOT_MINUTES,) * len(hours)), strict=True)
        )
    return steps


def _repeated(values: Series, times: int) -> Readings:
    return tuple(chain.from_iterable(zip(*[values] * times, strict=True)))
