"""Run one rulebook over the period: what is held, and what the daemon's clearing makes of each block."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import compress, groupby

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from pool.study.data import Data
from pool.study.period import Period
from pool.study.walk import allocations
from rules.calendar import BLOCKS_PER_HOUR
from rules.messages.computed import ProductAllocation
from rules.record import DIRECTIONS, SIGNS, Direction, Record
from rules.rulebook.model import Product, Rulebook
from rules.schedule import deployable
from rules.sizing.history import Floats
from rules.version1.deployment import Stance, clear, stances_in_hour

_BLOCK_MINUTES = 60 // BLOCKS_PER_HOUR
_Days = Sequence[tuple[ProductAllocation, ...]]


class Reserve(Record, frozen=True):
    """Some products, summed."""

    standalone_mw: Floats  # member, hour
    held_mw: Floats  # member, hour
    # By hour: the method's own figure for what is shared, before allocation bounds it, plus the rest.
    sized_mw: Floats


class Side(Record, frozen=True):
    """One direction. Only load following meets forecast errors; other reserve is deployed elsewhere."""

    every_product: Reserve
    following: Reserve
    # By member and scored block: the error, and the part of it that nothing covered.
    error_mw: Floats
    unserved_alone_mw: Floats
    unserved_pooled_mw: Floats
    unserved_on_last_seen_mw: Floats


class Backtest(Record, frozen=True):
    sides: dict[Direction, Side]
    days_lacking: dict[str, dict[str, int]]


def backtest(data: Data, period: Period, rulebook: Rulebook, advance: Callable[[int], None]) -> Backtest:
    """`advance` is told of each day walked."""
    days = walk_days(data, period, rulebook, advance)
    lacking: dict[str, Counter[str]] = {}
    for products in days:
        for name, lack in sorted({each for product in products for each in product.lacking.items()}):
            lacking.setdefault(name, Counter())[lack] += 1
    sides = {direction: _side(data, period, days, rulebook, direction) for direction in DIRECTIONS}
    return Backtest(sides, {name: dict(lacks) for name, lacks in lacking.items()})


def walk_days(data: Data, period: Period, rulebook: Rulebook, advance: Callable[[int], None]) -> _Days:
    days = []
    for products in allocations(data, period, rulebook):
        days.append(products)
        advance(1)
    return days


def reserve_of(days: _Days, rulebook: Rulebook, wanted: Callable[[Product], bool]) -> Reserve:
    names = list(days[0][0].standalone_kw)
    hours = sum(len(products[0].sized_kw) for products in days)
    standalone_kw, held_kw = np.zeros((2, len(names), hours))
    sized_kw = np.zeros(hours)
    for position, product in compress(enumerate(rulebook.products), map(wanted, rulebook.products)):
        daily = [products[position] for products in days]
        standalone_kw += np.hstack([[day.standalone_kw[name] for name in names] for day in daily])
        held_kw += np.hstack([[day.requirement_kw[name] for name in names] for day in daily])
        sized_kw += np.hstack([day.sized_kw if product.shared else day.pooled_kw for day in daily])
    return Reserve(standalone_kw / 1000, held_kw / 1000, sized_kw / 1000)


def last_seen_mw(error_mw: Floats, step_minutes: int, cutoff_minutes: int) -> Floats:
    """For each block, the latest block's error that was wholly metered by its cut-off; zero if unknown."""
    cutoffs_minutes = np.arange(len(error_mw)) * _BLOCK_MINUTES - cutoff_minutes
    seen = cutoffs_minutes // step_minutes * step_minutes // _BLOCK_MINUTES - 1
    return np.where(seen >= 0, np.nan_to_num(error_mw)[np.maximum(seen, 0)], 0)


def _side(data: Data, period: Period, days: _Days, rulebook: Rulebook, direction: Direction) -> Side:
    def follows(product: Product) -> bool:
        return product.direction == direction and product.kind == "load-following"

    following = reserve_of(days, rulebook, follows)
    unshared = reserve_of(days, rulebook, lambda product: follows(product) and not product.shared)
    error_mw = SIGNS[direction] * period.shortfall_mw[:, period.scored]
    seen_mw = np.array(
        [
            last_seen_mw(member.shortfall_mw(), member.step_minutes, rulebook.deployment.cutoff_minutes)
            for member in data.members.values()
        ]
    )
    seen_mw = SIGNS[direction] * seen_mw[:, -len(period.scored) :][:, period.scored]
    held_mw, unshared_mw = (period.in_scored_blocks(each.held_mw) for each in (following, unshared))

    def unserved_mw(expected_mw: Floats) -> Floats:
        need_mw = _beyond(expected_mw, unshared_mw)
        asking = np.flatnonzero(_beyond(expected_mw, held_mw).any(axis=0))
        borrowed_mw = _borrowed_mw(period, days, need_mw, asking, rulebook, direction)
        return _beyond(error_mw, held_mw + borrowed_mw)

    return Side(
        every_product=reserve_of(days, rulebook, lambda product: product.direction == direction),
        following=following,
        error_mw=error_mw,
        unserved_alone_mw=_beyond(error_mw, period.in_scored_blocks(following.standalone_mw)),
        unserved_pooled_mw=unserved_mw(error_mw),
        unserved_on_last_seen_mw=unserved_mw(seen_mw),
    )


def _borrowed_mw(
    period: Period,
    days: _Days,
    need_mw: Floats,
    asking: NDArray[np.intp],
    rulebook: Rulebook,
    direction: Direction,
) -> Floats:
    """Received less supplied, by member and scored block. `asking` lists the blocks with a request."""
    borrowed_mw = np.zeros_like(need_mw)
    if not deployable(days[0], rulebook, direction):
        return borrowed_mw
    hours = [(products, hour) for products in days for hour in range(len(products[0].sized_kw))]
    hour_of_block = np.flatnonzero(period.scored) // BLOCKS_PER_HOUR
    need_kw = np.rint(need_mw.T * 1000).astype(np.int64)
    # Coarse readings make a run of blocks alike, and one clearing does for all of them.
    runs = groupby(asking, key=lambda block: (hour_of_block[block], need_kw[block].tolist()))
    for (index, needs_kw), blocks in runs:
        products, hour = hours[index]
        stances = stances_in_hour(deployable(products, rulebook, direction), hour)
        borrowed_mw.T[list(blocks)] = _clear_block(stances, needs_kw, direction, rulebook)
    return borrowed_mw


def _clear_block(
    stances: dict[str, Stance], need_kw: Sequence[int], direction: Direction, rulebook: Rulebook
) -> list[float]:
    """Each member uses its own reserve first and requests the rest."""
    declared = {
        name: replace(stance, own_use_kw=min(kw, stance.held_kw), requested_kw=max(0, kw - stance.held_kw))
        for (name, stance), kw in zip(stances.items(), need_kw, strict=True)
    }
    flows = clear({direction: declared}, {}, non_firm=rulebook.deployment.non_firm)[direction]
    return [(flows.received_kw(name) - flows.supplied_kw(name)) / 1000 for name in stances]


def _beyond(error_mw: Floats, cover_mw: Floats) -> Floats:
    """To the kW, so that the last bit of a float never counts as a miss."""
    return np.asarray(np.maximum(np.round(error_mw - cover_mw, 3), 0))
