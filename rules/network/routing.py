"""The flow on each tie that gives every member its net import.

Of all that would, it is the one with the least MW summed over the ties. If several have that, it is the one with
least on the tie that comes last by name, then on the one before it, and so on. That leaves exactly one.
"""

from collections.abc import Mapping
from heapq import heappop, heappush

from rules.errors import InvariantError
from rules.network.graph import Border, Network


def least_flows_kw(network: Network, import_kw: Mapping[str, int]) -> dict[Border, int]:
    """By successive shortest paths, in name order. Only ties in use are listed."""
    routing = _Routing(network, import_kw)
    for source in network:
        while routing.lacking_kw[source] < 0:
            routing.send_from(source)
    return {
        (name, other): kw
        for name, ties in sorted(routing.flow_kw.items())
        for other, kw in sorted(ties.items())
        if kw > 0
    }


class _Routing:
    def __init__(self, network: Network, import_kw: Mapping[str, int]) -> None:
        self._network = network
        self.lacking_kw = dict(import_kw)
        # Negative at the receiving end.
        self.flow_kw = {name: dict.fromkeys(ties, 0) for name, ties in network.items()}
        # Each tie costs the same, but for a bit of its own that is too small to outweigh a tie more.
        ties = sorted((name, other) for name in network for other in network[name] if name < other)
        self._costs: dict[str, dict[str, int]] = {name: {} for name in network}
        for rank, (one, other) in enumerate(ties):
            self._costs[one][other] = self._costs[other][one] = (1 << len(ties)) + (1 << rank)
        # They keep every cost from being negative, as Dijkstra's search needs.
        self._potentials = dict.fromkeys(network, 0)

    def send_from(self, source: str) -> None:
        sink, reached_from = self._nearest_lacking(source)
        legs, name = [], sink
        while name != source:
            legs.append((reached_from[name], name))
            name = reached_from[name]
        power_kw = min(
            -self.lacking_kw[source], self.lacking_kw[sink], *(self._spare_kw(*leg) for leg in legs)
        )
        for sender, taker in legs:
            self.flow_kw[sender][taker] += power_kw
            self.flow_kw[taker][sender] -= power_kw
        self.lacking_kw[source] += power_kw
        self.lacking_kw[sink] -= power_kw

    def _spare_kw(self, sender: str, taker: str) -> int:
        """At one cost: a flow the other way is first taken back, which is a saving."""
        flow_kw = self.flow_kw[sender][taker]
        return -flow_kw if flow_kw < 0 else self._network[sender][taker] - flow_kw

    def _nearest_lacking(self, source: str) -> tuple[str, dict[str, str]]:
        potentials, queue = self._potentials, [(0, source, source)]
        distances: dict[str, int] = {}
        reached_from = {}
        while queue:
            distance, name, before = heappop(queue)
            if name in distances:
                continue
            distances[name], reached_from[name] = distance, before
            if self.lacking_kw[name] > 0:
                for each, nearer in distances.items():
                    potentials[each] += nearer - distance
                return name, reached_from
            for other, flow_kw in self.flow_kw[name].items():
                if other not in distances and flow_kw < self._network[name][other]:
                    cost = -self._costs[name][other] if flow_kw < 0 else self._costs[name][other]
                    heappush(queue, (distance + cost + potentials[name] - potentials[other], other, name))
        raise InvariantError(f"the ties cannot carry what {source} is to export")
