"""Would a member or a subgroup hold less upward reserve in a pool of its own?

It is taken to keep the use of every tie, through the others too, which is the most that it could hope for.
"""

from collections.abc import Sequence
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
from rules.limits import UNLIMITED, Room, within
from rules.network.flow import Flow
from rules.record import MAX_KW
from rules.rulebook.model import Rulebook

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
    and a subgroup keeps back the same share of its saving in load following. No member saves more than it can draw.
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

    def apart_mw(rows: list[int]) -> float:
        kept = max(1 - scale * cancelling(rows), least_local)
        alone_mw = standalone_mw[rows].sum(axis=0)
        pooled_mw = np.maximum(kept * alone_mw, standalone_mw[rows].max(axis=0))
        pooled_mw = pooled_mw + kept_back * (alone_mw - pooled_mw)
        if room.network or room.limits:
            saved_mw = standalone_mw[rows] * (1 - pooled_mw / np.maximum(alone_mw, LEAST_GAIN_MW))
            drawable_mw = np.array(_drawable_kw([names[row] for row in rows], room))[:, None] / 1000
            pooled_mw = pooled_mw + np.maximum(saved_mw - drawable_mw, 0).sum(axis=0)
        return float(pooled_mw @ weights)

    return {group: apart_mw(list(group)) for group in groups_among(len(standalone_mw))}


def _drawable_kw(group: Sequence[str], room: Room) -> list[int]:
    """For each member, the most that the others of the group could send to it."""
    exports_kw = {name: within(MAX_KW, room.limits.get(name, UNLIMITED).export_kw) for name in group}
    offers_kw = dict.fromkeys(room.network or (), 0) | {name: -kw for name, kw in exports_kw.items()}
    drawable_kw = []
    for name in group:
        # As in allocation, nobody may draw more than it could give.
        most_kw = within(exports_kw[name], room.limits.get(name, UNLIMITED).import_kw)
        most_kw = min(most_kw, sum(exports_kw.values()) - exports_kw[name])
        if room.network:
            flow = Flow(room.network)
            flow.approach(offers_kw | {name: most_kw})
            most_kw = flow.import_kw[name]
        drawable_kw.append(most_kw)
    return drawable_kw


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
