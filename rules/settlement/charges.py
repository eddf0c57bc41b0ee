"""Turn one member's faults in one hour and direction into a charge."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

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

    start: datetime
    entries: tuple[int, ...]
    price_cents_per_mwh: int
    room: Room
    # For each member that changed it by a cut after the gate: as it would otherwise have been.
    rooms_uncut: dict[str, Room]
    flows: dict[Direction, Flows]
    delivered: dict[Direction, Delivered]


class Cause(Record, frozen=True):
    """The figures that a fault was computed from, kept so that its charge can show its working."""


class ByWord(Cause, frozen=True):
    """What the member receives, on its word and on its meter. What it supplies is negative."""

    real_kw: int
    fair_kw: int
    undelivered_kw: int


class ByCut(Cause, frozen=True):
    """The firm energy that it receives, with its cut and without. What it supplies is negative."""

    real_kw: int
    fair_kw: int


class Undelivered(Cause, frozen=True):
    failed_kw: int
    # All that was due to the recipients that it let down.
    firm_kw: int


class Misreported(Cause, frozen=True):
    entry: int
    dispatched_kw: int
    said_kw: int


class Fault(NamedTuple):
    block: Cleared
    power_kw: int
    # Whom it harmed, by weight.
    harm_kw: Mapping[str, int]
    cause: Cause

    @property
    def all_harm_kw(self) -> int:
        return sum(self.harm_kw.values())

    def shares_kw(self) -> dict[str, int]:
        return apportion(self.power_kw, self.harm_kw)


class Levied(NamedTuple):
    """A charge, with what it was computed from."""

    transaction: Transaction
    member: str
    direction: Direction
    rules: ChargeRules
    faults: Sequence[Fault]
    allowed_kw: int


def levy(
    charge: Charge,
    rules: ChargeRules,
    hour: datetime,
    direction: Direction,
    member: str,
    faults: Sequence[Fault],
    meter_entries: Sequence[int],
    allowed_kw: int = 0,
) -> Iterator[Levied]:
    """The charge, if the faults come to more than is allowed and the hour's tolerance."""
    faults = [fault for fault in faults if fault.power_kw]
    charged_wh = (sum(each.power_kw for each in faults) - allowed_kw) * WH_PER_KW_BLOCK
    charged_wh -= int(rules.tolerance_mwh * WH_PER_MWH)
    if charged_wh > 0 and (rate_cents := _rate_cents(faults, rules)):
        entries = [*meter_entries, *(entry for each in faults for entry in each.block.entries)]
        payees_wh = apportion(charged_wh, _harmed(faults))
        transaction = transfer(
            charge, hour, direction, entries, rate_cents, payers_wh={member: charged_wh}, payees_wh=payees_wh
        )
        yield Levied(transaction, member, direction, rules, faults, allowed_kw)


def _rate_cents(faults: Sequence[Fault], rules: ChargeRules) -> int:
    """A multiple of the price's mean magnitude, weighted by the energy at fault."""
    weighted_cents = sum(each.power_kw * abs(each.block.price_cents_per_mwh) for each in faults)
    magnitude = Decimal(weighted_cents).scaleb(-2) / sum(each.power_kw for each in faults)
    return cents_from_amount(max(rules.minimum_per_mwh, rules.multiple * magnitude))


def _harmed(faults: Sequence[Fault]) -> Counter[str]:
    harm_kw: Counter[str] = Counter()
    for fault in faults:
        harm_kw.update(fault.shares_kw())
    return harm_kw
