"""The two charges that keep members honest, assessed for one hour and direction against the meter.

- Leaning: energy received beyond the shortfall that the member's own reserve leaves. Paid to the suppliers.
- Non-delivery: firm energy dispatched and not delivered, or escaped. What a member escaped is found by
  clearing the block again as if it had claimed only the own use that its meter bears out, and had cut no
  limit after the gate. Paid to those left short, and those who supplied instead. A requester was left
  short only as far as its own meter shows a need; or it could request just to collect the charge.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime

from msgspec.structs import replace

from rules.limits import UNLIMITED
from rules.messages.computed import Flows, Transaction
from rules.messages.money import Charge
from rules.record import Direction, Record
from rules.rulebook.model import ChargeRules, Rulebook
from rules.settlement.charges import Cleared, Fault, levy
from rules.version1.deployment import Stance, clear


class Declared(Cleared, frozen=True):
    """A dispatched block, with the requests and notices that went into it."""

    stances: dict[Direction, dict[str, Stance]]


class Meter(Record, frozen=True):
    """One member in one hour and direction. Downward, a surplus is the shortfall."""

    # In each of the four blocks; zero where there is no reading.
    shortfalls_kw: Sequence[int]
    # What it said it was using of its own reserve in each, by notice or by requesting.
    claimed_kw: Sequence[int]
    held_kw: int
    entries: tuple[int, ...]

    def credited_kw(self, rules: ChargeRules) -> list[int]:
        return [max(0, kw + int(kw * rules.tolerance_percent / 100)) for kw in self.shortfalls_kw]

    def needs_kw(self, rules: ChargeRules) -> list[int]:
        """What its own reserve leaves uncovered."""
        return [max(0, kw - self.held_kw) for kw in self.credited_kw(rules)]


def charges(
    hour: datetime,
    direction: Direction,
    blocks: Sequence[Declared],
    member: str,
    meters: Mapping[str, Meter],
    rulebook: Rulebook,
) -> Iterator[Transaction]:
    """What one member is charged.

    `blocks` are those of the hour with a dispatch in this direction. `meters` has every requester's too.
    """
    leaning, non_delivery = rulebook.charges.leaning, rulebook.charges.non_delivery
    meter = meters[member]
    receipts = [
        (block, block.delivered[direction].received_kw.get(member, 0), block.delivered[direction].supplied_kw)
        for block in blocks
    ]
    failures = [
        (block, block.delivered[direction].failed_firm_kw.get(member, 0), block.flows[direction].firm_kw)
        for block in blocks
    ]
    escapes = [_escape(block, direction, member, meters, rulebook) for block in blocks]
    cases: tuple[tuple[Charge, ChargeRules, Sequence[Fault], int], ...] = (
        ("leaning", leaning, receipts, sum(meter.needs_kw(leaning))),
        ("non-delivery", non_delivery, failures + escapes, 0),
    )
    for charge, rules, faults, allowed_kw in cases:
        yield from levy(charge, rules, hour, direction, member, faults, meter.entries, allowed_kw)


def _escape(
    block: Declared, direction: Direction, member: str, meters: Mapping[str, Meter], rulebook: Rulebook
) -> Fault:
    real, fair = block.flows[direction], _fair_flows(block, direction, member, meters[member], rulebook)
    if fair is None:
        return block, 0, {}
    escaped_kw = fair.supplied_firm_kw.get(member, 0) - real.supplied_firm_kw.get(member, 0)
    harm_kw = {
        name: max(0, real.supplied_kw(name) - fair.supplied_kw(name))
        for name in real.suppliers()
        if name != member
    }
    for name in real.requested_kw.keys() - {member}:
        needed_kw = max(meters[name].needs_kw(rulebook.charges.non_delivery))
        harm_kw[name] = max(0, min(needed_kw, fair.received_kw(name)) - real.received_kw(name))
    return block, max(0, min(escaped_kw, sum(harm_kw.values()))), harm_kw


def _fair_flows(
    block: Declared, direction: Direction, member: str, meter: Meter, rulebook: Rulebook
) -> Flows | None:
    """The block had this member kept to its meter and its limits; None if it did, or if none else asked."""
    stance = honest = block.stances[direction][member]
    claimed_kw, borne_out_kw = sum(meter.claimed_kw), sum(meter.credited_kw(rulebook.charges.non_delivery))
    if borne_out_kw < claimed_kw:
        own_use_kw = (stance.held_kw - stance.spare_kw) * borne_out_kw // claimed_kw
        honest = replace(stance, requested_kw=0, own_use_kw=own_use_kw)
    limits = block.rooms_uncut.get(member, block.room).limits
    if honest == stance and limits.get(member, UNLIMITED) == block.room.limits.get(member, UNLIMITED):
        return None
    stances = block.stances | {direction: block.stances[direction] | {member: honest}}
    flows = clear(stances, limits, non_firm=rulebook.deployment.non_firm)
    return flows.get(direction)
