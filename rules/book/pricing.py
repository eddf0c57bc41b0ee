"""The price of a block, from what the book knows of its day."""

from datetime import datetime
from typing import NamedTuple

from rules.book.state import OperatingDay
from rules.calendar import HOUR, day_start
from rules.rulebook.model import Rulebook
from rules.schedule import deployable, held_in_hour
from rules.settlement.price import Formation, form_price
from rules.units import cents_from_amount
from rules.zones import Zone


class Scarcity(NamedTuple):
    called_kw: int
    held_kw: int


def block_price(rulebook: Rulebook, zone: Zone, record: OperatingDay, start: datetime) -> int:
    return cents_from_amount(block_formation(rulebook, zone, record, start).per_mwh)


def block_formation(rulebook: Rulebook, zone: Zone, record: OperatingDay, start: datetime) -> Formation:
    index_cents, _ = record.index_cents.get(start, (None, None))
    is_scarce = scarcity_in(rulebook, zone, record, start) is not None
    return form_price(rulebook, zone, start, index_cents, scarce=is_scarce)


def scarcity_in(rulebook: Rulebook, zone: Zone, record: OperatingDay, start: datetime) -> Scarcity | None:
    """A need calls on all of the member's own reserve, and on what it asks of the others."""
    dispatch = record.blocks[start].dispatch if start in record.blocks else None
    if not (rulebook.price.scarcity_per_mwh and record.allocation and dispatch and "up" in dispatch.flows):
        return None
    products = deployable(record.allocation.products, rulebook, "up")
    hour = (start - day_start(record.allocation.day, zone)) // HOUR
    held_kw = {name: held_in_hour(products, name, hour) for name in record.allocation.forecast_kw}
    called_kw = sum(held_kw[name] + kw for name, kw in dispatch.flows["up"].requested_kw.items())
    is_scarce = called_kw > 0 and called_kw * 100 >= sum(held_kw.values()) * rulebook.price.scarcity_percent
    return Scarcity(called_kw, sum(held_kw.values())) if is_scarce else None
