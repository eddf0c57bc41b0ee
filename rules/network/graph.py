"""What each tie can carry."""

from collections.abc import Collection, Iterable, Mapping

from rules.rulebook.model import Tie
from rules.units import kw_from_mw

# By member and neighbour: the most that may flow from the one to the other. A tie stands under both its ends.
Network = Mapping[str, Mapping[str, int]]
# From one member to another.
Border = tuple[str, str]


def network_of(ties: Iterable[Tie], members: Iterable[str]) -> Network:
    """In name order. A tie to anyone who is not among these members carries nothing."""
    network: dict[str, dict[str, int]] = {name: {} for name in sorted(members)}
    for tie in sorted(ties, key=lambda tie: sorted(tie.between)):
        one, other = tie.between
        if one in network and other in network:
            network[one][other] = kw_from_mw(tie.mw)
            network[other][one] = kw_from_mw(tie.mw if tie.reverse_mw is None else tie.reverse_mw)
    return network


def among(network: Network, members: Collection[str]) -> Network:
    return {
        name: {other: kw for other, kw in ties.items() if other in members}
        for name, ties in network.items()
        if name in members
    }


def with_limits(network: Network, limits_kw: Mapping[Border, int]) -> Network:
    """A limit only ever lowers a tie's."""
    return {
        name: {other: max(0, min(kw, limits_kw.get((name, other), kw))) for other, kw in ties.items()}
        for name, ties in network.items()
    }


def turned_round(network: Network) -> Network:
    return {name: {other: network[other][name] for other in ties} for name, ties in network.items()}


def carried_into_kw(network: Network, group: Collection[str]) -> int:
    return sum(network[other][name] for name in group for other in network[name] if other not in group)


def islands(network: Network) -> list[list[str]]:
    """The groups between which nothing can flow either way. They and their members are in name order."""
    found, seen = [], set()
    for first in sorted(network):
        if first not in seen:
            seen.add(first)
            island = [first]
            for name in island:
                for other, kw in network[name].items():
                    if other not in seen and (kw or network[other][name]):
                        seen.add(other)
                        island.append(other)
            found.append(sorted(island))
    return found
