"""Allocate one product in one hour where ties or members' limits stand between the members.

1. Each island, which no tie joins to the rest, is a pool of its own.
2. A group behind a weak cut holds at least what it would need as a pool of its own, less what the cut carries.
   Where the pool keeps back some of its saving, two or more members count on only half of that. With all of it they
   would at best break even on standing alone, and would have no room for the margins that make up for the unforeseen.
3. What the pool then holds beyond its requirement relieves the members that were not raised, until they hold what
   they would without the others. So a member that can exchange little does not lower anyone's saving.
4. Each entitlement can be delivered, by itself, from the others' obligations. Where it cannot, those who can reach
   the member owe more, up to all that they hold. The member holds the rest itself.

Where nothing is in the way, the result is that of `allocation.py`.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal

from rules.allocation import (
    Positions,
    Share,
    least_held_kw,
    obligations_kw,
    pooled_requirement,
    split_by_rule,
)
from rules.apportion import apportion_capped
from rules.limits import within
from rules.network.cuts import weak_sides
from rules.network.flow import Flow
from rules.network.graph import Border, Network, carried_into_kw, islands
from rules.rulebook.model import AllocationRules
from rules.sizing.subgroups import Subgroups

Shares = Mapping[str, Share]


class Reach:
    """Energy flows toward the member that draws, so downward the caller turns the network round."""

    def __init__(
        self,
        positions: Positions,
        network: Network | None,
        subgroups: Subgroups,
        kept_back_percent: Decimal,
        below: Sequence[tuple["Reach", Shares]],
    ) -> None:
        """`below` has the products that this one stacks on, which are deployed with it over the same ties."""
        self._positions, self._network, self._below = positions, network, below
        self._subgroups, self._kept_back_percent = subgroups, kept_back_percent
        joined = islands(network) if network else [list(positions)]
        self._islands = [each for island in joined if (each := self._among(island))]
        self._joined_to = {name: island for island in map(frozenset, joined) for name in island}
        self._own_needs_kw: dict[frozenset[str], int] = {}

    def required_kw(self, rules: AllocationRules) -> dict[str, int]:
        by_rule_kw: dict[str, int] = {}
        for island in self._islands:
            by_rule_kw |= split_by_rule(self.own_need_kw(island), island, rules)
        held_kw = {
            name: max(kw, least_held_kw(self._positions[name], rules)) for name, kw in by_rule_kw.items()
        }
        self._raise_groups(held_kw, self._groups())
        for island in self._islands:
            self._relieve(held_kw, island, by_rule_kw, rules)
        return held_kw

    def shares(self, held_kw: Mapping[str, int]) -> dict[str, Share]:
        shares: dict[str, Share] = {}
        for island in self._islands:
            entitled_kw = {name: max(0, each.standalone_kw - held_kw[name]) for name, each in island.items()}
            obliged_kw = obligations_kw(entitled_kw, {name: held_kw[name] for name in island}, island)
            most_kw = {name: within(held_kw[name], each.export_limit_kw) for name, each in island.items()}
            secured = _Securing(self._network, entitled_kw, obliged_kw, most_kw)
            secured.secure_each()
            if self._below and self._network:
                secured.secure_each([each for _, each in self._below])
            for name, kw in secured.entitled_kw.items():
                shares[name] = Share(held_kw[name] + entitled_kw[name] - kw, kw, secured.obliged_kw[name])
        return shares

    def shortfalls_kw(self, held_kw: Mapping[str, int]) -> Iterator[tuple[Collection[str], int]]:
        """Each group that holds too little, smallest first, and by how much."""
        for group in sorted([*self._groups(), *map(frozenset, self._islands)], key=len):
            if short_kw := self._short_kw(group, held_kw):
                yield group, short_kw

    def own_need_kw(self, group: Iterable[str]) -> int:
        """As a pool of its own."""
        if (key := frozenset(group)) not in self._own_needs_kw:
            positions = self._among(key)
            sized_kw = self._subgroups.sized_kw(positions)
            self._own_needs_kw[key] = pooled_requirement(sized_kw, positions, self._kept_back_percent)
        return self._own_needs_kw[key]

    def _among(self, group: Iterable[str]) -> Positions:
        """A member that is not sized with the others still passes energy on."""
        return {name: self._positions[name] for name in sorted(group) if name in self._positions}

    def _groups(self) -> list[frozenset[str]]:
        limited = [name for name, each in sorted(self._positions.items()) if each.export_limit_kw is not None]
        sides = weak_sides(self._network) if self._network else ()
        return sorted([*sides, *(self._joined_to[name] - {name} for name in limited)], key=len)

    def _raise_groups(self, held_kw: dict[str, int], groups: Iterable[Collection[str]]) -> None:
        for group in groups:
            if short_kw := self._short_kw(group, held_kw):
                saved_kw = {
                    name: each.standalone_kw - held_kw[name] for name, each in self._among(group).items()
                }
                for name, kw in apportion_capped(short_kw, saved_kw, saved_kw).items():
                    held_kw[name] += kw

    def _short_kw(self, group: Collection[str], held_kw: Mapping[str, int]) -> int:
        if not (inside := [name for name in group if name in self._positions]):
            return 0
        divisor = cut_divisor(len(inside), self._kept_back_percent)
        carried_kw = carried_into_kw(self._network, group) // divisor if self._network else None
        saved_kw = sum(self._positions[name].standalone_kw - held_kw[name] for name in inside)
        if carried_kw is not None and self._below:
            # Most cuts are so wide that nobody need work out what the group would need.
            drawn_kw = [
                each[name].entitlement_kw for _, each in self._below for name in group if name in each
            ]
            is_wide = carried_kw >= saved_kw + sum(drawn_kw)
            carried_kw = carried_kw if is_wide else max(0, carried_kw - self._relied_on_below_kw(group))
        outside = self._joined_to[inside[0]].difference(group) & self._positions.keys()
        exports_kw = [self._positions[name].export_limit_kw for name in outside]
        if None not in exports_kw:
            carried_kw = within(sum(filter(None, exports_kw)) // divisor, carried_kw)
        if carried_kw is None or carried_kw >= saved_kw:
            return 0
        return max(0, self.own_need_kw(group) - carried_kw - sum(held_kw[name] for name in inside))

    def _relied_on_below_kw(self, group: Collection[str]) -> int:
        needed_kw = sum(reach.own_need_kw(group) for reach, _ in self._below)
        held_kw = sum(
            reach._positions[name].standalone_kw - shares[name].entitlement_kw
            for reach, shares in self._below
            for name in reach._among(group)
        )
        return max(0, needed_kw - held_kw)

    def _relieve(
        self,
        held_kw: dict[str, int],
        island: Positions,
        by_rule_kw: Mapping[str, int],
        rules: AllocationRules,
    ) -> None:
        least_kw = {name: least_held_kw(each, rules) for name, each in island.items()}
        free = frozenset(name for name in island if held_kw[name] == by_rule_kw[name])
        if len(free) in (0, len(island)):
            return
        beyond_kw = sum(held_kw[name] - by_rule_kw[name] for name in island)
        relief_kw = min(beyond_kw, sum(held_kw[name] for name in free) - self.own_need_kw(free))
        if relief_kw > 0:
            spare_kw = {name: held_kw[name] - least_kw[name] for name in free}
            for name, kw in apportion_capped(relief_kw, spare_kw, spare_kw).items():
                held_kw[name] -= kw
        self._raise_groups(held_kw, [*(self._groups() if relief_kw > 0 else ()), free])


def cut_divisor(members: int, kept_back_percent: Decimal) -> int:
    """So many members behind a cut count on what it carries, divided by this."""
    return 2 if kept_back_percent and members > 1 else 1


def reserved_kw(network: Network, shares: Shares) -> dict[Border, int]:
    """What each tie must keep free, so that any one entitlement can be delivered."""
    most_kw: dict[Border, int] = {}
    offers_kw = dict.fromkeys(network, 0) | {name: -each.obligation_kw for name, each in shares.items()}
    for name, share in sorted(shares.items()):
        flow = Flow(network)
        flow.approach(offers_kw | {name: share.entitlement_kw})
        for border, kw in flow.flows_kw():
            most_kw[border] = max(kw, most_kw.get(border, 0))
    return most_kw


class _Securing:
    """Raise obligations, or else lower entitlements, until each can be delivered. The order never matters."""

    def __init__(
        self,
        network: Network | None,
        entitled_kw: Mapping[str, int],
        obliged_kw: Mapping[str, int],
        most_kw: Mapping[str, int],
    ) -> None:
        self._network, self._most_kw = network, most_kw
        self.entitled_kw, self.obliged_kw = dict(entitled_kw), dict(obliged_kw)

    def secure_each(self, below: Sequence[Shares] = ()) -> None:
        before_kw = dict(self.obliged_kw)
        offers_kw = dict.fromkeys(self._network or (), 0) | {name: -kw for name, kw in before_kw.items()}
        for shares in below:
            for name, share in shares.items():
                offers_kw[name] = offers_kw.get(name, 0) - share.obligation_kw
        for name, kw in self.entitled_kw.items():
            if kw:
                drawn_kw = kw + sum(each[name].entitlement_kw for each in below if name in each)
                short_kw = self._secure(name, offers_kw | {name: drawn_kw}, before_kw)
                self.entitled_kw[name] = max(0, kw - short_kw)

    def _secure(self, name: str, wanted_kw: dict[str, int], before_kw: Mapping[str, int]) -> int:
        """Returns what cannot be delivered."""
        flow, owed_kw = self._network and Flow(self._network), dict(before_kw)
        while True:
            if flow:
                reaching, short_kw = flow.approach(wanted_kw), wanted_kw[name] - flow.import_kw[name]
            else:
                reaching, short_kw = wanted_kw, sum(wanted_kw.values())
            free_kw = {
                other: self._most_kw[other] - owed_kw[other]
                for other in reaching
                if other != name and other in owed_kw
            }
            if short_kw <= 0 or not any(free_kw.values()):
                return max(0, short_kw)
            for other, kw in apportion_capped(short_kw, free_kw, free_kw).items():
                wanted_kw[other] -= kw
                owed_kw[other] += kw
                self.obliged_kw[other] = max(self.obliged_kw[other], owed_kw[other])
