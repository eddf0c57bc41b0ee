"""What the meter says of a forecast. Shortfall is forecast minus actual, solar and wind together."""

from collections.abc import Collection, Sequence

from rules.calendar import BLOCKS_PER_HOUR
from rules.messages.series import Actuals

# Every step that readings may have, and a block too, is a whole number of these.
_SLOT_MINUTES = 5
_SLOTS_PER_BLOCK = 3


def block_shortfalls_kw(
    forecast_kw: Sequence[int], actuals: Actuals | None, generating: Collection[str]
) -> list[int | None]:
    """The mean shortfall in each block of a day; None unless every generating resource was read."""
    blocks = len(forecast_kw) * BLOCKS_PER_HOUR
    if actuals is None or not all(resource in actuals.power_kw for resource in generating):
        return [None] * blocks
    series = [values for resource, values in actuals.power_kw.items() if resource in generating]
    slots_per_reading = actuals.step_minutes // _SLOT_MINUTES
    shortfalls_kw: list[int | None] = []
    for block in range(blocks):
        slots = range(block * _SLOTS_PER_BLOCK, (block + 1) * _SLOTS_PER_BLOCK)
        readings_kw = [values[slot // slots_per_reading] for values in series for slot in slots]
        if None in readings_kw:
            shortfalls_kw.append(None)
        else:
            actual_kw = sum(filter(None, readings_kw)) // _SLOTS_PER_BLOCK
            shortfalls_kw.append(forecast_kw[block // BLOCKS_PER_HOUR] - actual_kw)
    return shortfalls_kw
