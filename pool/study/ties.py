"""What the ties and limits cost, how often each is full, and what more room on the fullest would be worth.

Each worth comes from allocating and deploying the whole period again with that room, at the same kept-back share.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np

from pool.study.backtest import Backtest, Side, sides_within
from pool.study.costing import value_of_sharing
from pool.study.data import Data
from pool.study.period import Period
from pool.study.results import Difference, Reinforcement, Tariff, Ties, TieUse
from pool.study.scores import mwh
from pool.study.walk import Advance, hours_of
from rules.calendar import BLOCKS_PER_HOUR
from rules.limits import Limits, Room
from rules.names import POOL
from rules.network.graph import Border
from rules.network.routing import least_flows_kw
from rules.record import Direction
from rules.rulebook.model import Rulebook
from rules.schedule import room_for_requests
from rules.sizing.history import Floats

ADDED_MW = 100
MOST_REINFORCED = 3
# One more, with no limit at all.
MOST_RERUNS = MOST_REINFORCED + 1


def tie_findings(
    data: Data,
    period: Period,
    rulebook: Rulebook,
    tested: Backtest,
    energy_per_mwh: Floats,
    tariff: Tariff | None,
    advance: Advance,
) -> Ties:
    names, room = list(data.members), tested.room

    def cost(sides: Mapping[Direction, Side], tariff: Tariff) -> float:
        value = value_of_sharing(names, period, sides["up"], energy_per_mwh, tariff)
        return (value.live or value.pooled).total

    def saved_within(wider: Room) -> Difference:
        before, after = tested.sides, sides_within(data, period, rulebook, tested, wider)
        advance(len(period.days))
        return Difference(
            {each: _held_mw(period, before[each]) - _held_mw(period, after[each]) for each in before},
            {each: _unserved_mwh(before[each]) - _unserved_mwh(after[each]) for each in before},
            cost(before, tariff) - cost(after, tariff) if tariff else None,
        )

    uses = _uses(names, period, rulebook, tested)
    reinforcements = tuple(
        Reinforcement(ends, ADDED_MW, saved_within(_reinforced(room, ends))) for ends in _fullest(uses)
    )
    advance((MOST_REINFORCED - len(reinforcements)) * len(period.days))
    return Ties(uses, saved_within(Room(increment_kw=room.increment_kw)), reinforcements)


def _held_mw(period: Period, side: Side) -> float:
    return float(period.in_scored_blocks(side.every_product.held_mw).sum(axis=0).mean())


def _unserved_mwh(side: Side) -> float:
    return mwh(side.live.unserved_mw if side.live else side.unserved_pooled_mw)


def _uses(names: Sequence[str], period: Period, rulebook: Rulebook, tested: Backtest) -> tuple[TieUse, ...]:
    """Over the scored blocks. What shared regulation and contingency keep free counts as no room, and as no flow."""
    if tested.deployment:
        import_mw = tested.deployment.interchange_mw[:, period.scored]
    else:
        import_mw = tested.sides["up"].foreseen_mw - tested.sides["down"].foreseen_mw
    by_block = zip(
        np.flatnonzero(period.scored).tolist(), np.rint(import_mw.T * 1000).astype(int), strict=True
    )
    hours, summed_kw, full = hours_of(tested.days), Counter[Border](), Counter[Border]()
    for index, blocks in groupby(by_block, key=lambda each: each[0] // BLOCKS_PER_HOUR):
        day, hour = hours[index]
        left = room_for_requests(tested.days[day], rulebook, hour, tested.room)
        left_kw = dict(_limits_kw(left))
        for _, each in blocks:
            flows_kw = _flows_kw(dict(zip(names, each.tolist(), strict=True)), left)
            for border, most_kw in left_kw.items():
                summed_kw[border] += min(most_kw, flows_kw.get(border, 0))
                full[border] += flows_kw.get(border, 0) >= most_kw
    count = import_mw.shape[1]
    return tuple(
        TieUse(*border, kw / 1000, summed_kw[border] / count / 1000, full[border] / count)
        for border, kw in _limits_kw(tested.room)
    )


def _limits_kw(room: Room) -> Iterator[tuple[Border, int]]:
    """Each tie there and back, then each member's limits as ties to and from the pool."""
    network = room.network or {}
    for name, ties in network.items():
        for other, kw in ties.items():
            if name < other:
                yield from (((name, other), kw), ((other, name), network[other][name]))
    for name, each in room.limits.items():
        for border, limit_kw in (((name, POOL), each.export_kw), ((POOL, name), each.import_kw)):
            if limit_kw is not None:
                yield border, limit_kw


def _flows_kw(import_kw: Mapping[str, int], room: Room) -> dict[Border, int]:
    flows_kw = least_flows_kw(room.network, import_kw) if room.network else {}
    for name in room.limits:
        flows_kw[(POOL, name) if import_kw[name] > 0 else (name, POOL)] = abs(import_kw[name])
    return flows_kw


def _fullest(uses: Sequence[TieUse]) -> list[Border]:
    """By how often either way is full. One that never is gets no rerun."""
    full: dict[Border, float] = {}
    for each in uses:
        one, other = sorted((each.source, each.sink), key=lambda name: (name == POOL, name))
        full[one, other] = full.get((one, other), 0) + each.full
    return sorted(filter(full.__getitem__, full), key=lambda ends: -full[ends])[:MOST_REINFORCED]


def _reinforced(room: Room, ends: Border) -> Room:
    (one, other), added_kw = ends, 1000 * ADDED_MW
    if other == POOL:
        raised = Limits(*(None if kw is None else kw + added_kw for kw in room.limits[one].facing("up")))
        return Room({**room.limits, one: raised}, room.network, room.increment_kw)
    network = {name: dict(ties) for name, ties in (room.network or {}).items()}
    network[one][other] += added_kw
    network[other][one] += added_kw
    return Room(room.limits, network, room.increment_kw)
