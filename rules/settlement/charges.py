"""Turn one member's faults in one hour and direction into a charge."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal

from rules.apportion import apportion
from rules.calendar import WH_PER_KW_BLOCK
from rules.limits import Room
from rules.messages.computed import Flows, Transaction
from rules.messages.money import Charge
from rules.record import Direction, Record
from rules.rulebook.model import ChargeRules
from rules.settlement.delivery import Delivered
from rules.settlement.transactions import transfer
from rules.units import WH_PER_MWH, cents_from_amount


class Cleared(Record, frozen=True):
    """One dispatched block, with its limits and what came of it."""

    entries: tuple[int, ...]
    price_cents_per_mwh: int
    room: Room
    # For each member that changed it by a cut after the gate: as it would otherwise have been.
    rooms_uncut: dict[str, Room]
    flows: dict[Direction, Flows]
    delivered: dict[Direction, Delivered]


# In one block: the power at fault, and whom it harmed, by weight.
Fault = tuple[Cleared, int, Mapping[str, int]]


def levy(
    charge: Charge,
    rules: ChargeRules,
    hour: datetime,
    direction: Direction,
    member: str,
    faults: Sequence[Fault],
    meter_entries: Sequence[int],
    allowed_kw: int = 0,
) -> Iterator[Transaction]:
    """The charge, if the faults come to more than is allowed and the hour's tolerance."""
    faults = [fault for fault in faults if fault[1]]
    charged_wh = (sum(kw for _, kw, _ in faults) - allowed_kw) * WH_PER_KW_BLOCK
    charged_wh -= int(rules.tolerance_mwh * WH_PER_MWH)
    if charged_wh > 0 and (rate_cents := _rate_cents(faults, rules)):
        entries = [*meter_entries, *(entry for block, _, _ in faults for entry in block.entries)]
        payees_wh = apportion(charged_wh, _harmed(faults))
        yield transfer(
            charge, hour, direction, entries, rate_cents, payers_wh={member: charged_wh}, payees_wh=payees_wh
        )


def _rate_cents(faults: Sequence[Fault], rules: ChargeRules) -> int:
    """A multiple of the price's mean magnitude, weighted by the energy at fault."""
    weighted_cents = sum(kw * abs(block.price_cents_per_mwh) for block, kw, _ in faults)
    magnitude = Decimal(weighted_cents).scaleb(-2) / sum(kw for _, kw, _ in faults)
    return cents_from_amount(max(rules.minimum_per_mwh, rules.multiple * magnitude))


def _harmed(faults: Sequence[Fault]) -> Counter[str]:
    harm_kw: Counter[str] = Counter()
    for _, power_kw, weights in faults:
        harm_kw.update(apportion(power_kw, weights))
    return harm_kw
