"""The common price of a block."""

from datetime import datetime
from decimal import Decimal

from rules.rulebook.model import WEEKDAYS, PricePeriod, Rulebook
from rules.units import cents_from_amount
from rules.zones import Zone, tzinfo_of


def common_price(
    rulebook: Rulebook, zone: Zone, start: datetime, index_cents: int | None, *, scarce: bool
) -> int:
    """In cents per MWh: the source's price, plus adder and scarcity step, kept between floor and cap."""
    rules = rulebook.price
    if rules.source == "index":
        per_mwh = rules.fallback_per_mwh if index_cents is None else Decimal(index_cents).scaleb(-2)
    else:
        local = start.astimezone(tzinfo_of(zone))
        per_mwh = next((each.per_mwh for each in rules.periods if _holds(each, local)), rules.per_mwh)
    per_mwh += rules.adder_per_mwh + rules.scarcity_per_mwh * scarce
    if rules.floor_per_mwh is not None:
        per_mwh = max(per_mwh, rules.floor_per_mwh)
    if rules.cap_per_mwh is not None:
        per_mwh = min(per_mwh, rules.cap_per_mwh)
    return cents_from_amount(per_mwh)


def _holds(period: PricePeriod, local: datetime) -> bool:
    if WEEKDAYS[local.weekday()] not in period.days or local.month not in period.months:
        return False
    if period.start < period.end:
        return period.start <= local.time() < period.end
    return local.time() >= period.start or local.time() < period.end
