"""What the meter says of a forecast. Shortfall is forecast minus actual, solar and wind together."""

from collections.abc import Collection, Sequence
from itertools import chain
from typing import Final

from rules.calendar import BLOCKS_PER_HOUR
from rules.messages.series import Actuals, Readings
from rules.record import Resource

# Every step that readings may have, and a block too, is a whole number of these.
_SLOT_MINUTES: Final = 5
_SLOTS_PER_BLOCK = 3


def block_shortfalls_kw(
    forecast_kw: Sequence[int], actuals: Actuals | None, generating: Collection[str]
) -> list[int | None]:
    """The mean shortfall in each block of a day; None unless every generating resource was read."""
    blocks = len(forecast_kw) * BLOCKS_PER_HOUR
    if actuals is None or not all(resource in actuals.power_kw for resource in generating):
        return [None] * blocks
    repeats = actuals.step_minutes // _SLOT_MINUTES
    slots_kw = [
        _repeated(values, repeats) for resource, values in actuals.power_kw.items() if resource in generating
    ]
    strands = [values[slot::_SLOTS_PER_BLOCK] for values in slots_kw for slot in range(_SLOTS_PER_BLOCK)]
    readings_kw = zip(*strands, strict=True) if strands else [()] * blocks
    return [
        None
        if None in read_kw
        else forecast_kw[block // BLOCKS_PER_HOUR] - sum(filter(None, read_kw)) // _SLOTS_PER_BLOCK
        for block, read_kw in enumerate(readings_kw)
    ]


def revised(earlier: Actuals | None, later: Actuals) -> Actuals:
    """Solar and wind readings, the later over the earlier, at a step that fits both."""
    power_kw: dict[Resource, Readings] = {
        resource: values for resource, values in later.power_kw.items() if resource != "load"
    }
    if earlier is None:
        return Actuals(later.day, later.step_minutes, power_kw)
    step = later.step_minutes if later.step_minutes == earlier.step_minutes else _SLOT_MINUTES
    merged = {
        resource: _repeated(values, earlier.step_minutes // step)
        for resource, values in earlier.power_kw.items()
    }
    for resource, values in power_kw.items():
        new = _repeated(values, later.step_minutes // step)
        pairs = zip(merged.get(resource, new), new, strict=True)
        merged[resource] = tuple(old if value is None else value for old, value in pairs)
    return Actuals(later.day, step, merged)


def _repeated(values: Readings, times: int) -> Readings:
    return tuple(chain.from_iterable(zip(*[values] * times, strict=True)))
