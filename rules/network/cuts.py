"""The N − 1 cuts that matter most in a network of N members."""

from functools import lru_cache

from rules.network.flow import Flow
from rules.network.graph import Network, among, islands

_Ties = tuple[tuple[str, tuple[tuple[str, int], ...]], ...]


def weak_sides(network: Network) -> tuple[frozenset[str], ...]:
    """Both sides of each cut in a Gomory-Hu tree, taken on each tie's lesser limit.

    For any two members, the weakest cut between them is among these. No side reaches beyond its island, whose
    members could not pool with it.
    """
    return _weak_sides(tuple((name, tuple(ties.items())) for name, ties in network.items()))


# The same network comes up hour after hour.
@lru_cache(maxsize=64)
def _weak_sides(ties: _Ties) -> tuple[frozenset[str], ...]:
    network = {name: dict(each) for name, each in ties}
    lesser = {name: {other: min(kw, network[other][name]) for other, kw in each} for name, each in ties}
    sides = set()
    for island in map(frozenset, islands(network)):
        sides.add(island)
        # A tie that goes one way only joins an island, but counts for nothing here.
        for part in islands(among(lesser, island)):
            for side in (frozenset(part), *_branches(_tree(among(lesser, part)))):
                sides |= {side, island - side}
    return tuple(sorted(sides - {frozenset(network), frozenset()}, key=sorted))


def _tree(network: Network) -> dict[str, str]:
    """Each member's parent, by Gusfield's method. The first member is its own."""
    root, *others = network
    parents = dict.fromkeys(network, root)
    for name in others:
        parent, boundless_kw = parents[name], sum(network[name].values()) + 1
        side = Flow(network).approach(dict.fromkeys(network, 0) | {name: boundless_kw, parent: -boundless_kw})
        for other in side:
            if other != name and parents[other] == parent:
                parents[other] = name
        if parents[parent] in side:
            parents[name], parents[parent] = parents[parent], name
    return parents


def _branches(parents: dict[str, str]) -> list[frozenset[str]]:
    """Each member but the root, with all that hang from it."""
    branches: dict[str, set[str]] = {}
    for name in parents:
        above = name
        while parents[above] != above:
            branches.setdefault(above, set()).add(name)
            above = parents[above]
    return [frozenset(each) for each in branches.values()]
