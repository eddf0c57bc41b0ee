"""Clear one block. All members clear together, so who sent what first never matters.

1. A member's own need comes first. It supplies nothing that it is expected to use.
2. Firm energy meets each need, up to the entitlement. Needs in opposite directions meet each other,
   and the rest comes from the others' obligations.
3. Levelling, in `levelling.py`, moves non-firm energy until every member has the same margin.
4. What is left of a need is unserved.

Both steps keep within the ties: where a cut is full, each side clears for itself (`network/flow.py`). Each is then
rounded to whole steps. A member ends with one net interchange, which is positive for an import.
"""

from collections.abc import Mapping
from functools import partial

from rules.apportion import apportion, apportion_capped
from rules.levelling import Levelled, level
from rules.limits import UNLIMITED, Room, whole_steps_kw, within
from rules.messages.computed import Flows
from rules.network.flow import Area, within_ties
from rules.record import DIRECTIONS, OPPOSITE, SIGNS, Direction, Record
from rules.stances import Stance, Stances


class Clearing(Record, frozen=True):
    """The tables have every member, and sum to zero."""

    interchange_kw: dict[str, int]
    # The interchange before levelling.
    firm_kw: dict[str, int]
    levelled: Levelled | None = None

    @property
    def margin_percent(self) -> dict[Direction, int]:
        """The least that any area reached."""
        margins = [each.margin_percent for each in self.levelled.areas] if self.levelled else []
        return {direction: min(each[direction] for each in margins) for direction in next(iter(margins), ())}

    def firm_part_kw(self, member: str) -> int:
        """How much of the member's interchange is firm, with its sign."""
        return sorted((0, self.firm_kw[member], self.interchange_kw[member]))[1]


def clear(stances: Stances, room: Room, *, non_firm: bool) -> Clearing:
    """The room is in whole steps, and its network is of just these members."""
    firm_kw = _rounded(_clear_firm(stances, room), room)
    if not non_firm:
        return Clearing(firm_kw, firm_kw)
    levelled = level(stances, room, firm_kw)
    return Clearing(_rounded(levelled.interchange_kw, room), firm_kw, levelled)


def leave_unserved(stances: Stances) -> Clearing:
    """A block that was missed."""
    return Clearing(dict.fromkeys(stances, 0), dict.fromkeys(stances, 0))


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


def _clear_firm(stances: Stances, room: Room) -> dict[str, int]:
    asked_kw = {
        direction: {
            name: within(
                min(kw, whole_steps_kw(stances[name][direction].reserve.entitlement_kw, room.increment_kw)),
                room.limits.get(name, UNLIMITED).facing(direction)[0],
            )
            for name, kw in needs_kw.items()
        }
        for direction, needs_kw in _needs_kw(stances).items()
    }
    if not any(asked_kw.values()):
        return dict.fromkeys(stances, 0)
    return within_ties(room.network, stances, partial(_share_firm, stances, room, asked_kw))[0]


def _share_firm(
    stances: Stances, room: Room, all_asked_kw: Mapping[Direction, Mapping[str, int]], area: Area
) -> dict[str, int]:
    asked_kw = {
        direction: {name: each[name] for name in area.members if name in each}
        for direction, each in all_asked_kw.items()
    }
    lacking_kw = sum(asked_kw["up"].values()) - sum(asked_kw["down"].values()) - area.import_kw
    main: Direction = "up" if lacking_kw >= 0 else "down"
    sign, met_kw, opposite_kw = SIGNS[main], asked_kw[main], asked_kw[OPPOSITE[main]]
    supplied_kw = {}
    if lacking_kw:
        offered_kw = {
            name: _firm_offer_kw(stances[name][main], room, name, main, opposite_kw.get(name, 0))
            for name in area.members
        }
        unmet_kw = max(0, abs(lacking_kw) - sum(offered_kw.values()))
        supplied_kw = apportion(abs(lacking_kw) - unmet_kw, offered_kw)
        entitlements_kw = {name: stances[name][main].reserve.entitlement_kw for name in met_kw}
        met_kw = apportion_capped(sum(met_kw.values()) - unmet_kw, entitlements_kw, met_kw)
    return {
        name: sign * (met_kw.get(name, 0) - opposite_kw.get(name, 0) - supplied_kw.get(name, 0))
        for name in area.members
    }


def _firm_offer_kw(stance: Stance, room: Room, name: str, direction: Direction, flowing_kw: int) -> int:
    """`flowing_kw` is what the member's opposite need already sends the same way."""
    reserve, (_, limit_kw) = stance.reserve, room.limits.get(name, UNLIMITED).facing(direction)
    spare_kw = max(0, min(reserve.obligation_kw, reserve.own_kw - stance.error_kw))
    return max(0, whole_steps_kw(within(flowing_kw + spare_kw, limit_kw), room.increment_kw) - flowing_kw)


def _rounded(exact_kw: dict[str, int], room: Room) -> dict[str, int]:
    """Each goes to the step above or below. Limits and offers are whole steps, so that never passes one."""
    step_kw = room.increment_kw

    def share(area: Area) -> dict[str, int]:
        rounded_kw = {name: whole_steps_kw(exact_kw[name], step_kw) for name in area.members}
        nearest_above = sorted(area.members, key=lambda name: rounded_kw[name] - exact_kw[name])
        for name in nearest_above[: (area.import_kw - sum(rounded_kw.values())) // step_kw]:
            rounded_kw[name] += step_kw
        return rounded_kw

    if not any(kw % step_kw for kw in exact_kw.values()):
        return exact_kw
    return within_ties(room.network, exact_kw, share)[0]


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
