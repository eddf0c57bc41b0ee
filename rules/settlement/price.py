"""The common price of a block."""

from datetime import datetime
from decimal import Decimal

from rules.record import Record
from rules.rulebook.model import WEEKDAYS, PricePeriod, Rulebook
from rules.units import amount, cents_from_amount
from rules.zones import Zone, tzinfo_of


class Formation(Record, frozen=True):
    """Per MWh: the source's price, plus adder and scarcity step, kept between floor and cap."""

    source_per_mwh: Decimal
    # The time-of-use period that gave it, if one did.
    period: PricePeriod | None
    unbounded_per_mwh: Decimal
    per_mwh: Decimal


def common_price(
    rulebook: Rulebook, zone: Zone, start: datetime, index_cents: int | None, *, scarce: bool
) -> int:
    """In cents per MWh."""
    return cents_from_amount(form_price(rulebook, zone, start, index_cents, scarce=scarce).per_mwh)


def form_price(
    rulebook: Rulebook, zone: Zone, start: datetime, index_cents: int | None, *, scarce: bool
) -> Formation:
    rules, period = rulebook.price, None
    if rules.source == "index":
        source_per_mwh = rules.fallback_per_mwh if index_cents is None else amount(index_cents)
    else:
        local = start.astimezone(tzinfo_of(zone))
        period = next((each for each in rules.periods if _holds(each, local)), None)
        source_per_mwh = (period or rules).per_mwh
    per_mwh = unbounded_per_mwh = source_per_mwh + (rules.adder_per_mwh + rules.scarcity_per_mwh * scarce)
    if rules.floor_per_mwh is not None:
        per_mwh = max(per_mwh, rules.floor_per_mwh)
    if rules.cap_per_mwh is not None:
        per_mwh = min(per_mwh, rules.cap_per_mwh)
    return Formation(source_per_mwh, period, unbounded_per_mwh, per_mwh)


def _holds(period: PricePeriod, local: datetime) -> bool:
    if WEEKDAYS[local.weekday()] not in period.days or local.month not in period.months:
        return False
    if period.start < period.end:
        return period.start <= local.time() < period.end
    return local.time() >= period.start or local.time() < period.end
