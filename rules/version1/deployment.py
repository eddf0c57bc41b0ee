"""Clear one block's requests. They clear together, so who asked first never matters.

1. A member's own need comes first. A requester gives nothing in that direction.
2. Firm energy: up to the entitlement, from the others' obligations.
3. Non-firm energy: the rest, from whatever held reserve is still idle.
4. What is left is unserved.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from rules.apportion import apportion, apportion_capped
from rules.limits import Limits
from rules.messages.computed import Flows, ProductAllocation
from rules.record import DIRECTIONS, Direction, Record


class Stance(Record, frozen=True):
    """One member in one block and direction, summed over the shared load-following products."""

    held_kw: int
    entitlement_kw: int
    obligation_kw: int
    requested_kw: int = 0
    own_use_kw: int = 0
    declines_non_firm: bool = False

    @property
    def spare_kw(self) -> int:
        return 0 if self.requested_kw else max(0, self.held_kw - self.own_use_kw)


def stances_in_hour(products: Sequence[ProductAllocation], hour: int) -> dict[str, Stance]:
    """Each member's quantities summed over these products, before any request or notice."""
    if not products:
        return {}
    members = list(products[0].requirement_kw)

    def summed_kw(tables: Iterable[Mapping[str, Sequence[int]]]) -> Iterator[int]:
        return map(
            sum,
            zip(
                *([table[name][hour] if name in table else 0 for name in members] for table in tables),
                strict=True,
            ),
        )

    held_kw = summed_kw(
        table for each in products for table in (each.requirement_kw, each.traded_kw) if table
    )
    entitlement_kw = summed_kw(each.entitlement_kw for each in products)
    obligation_kw = summed_kw(each.obligation_kw for each in products)
    return dict(zip(members, map(Stance, held_kw, entitlement_kw, obligation_kw), strict=True))


class _Ties:
    """Room on the ties while a block clears. Both directions draw on the same ties."""

    def __init__(self, limits: Mapping[str, Limits]) -> None:
        imports = {name: each.import_kw for name, each in limits.items() if each.import_kw is not None}
        exports = {name: each.export_kw for name, each in limits.items() if each.export_kw is not None}
        # Downward, the requester sends energy out and the supplier takes it in.
        self.receiving = {"up": imports, "down": exports}
        self.supplying = {"up": exports, "down": imports}

    def move(
        self,
        direction: Direction,
        asked_kw: dict[str, int],
        ration: dict[str, int],
        offered_kw: dict[str, int],
    ) -> tuple[dict[str, int], dict[str, int]]:
        """Match what is asked with what is offered; `ration` weighs requesters when that is too little."""
        asked_kw = _within(asked_kw, self.receiving[direction])
        offered_kw = _within(offered_kw, self.supplying[direction])
        moved_kw = min(sum(asked_kw.values()), sum(offered_kw.values()))
        if not moved_kw:
            return {}, {}
        weights = {name: ration.get(name, power_kw) for name, power_kw in asked_kw.items()}
        received_kw = _take(apportion_capped(moved_kw, weights, asked_kw), self.receiving[direction])
        return received_kw, _take(apportion(moved_kw, offered_kw), self.supplying[direction])


def clear(
    stances: Mapping[Direction, Mapping[str, Stance]], limits: Mapping[str, Limits], *, non_firm: bool
) -> dict[Direction, Flows]:
    """The flows in each direction that has a request. All firm energy has the ties before any non-firm."""
    ties = _Ties(limits)
    requested = {direction: _requests(stances.get(direction, {})) for direction in DIRECTIONS}
    directions = [direction for direction in DIRECTIONS if requested[direction]]
    firm = {direction: _clear_firm(direction, stances[direction], ties) for direction in directions}
    flows = {}
    for direction in directions:
        firm_kw, supplied_firm_kw = firm[direction]
        rest_kw = _less(requested[direction], firm_kw)
        idle_kw = (
            _less(_non_firm_offers(stances[direction]), supplied_firm_kw) if non_firm and rest_kw else {}
        )
        non_firm_kw, supplied_non_firm_kw = ties.move(direction, rest_kw, {}, idle_kw)
        flows[direction] = Flows(
            requested_kw=requested[direction],
            firm_kw=firm_kw,
            non_firm_kw=non_firm_kw,
            unserved_kw=_less(rest_kw, non_firm_kw),
            supplied_firm_kw=supplied_firm_kw,
            supplied_non_firm_kw=supplied_non_firm_kw,
        )
    return flows


def leave_unserved(stances: Mapping[Direction, Mapping[str, Stance]]) -> dict[Direction, Flows]:
    """The flows of a block that was missed."""
    requested = {direction: _requests(stances.get(direction, {})) for direction in DIRECTIONS}
    return {direction: Flows(asked, {}, {}, asked, {}, {}) for direction, asked in requested.items() if asked}


def _clear_firm(
    direction: Direction, stances: Mapping[str, Stance], ties: _Ties
) -> tuple[dict[str, int], dict[str, int]]:
    entitlements_kw = {name: each.entitlement_kw for name, each in stances.items() if each.requested_kw}
    asked_kw = {name: min(stances[name].requested_kw, limit) for name, limit in entitlements_kw.items()}
    offered_kw = {name: min(each.obligation_kw, each.spare_kw) for name, each in stances.items()}
    return ties.move(direction, asked_kw, entitlements_kw, offered_kw)


def _requests(stances: Mapping[str, Stance]) -> dict[str, int]:
    return dict(sorted((name, each.requested_kw) for name, each in stances.items() if each.requested_kw))


def _non_firm_offers(stances: Mapping[str, Stance]) -> dict[str, int]:
    return {name: each.spare_kw for name, each in stances.items() if not each.declines_non_firm}


def _less(power_kw: dict[str, int], used_kw: dict[str, int]) -> dict[str, int]:
    return {name: left for name, each in power_kw.items() if (left := each - used_kw.get(name, 0)) > 0}


def _within(power_kw: dict[str, int], room_kw: dict[str, int]) -> dict[str, int]:
    return {name: fits for name, each in power_kw.items() if (fits := min(each, room_kw.get(name, each)))}


def _take(power_kw: dict[str, int], room_kw: dict[str, int]) -> dict[str, int]:
    for name in room_kw.keys() & power_kw.keys():
        room_kw[name] -= power_kw[name]
    return {name: each for name, each in power_kw.items() if each}
