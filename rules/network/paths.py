"""Split a block's interchange into schedules from one source to one sink, few and lasting.

The last block's paths are filled first, so that a control room adjusts the schedules it has and seldom enters a
new one. What is left goes from the largest source along the largest flows. Each path takes all that it can, and so
uses up a source, a sink or a tie. Without ties, there are therefore fewer paths than members that move.
"""

from collections.abc import Iterable, Mapping
from itertools import pairwise

from rules.messages.computed import Schedule
from rules.network.graph import Border

_Path = tuple[str, ...]


def schedules_for(
    import_kw: Mapping[str, int], flows_kw: Mapping[Border, int] | None, earlier: Iterable[Schedule]
) -> tuple[Schedule, ...]:
    """`flows_kw` is None where there are no ties, and everyone adjoins everyone."""
    left, schedules = _Left(import_kw, flows_kw), []
    for each in earlier:
        if power_kw := left.take(each.path):
            schedules.append(Schedule(each.path, power_kw))
    while left.exports_kw:
        path = left.next_path()
        schedules.append(Schedule(path, left.take(path)))
    return tuple(schedules)


class _Left:
    """What no schedule carries yet. Every table is in name order, and has no zeros."""

    def __init__(self, import_kw: Mapping[str, int], flows_kw: Mapping[Border, int] | None) -> None:
        self.exports_kw = {name: -kw for name, kw in sorted(import_kw.items()) if kw < 0}
        self._imports_kw = {name: kw for name, kw in sorted(import_kw.items()) if kw > 0}
        self._has_ties = flows_kw is not None
        self._flows_kw: dict[str, dict[str, int]] = {}
        for (sender, taker), kw in sorted((flows_kw or {}).items()):
            self._flows_kw.setdefault(sender, {})[taker] = kw

    def take(self, path: _Path) -> int:
        drawn_on = [(self.exports_kw, path[0]), (self._imports_kw, path[-1])]
        if self._has_ties:
            drawn_on += [(self._flows_kw.get(sender, {}), taker) for sender, taker in pairwise(path)]
        elif len(path) > 2:
            return 0
        if power_kw := min(table.get(name, 0) for table, name in drawn_on):
            for table, name in drawn_on:
                table[name] -= power_kw
                if not table[name]:
                    del table[name]
        return power_kw

    def next_path(self) -> _Path:
        if not self._has_ties:
            # A source and a sink of one size need only the one schedule.
            sources = {kw: name for name, kw in reversed(self.exports_kw.items())}
            equals = ((sources[kw], name) for name, kw in self._imports_kw.items() if kw in sources)
            return next(equals, (_largest(self.exports_kw), _largest(self._imports_kw)))
        path = [_largest(self.exports_kw)]
        while path[-1] not in self._imports_kw:
            path.append(_largest(self._flows_kw[path[-1]]))
        return tuple(path)


def _largest(power_kw: dict[str, int]) -> str:
    return max(power_kw, key=power_kw.__getitem__)
