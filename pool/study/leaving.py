"""Would a member or a subgroup hold less upward reserve in a pool of its own?

It is taken to keep the use of every tie, through the others too, which is the most that it could hope for.
"""

from collections.abc import Sequence
from decimal import Decimal
from itertools import combinations

import numpy as np
from msgspec.structs import replace

from pool.study.backtest import Side
from pool.study.data import Data
from pool.study.period import Period
from pool.study.reserve import Reserve, reserve_of
from pool.study.results import LEAST_GAIN_MW, Leaving, Subgroup
from pool.study.walk import Advance, allocations, room_of, sized_days
from rules.calendar import BLOCKS_PER_HOUR
from rules.limits import Room
from rules.network.cuts import weak_sides
from rules.network.graph import carried_into_kw, islands
from rules.reach import cut_divisor
from rules.rulebook.model import Rulebook
from rules.sizing.history import Floats

MOST_MEMBERS_FOR_ALL_SUBGROUPS = 8
MAX_EXACT_SUBGROUPS = 300
MAX_LISTED = 50

# Members by their position in the data.
_Group = tuple[int, ...]


def groups_among(count: int) -> list[_Group]:
    """Every subgroup of two or more; in a large pool, only pairs and all but one."""
    sizes = range(2, count) if count <= MOST_MEMBERS_FOR_ALL_SUBGROUPS else (2, count - 1)
    return [group for size in sizes for group in combinations(range(count), size)]


def walked_mw(data: Data, period: Period, rulebook: Rulebook, advance: Advance) -> dict[_Group, float]:
    """What each subgroup holds when the whole walk is made again for it alone."""
    members, whole, held_mw = list(data.members.items()), room_of(data, rulebook), {}
    for group in groups_among(len(members)):
        apart = dict(members[row] for row in group)
        days = sized_days(replace(data, members=apart), period, rulebook, advance)
        room = replace(whole, limits={name: each for name, each in whole.limits.items() if name in apart})
        reserve = reserve_of(
            allocations(days, rulebook, room), rulebook, lambda product: product.direction == "up"
        )
        held_mw[group] = float(period.in_scored_blocks(reserve.held_mw.sum(axis=0)).mean())
    return held_mw


