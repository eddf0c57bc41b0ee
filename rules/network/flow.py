"""Push energy along ties, and share it out within what they can carry."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

from rules.errors import InvariantError
from rules.network.graph import Border, Network, islands


class Area(NamedTuple):
    """Members that share among themselves. Every tie out of it is full, and together they bring in `import_kw`."""

    members: list[str]
    import_kw: int


# Each member's net import, if nothing within this area were in the way. The parts sum to the area's.
Sharing = Callable[[Area], dict[str, int]]


def within_ties(
    network: Network | None, members: Collection[str], share: Sharing
) -> tuple[dict[str, int], list[Area]]:
    """Each member's net import, and the areas in which it was shared.

    All who are joined first share as one area. If the ties cannot carry the result, the cut that is most
    overloaded is filled, and each side shares again for itself. That cut is the same whatever path is tried first.
    """
    if network is None:
        whole = Area(sorted(members), 0)
        return share(whole), [whole]
    flow, areas, waiting = Flow(network), [], islands(network)
    while waiting:
        names = waiting.pop()
        area = Area(names, sum(flow.import_kw[name] for name in names))
        wanted_kw = share(area)
        if sum(wanted_kw.values()) != area.import_kw:
            raise InvariantError("an area's imports do not add up to what its ties bring in")
        if short := flow.approach(wanted_kw):
            waiting += [sorted(short), [name for name in names if name not in short]]
        else:
            areas.append(area)
    return flow.import_kw, sorted(areas)


class _Spare(dict[str, dict[str, int]]):
    """By member and neighbour: how much more the member could take from it.

    Filled in as members are reached, since most flows touch only a corner of a large network.
    """

    def __init__(self, network: Network) -> None:
        self._network = network

    def __missing__(self, name: str) -> dict[str, int]:
        self[name] = spare_kw = {other: self._network[other][name] for other in self._network[name]}
        return spare_kw


class Flow:
    """Energy on a network, from none at first."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._spare_kw = _Spare(network)
        self.import_kw = dict.fromkeys(network, 0)

    def approach(self, wanted_kw: Mapping[str, int]) -> Collection[str]:
        """Bring these members as near as can be to these net imports, over the ties among them.

        Returns those left short, with all who could still send to them. Every tie into that group is full.
        """
        import_kw = self.import_kw
        while True:
            # Breadth first from all who are short: each member found, and the one that it would send to.
            sends_to: dict[str, str | None] = {
                name: None for name, kw in wanted_kw.items() if import_kw[name] < kw
            }
            found, has_moved = list(sends_to), False
            lacking_kw = sum(wanted_kw[name] - import_kw[name] for name in found)
            for name in found:
                for other, spare_kw in self._spare_kw[name].items():
                    if spare_kw and other not in sends_to and other in wanted_kw:
                        sends_to[other] = name
                        found.append(other)
                        if import_kw[other] > wanted_kw[other] and (
                            kw := self._send(other, sends_to, wanted_kw)
                        ):
                            lacking_kw, has_moved = lacking_kw - kw, True
                            if not lacking_kw:
                                return ()
            if not has_moved:
                return sends_to.keys()

    def flows_kw(self) -> Iterator[tuple[Border, int]]:
        for sink, ties in self._spare_kw.items():
            for source, spare_kw in ties.items():
                if (kw := self._network[source][sink] - spare_kw) > 0:
                    yield (source, sink), kw

    def _send(self, source: str, sends_to: Mapping[str, str | None], wanted_kw: Mapping[str, int]) -> int:
        spare_kw, name, legs = self._spare_kw, source, []
        power_kw = self.import_kw[source] - wanted_kw[source]
        while (onward := sends_to[name]) is not None:
            power_kw = min(power_kw, spare_kw[onward][name])
            legs.append((name, onward))
            name = onward
        if power_kw := min(power_kw, wanted_kw[name] - self.import_kw[name]):
            for sender, taker in legs:
                spare_kw[taker][sender] -= power_kw
                spare_kw[sender][taker] += power_kw
            self.import_kw[source] -= power_kw
            self.import_kw[name] += power_kw
        return power_kw
