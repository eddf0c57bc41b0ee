"""The price of a block, from what the book knows of its day."""

from datetime import datetime

from rules.book.state import OperatingDay
from rules.calendar import HOUR, day_start
from rules.rulebook.model import Rulebook
from rules.schedule import deployable, held_in_hour
from rules.settlement.price import common_price
from rules.zones import Zone


def block_price(rulebook: Rulebook, zone: Zone, record: OperatingDay, start: datetime) -> int:
    index_cents, _ = record.index_cents.get(start, (None, None))
    return common_price(rulebook, zone, start, index_cents, scarce=_is_scarce(rulebook, zone, record, start))


def _is_scarce(rulebook: Rulebook, zone: Zone, record: OperatingDay, start: datetime) -> bool:
    """A need calls on all of the member's own reserve, and on what it asks of the others."""
    dispatch = record.blocks[start].dispatch if start in record.blocks else None
    if not (rulebook.price.scarcity_per_mwh and record.allocation and dispatch and "up" in dispatch.flows):
        return False
    products = deployable(record.allocation.products, rulebook, "up")
    hour = (start - day_start(record.allocation.day, zone)) // HOUR
    held_kw = {name: held_in_hour(products, name, hour) for name in record.allocation.forecast_kw}
    called_kw = sum(held_kw[name] + kw for name, kw in dispatch.flows["up"].requested_kw.items())
    return called_kw > 0 and called_kw * 100 >= sum(held_kw.values()) * rulebook.price.scarcity_percent