def estimated_mw(
    names: Sequence[str], period: Period, side: Side, rulebook: Rulebook, room: Room
) -> dict[_Group, float]:
    """What each subgroup would hold if its saving followed from how far its errors cancel.

    The part of the members' standard deviations that cancels in their sum is scaled so that, for the
    whole pool, it gives the saving that sizing found. Allocation's lower bounds then apply each hour,
    and a subgroup keeps back the same share of its saving in load following. Each part of it that lies behind a
    cut is then raised, as in `rules/reach.py`.
    """
    standalone_mw = side.every_product.standalone_mw
    scored_blocks = period.scored.reshape(-1, BLOCKS_PER_HOUR).sum(axis=1)
    weights = scored_blocks / scored_blocks.sum()
    covariance = np.atleast_2d(np.cov(side.error_mw, bias=True))
    deviations_mw = np.sqrt(covariance.diagonal())

    def cancelling(rows: list[int]) -> float:
        together_mw = np.sqrt(max(0, covariance[np.ix_(rows, rows)].sum()))
        return float(1 - together_mw / deviations_mw[rows].sum()) if deviations_mw[rows].any() else 0.0

    def sized_saving_mw(reserve: Reserve) -> float:
        return float(np.maximum(reserve.standalone_mw.sum(axis=0) - reserve.sized_mw, 0) @ weights)

    all_alone_mw, saving_mw = standalone_mw.sum(axis=0), sized_saving_mw(side.every_product)
    kept_back = float(rulebook.allocation.kept_back_percent or 0) / 100
    kept_back *= sized_saving_mw(side.following) / max(
        saving_mw, sized_saving_mw(side.following), LEAST_GAIN_MW
    )
    cancelling_mw = cancelling(list(range(len(standalone_mw)))) * all_alone_mw @ weights
    scale = saving_mw / cancelling_mw if cancelling_mw > LEAST_GAIN_MW else 0
    least_local = float(rulebook.allocation.least_local_percent) / 100

    def unlimited_mw(rows: list[int]) -> Floats:
        kept = max(1 - scale * cancelling(rows), least_local)
        alone_mw = standalone_mw[rows].sum(axis=0)
        pooled_mw = np.maximum(kept * alone_mw, standalone_mw[rows].max(axis=0))
        return np.asarray(pooled_mw + kept_back * (alone_mw - pooled_mw))

    cuts_kw = _cuts_kw(names, room)
    joined = [{names.index(name) for name in each} for each in islands(room.network or {})]

    def apart_mw(group: _Group) -> float:
        """On each of its islands. One that it takes whole is a pool of its own already."""
        return sum(
            float(side.every_product.held_mw[rows].sum(axis=0) @ weights)
            if len(rows) == len(island)
            else joined_mw(tuple(rows))
            for island in joined or [set(range(len(names)))]
            if (rows := sorted(island.intersection(group)))
        )

    def joined_mw(group: _Group) -> float:
        pooled_mw, alone_mw = unlimited_mw(list(group)), standalone_mw[list(group)]
        if cuts_kw:
            saved_mw = alone_mw * (1 - pooled_mw / np.maximum(alone_mw.sum(axis=0), LEAST_GAIN_MW))
            for inside, carried_kw in _parts_behind_kw(group, cuts_kw):
                places, rows = np.searchsorted(group, inside), list(inside)
                divisor = cut_divisor(len(inside), rulebook.allocation.kept_back_percent or Decimal(0))
                most_mw = alone_mw[places].sum(axis=0) - unlimited_mw(rows) + carried_kw // divisor / 1000
                all_saved_mw = saved_mw[places].sum(axis=0)
                short_mw = np.maximum(all_saved_mw - most_mw, 0)
                saved_mw[places] *= 1 - short_mw / np.maximum(all_saved_mw, LEAST_GAIN_MW)
                pooled_mw = pooled_mw + short_mw
        return float(pooled_mw @ weights)

    return {group: apart_mw(group) for group in groups_among(len(standalone_mw))}


def _cuts_kw(names: Sequence[str], room: Room) -> list[tuple[set[int], int]]:
    """Members, and the most that can reach them. As in allocation, nobody draws more than it could give."""
    rows = {name: row for row, name in enumerate(names)}
    cuts_kw = [
        ({rows[name]}, kw) for name, each in room.limits.items() for kw in each.facing("up") if kw is not None
    ]
    if network := room.network:
        cuts_kw += [
            ({rows[name] for name in side}, carried_into_kw(network, side)) for side in weak_sides(network)
        ]
    return cuts_kw


def _parts_behind_kw(group: _Group, cuts_kw: Sequence[tuple[set[int], int]]) -> list[tuple[_Group, int]]:
    """Each part of the group that a cut divides from the rest of it, smallest first."""
    parts_kw: dict[_Group, int] = {}
    for side, kw in cuts_kw:
        if 0 < len(inside := tuple(row for row in group if row in side)) < len(group):
            parts_kw[inside] = min(kw, parts_kw.get(inside, kw))
    return sorted(parts_kw.items(), key=lambda each: len(each[0]))


def leaving(
    names: Sequence[str], period: Period, side: Side, apart_mw: dict[_Group, float], *, exact: bool
) -> Leaving:
    """Single members join the subgroups, with their stand-alone requirement, which is always exact."""
    standalone_mw = period.in_scored_blocks(side.every_product.standalone_mw).mean(axis=1)
    held_mw = period.in_scored_blocks(side.every_product.held_mw).mean(axis=1)
    singles_mw: dict[_Group, float] = {(row,): float(mw) for row, mw in enumerate(standalone_mw)}
    subgroups = [
        Subgroup(tuple(names[row] for row in group), float(held_mw[list(group)].sum()), mw)
        for group, mw in (singles_mw | apart_mw).items()
    ]
    subgroups.sort(key=lambda subgroup: -subgroup.gain_mw)
    would_gain = sum(subgroup.would_gain for subgroup in subgroups)
    return Leaving(exact, len(subgroups), would_gain, tuple(subgroups[:MAX_LISTED]))
