"""What a member gained in one block by word that its meter does not bear out, or by a cut after the gate.

The block is cleared again as if the member had kept to its meter and its limits.

- Leaning is the energy that it received beyond what it would then have had.
- Non-delivery is the supply that it escaped, firm or not. So is firm energy that it was dispatched and did not
  deliver.
- By a cut it is only firm energy: what the member escaped supplying, or kept although it would have passed it on.

Each is paid to those who supplied more or received less for it. A gain counts only as far as it would also
be there had everyone else kept to their meters, so nobody can collect a charge by a false need of its own.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from rules.deployment import Clearing, clear
from rules.limits import whole_steps_kw
from rules.messages.money import Charge
from rules.record import OPPOSITE, SIGNS, Direction
from rules.settlement.charges import ByCut, ByWord, Cause, Cleared, Undelivered
from rules.stances import Stance, Stances


class Gain(NamedTuple):
    member: str
    direction: Direction
    charge: Charge
    power_kw: int
    # Whom it harmed, by weight.
    harm_kw: Mapping[str, int]
    cause: Cause


def gains(
    block: Cleared, declared: Stances, metered: Stances, untold: Collection[str], *, non_firm: bool
) -> Iterator[Gain]:
    """`metered` has the stances, as their meters show them, of just those members whose own differ.

    The `untold` could not know of the dispatch, so their failure to deliver is no gain.
    """

    def cleared(stances: Stances) -> Clearing:
        return clear(stances, block.room, non_firm=non_firm)

    real, honest = cleared(declared), {**declared, **metered}
    fair = cleared(honest) if metered else real
    yield from (each for each in _failures(block, fair) if each.member not in untold)
    for name, stances in metered.items():
        pairs = [(real, fair)]
        if len(metered) > 1:
            pairs = [
                (real, cleared({**declared, name: stances})),
                (cleared({**honest, name: declared[name]}), fair),
            ]
        for direction in stances:
            yield from min((_by_word(block, name, direction, *pair) for pair in pairs), key=_total_kw)
    for name in declared:
        if uncut := block.rooms_uncut.get(name):
            cases = [
                (stances[name], cut, clear(stances, uncut, non_firm=False))
                for stances, cut in ((declared, real), (honest, fair))[: 1 + bool(metered)]
            ]
            for direction in declared[name]:
                found = (gain_by_cut(name, direction, uncut.increment_kw, *each) for each in cases)
                yield min(found, key=lambda gain: gain.power_kw)


def _failures(block: Cleared, fair: Clearing) -> Iterator[Gain]:
    """Firm energy that was not delivered, as far as its recipients' meters show that they needed it."""
    for direction, flowed in block.delivered.items():
        for name, failed_kw in flowed.failed_firm_kw.items():
            firm_kw = block.flows[direction].firm_kw
            firm_kw = {
                other: firm_kw[other] for other in flowed.let_down.get(name, firm_kw) if other in firm_kw
            }
            needed_kw = {
                other: max(0, min(kw, SIGNS[direction] * fair.firm_kw[other]))
                for other, kw in firm_kw.items()
            }
            # A firm supplier's schedules may end at members that were due less firm energy than it owed.
            due_kw = sum(firm_kw.values())
            missed_kw = min(failed_kw, due_kw) * sum(needed_kw.values()) // max(1, due_kw)
            yield Gain(name, direction, "non-delivery", missed_kw, needed_kw, Undelivered(failed_kw, due_kw))


def _by_word(block: Cleared, name: str, direction: Direction, real: Clearing, fair: Clearing) -> list[Gain]:
    real_kw, fair_kw = (SIGNS[direction] * each.interchange_kw[name] for each in (real, fair))
    if real_kw <= fair_kw:
        return []
    harm_kw = _harm_kw(name, direction, real.interchange_kw, fair.interchange_kw)
    # Nobody leans on energy that never came, and nobody is paid for it.
    cause = ByWord(real_kw, fair_kw, _undelivered_kw(block, name))
    leaned_kw = real_kw - cause.undelivered_kw - max(0, fair_kw)
    borne_kw = {
        other: left for other, kw in harm_kw.items() if (left := kw - _undelivered_kw(block, other)) > 0
    }
    return [
        Gain(name, direction, "leaning", max(0, leaned_kw), borne_kw or harm_kw, cause),
        Gain(name, direction, "non-delivery", max(0, min(0, real_kw) - fair_kw), harm_kw, cause),
    ]


def gain_by_cut(
    name: str,
    direction: Direction,
    increment_kw: int,
    stances: Mapping[Direction, Stance],
    cut: Clearing,
    uncut: Clearing,
) -> Gain:
    """Its own need the other way flows as supply would, but to go without that is no gain."""
    opposite, drawn_kw = stances.get(OPPOSITE[direction]), 0
    if opposite:
        drawn_kw = min(
            -whole_steps_kw(-opposite.need_kw, increment_kw),
            whole_steps_kw(opposite.reserve.entitlement_kw, increment_kw),
        )
    real_kw, fair_kw = (
        max(kw, min(0, kw + drawn_kw))
        for kw in (SIGNS[direction] * each.firm_kw[name] for each in (cut, uncut))
    )
    harm_kw = _harm_kw(name, direction, cut.firm_kw, uncut.firm_kw)
    return Gain(name, direction, "non-delivery", max(0, real_kw - fair_kw), harm_kw, ByCut(real_kw, fair_kw))


def _harm_kw(
    name: str, direction: Direction, real_kw: dict[str, int], fair_kw: dict[str, int]
) -> dict[str, int]:
    return {
        other: lost_kw
        for other, kw in real_kw.items()
        if other != name and (lost_kw := SIGNS[direction] * (fair_kw[other] - kw)) > 0
    }


def _undelivered_kw(block: Cleared, name: str) -> int:
    """To the member or by it."""
    return sum(
        flows.received_kw(name)
        + flows.supplied_kw(name)
        - (flowed.received_kw | flowed.supplied_kw).get(name, 0)
        for flows, flowed in zip(block.flows.values(), block.delivered.values(), strict=True)
    )


def _total_kw(found: list[Gain]) -> int:
    return sum(each.power_kw for each in found)
