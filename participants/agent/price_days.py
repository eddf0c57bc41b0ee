"""Cut a file's prices into one message for each operating day."""

from datetime import timedelta
from decimal import Decimal
from typing import Literal

from participants.readers.errors import InputError
from participants.readers.prices import PriceSeries
from rules.calendar import day_end, day_of, day_start, utc_text
from rules.messages.money import Prices
from rules.units import cents_from_amount
from rules.zones import Zone

_STEPS_MINUTES: tuple[Literal[15, 30, 60], ...] = (60, 30, 15)


def prices_by_day(series: PriceSeries, zone: Zone) -> list[Prices]:
    """Prices finer than a block are averaged over it; a block with a gap in it has no price."""
    unit = timedelta(minutes=5)
    by_unit = {
        start + part * unit: price
        for start, price in series.per_mwh.items()
        for part in range(series.step_minutes // 5)
    }
    if askew := [start for start in series.per_mwh if start.timestamp() % unit.total_seconds()]:
        raise InputError(f"the price at {utc_text(askew[0])} does not start on a multiple of five minutes")
    days = []
    for day in sorted({day_of(start, zone) for start in by_unit}):
        midnight = day_start(day, zone)
        units = [by_unit.get(midnight + at * unit) for at in range((day_end(day, zone) - midnight) // unit)]
        blocks = [
            None if None in parts else cents_from_amount(sum(filter(None, parts), Decimal(0)) / 3)
            for parts in zip(units[::3], units[1::3], units[2::3], strict=True)
        ]
        step = next(each for each in _STEPS_MINUTES if _is_flat(blocks, each // 15))
        days.append(Prices(day, step, tuple(blocks[:: step // 15])))
    return days


def _is_flat(blocks: list[int | None], run: int) -> bool:
    return all(cents == blocks[at - at % run] for at, cents in enumerate(blocks))
