"""Clear one block. All members clear together, so who sent what first never matters.

1. A member's own need comes first. It supplies nothing that it is expected to use.
2. Firm energy meets each need, up to the entitlement. Needs in opposite directions meet each other,
   and the rest comes from the others' obligations.
3. Levelling, in `levelling.py`, moves non-firm energy until every member has the same margin.
4. What is left of a need is unserved.

Each member ends with one net interchange, which is positive for an import.
"""

from collections.abc import Mapping

from rules.apportion import apportion, apportion_capped
from rules.levelling import level
from rules.limits import UNLIMITED, Limits, within
from rules.messages.computed import Flows
from rules.record import DIRECTIONS, OPPOSITE, SIGNS, Direction, Record
from rules.stances import Stance, Stances


class Clearing(Record, frozen=True):
    """Both tables have every member, and sum to zero."""

    interchange_kw: dict[str, int]
    # The interchange before levelling.
    firm_kw: dict[str, int]
    margin_percent: dict[Direction, int]

    def firm_part_kw(self, member: str) -> int:
        """How much of the member's interchange is firm, with its sign."""
        return sorted((0, self.firm_kw[member], self.interchange_kw[member]))[1]


def clear(stances: Stances, limits: Mapping[str, Limits], *, non_firm: bool) -> Clearing:
    firm_kw = _clear_firm(stances, limits)
    if not non_firm:
        return Clearing(firm_kw, firm_kw, {})
    interchange_kw, margin_percent = level(stances, limits, firm_kw)
    return Clearing(interchange_kw, firm_kw, margin_percent)


def leave_unserved(stances: Stances) -> Clearing:
    """A block that was missed."""
    return Clearing(dict.fromkeys(stances, 0), dict.fromkeys(stances, 0), {})


def flows_of(stances: Stances, clearing: Clearing) -> dict[Direction, Flows]:
    """All energy goes under one direction, that of the greater need, so that each member has one figure.

    A member with the opposite need then appears as a supplier. Only what is unserved of such a need goes
    under the other direction.
    """
    needs_kw = _needs_kw(stances)
    shared = [direction for direction in DIRECTIONS if any(direction in each for each in stances.values())]
    if not shared:
        return {}
    main = max(shared, key=lambda direction: sum(needs_kw[direction].values()))
    flows = {}
    if needs_kw[main] or any(clearing.interchange_kw.values()):
        flows[main] = flows_toward(main, needs_kw[main], clearing)
    if unserved_kw := _unserved_kw(OPPOSITE[main], needs_kw[OPPOSITE[main]], clearing):
        flows[OPPOSITE[main]] = Flows(unserved_kw, {}, {}, unserved_kw, {}, {})
    return flows


def flows_toward(direction: Direction, needs_kw: dict[str, int], clearing: Clearing) -> Flows:
    """All of a block's energy, told in this direction's terms."""
    sign, names = SIGNS[direction], sorted(name for name, kw in clearing.interchange_kw.items() if kw)
    firm_kw = {name: sign * clearing.firm_part_kw(name) for name in names}
    non_firm_kw = {name: sign * clearing.interchange_kw[name] - firm_kw[name] for name in names}
    return Flows(
        requested_kw=needs_kw,
        firm_kw={name: kw for name, kw in firm_kw.items() if kw > 0},
        non_firm_kw={name: kw for name, kw in non_firm_kw.items() if kw > 0},
        unserved_kw=_unserved_kw(direction, needs_kw, clearing),
        supplied_firm_kw={name: -kw for name, kw in firm_kw.items() if kw < 0},
        supplied_non_firm_kw={name: -kw for name, kw in non_firm_kw.items() if kw < 0},
    )


def _clear_firm(stances: Stances, limits: Mapping[str, Limits]) -> dict[str, int]:
    firm_kw = dict.fromkeys(stances, 0)
    asked_kw = {
        direction: {
            name: within(
                min(kw, stances[name][direction].reserve.entitlement_kw),
                limits.get(name, UNLIMITED).facing(direction)[0],
            )
            for name, kw in needs_kw.items()
        }
        for direction, needs_kw in _needs_kw(stances).items()
    }
    net_kw = sum(asked_kw["up"].values()) - sum(asked_kw["down"].values())
    main: Direction = "up" if net_kw >= 0 else "down"
    sign, opposite_kw = SIGNS[main], asked_kw[OPPOSITE[main]]
    for name, kw in opposite_kw.items():
        firm_kw[name] -= sign * kw
    if not any(asked_kw[main].values()):
        return firm_kw
    offered_kw = {
        name: _firm_offer_kw(
            each[main], limits.get(name, UNLIMITED).facing(main)[1], opposite_kw.get(name, 0)
        )
        for name, each in stances.items()
    }
    supplied_kw = min(abs(net_kw), sum(offered_kw.values()))
    entitlements_kw = {name: stances[name][main].reserve.entitlement_kw for name in asked_kw[main]}
    received_kw = apportion_capped(supplied_kw + sum(opposite_kw.values()), entitlements_kw, asked_kw[main])
    for name, kw in apportion(supplied_kw, offered_kw).items():
        firm_kw[name] += sign * (received_kw.get(name, 0) - kw)
    return firm_kw


def _firm_offer_kw(stance: Stance, limit_kw: int | None, flowing_kw: int) -> int:
    """`flowing_kw` is what the member's opposite need already sends the same way."""
    reserve = stance.reserve
    spare_kw = max(0, min(reserve.obligation_kw, reserve.own_kw - stance.error_kw))
    return within(flowing_kw + spare_kw, limit_kw) - flowing_kw


def _needs_kw(stances: Stances) -> dict[Direction, dict[str, int]]:
    needs_kw: dict[Direction, dict[str, int]] = {"up": {}, "down": {}}
    for name in sorted(stances):
        for direction, stance in stances[name].items():
            if need_kw := stance.need_kw:
                needs_kw[direction][name] = need_kw
    return needs_kw


def _unserved_kw(direction: Direction, needs_kw: dict[str, int], clearing: Clearing) -> dict[str, int]:
    return {
        name: left_kw
        for name, kw in needs_kw.items()
        if (left_kw := kw - SIGNS[direction] * clearing.interchange_kw[name]) > 0
    }
