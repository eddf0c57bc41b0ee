"""Run one rulebook over the period: what is held, and what each way of deploying it leaves unserved."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from pool.study.by_hand import last_seen_mw, requested_mw
from pool.study.data import Data
from pool.study.live import interchanges_mw
from pool.study.outlooks import Outlooks, Watcher
from pool.study.period import Period
from pool.study.reserve import Reserve, beyond, follows, reserve_of, shared_directions
from pool.study.walk import Advance, Allocations, SizedDay, allocations, room_of, sized_days
from rules.calendar import BLOCKS_PER_HOUR
from rules.limits import Room
from rules.record import DIRECTIONS, SIGNS, Direction, Record
from rules.rulebook.model import Rulebook
from rules.sizing.history import Floats


class Deployment(Record, frozen=True):
    """From telemetry. There are no outlooks where there is nothing to share, or nobody to share it with."""

    outlooks: Outlooks
    # Net imports, by member and block of the period. One interchange serves both directions.
    interchange_mw: Floats


class LiveSide(Record, frozen=True):
    """By member and scored block."""

    # Less what it supplied. Nothing, in a direction that is not shared.
    received_mw: Floats
    unserved_mw: Floats


class Side(Record, frozen=True):
    """One direction. Only load following meets forecast errors; other reserve is deployed elsewhere."""

    every_product: Reserve
    following: Reserve
    # By member and scored block: the error, and the part of it that nothing covered.
    error_mw: Floats
    unserved_alone_mw: Floats
    unserved_pooled_mw: Floats
    unserved_on_last_seen_mw: Floats
    # What it received with shortfalls foreseen, less what it supplied.
    foreseen_mw: Floats
    live: LiveSide | None


class Backtest(Record, frozen=True):
    sides: dict[Direction, Side]
    days_lacking: dict[str, dict[str, int]]
    sized: list[SizedDay]
    room: Room
    days: Allocations
    # Version 1 has no telemetry.
    deployment: Deployment | None


def backtest(data: Data, period: Period, rulebook: Rulebook, watcher: Watcher, advance: Advance) -> Backtest:
    sized, room = sized_days(data, period, rulebook, advance), room_of(data, rulebook)
    days = allocations(sized, rulebook, room)
    lacking: dict[str, Counter[str]] = {}
    for products in days:
        for name, lack in sorted({each for product in products for each in product.lacking.items()}):
            lacking.setdefault(name, Counter())[lack] += 1
    outlooks: Outlooks = {}
    if rulebook.version > 1:
        for name in data.members:
            if len(data.members) > 1 and shared_directions(rulebook):
                outlooks[name] = watcher.outlooks(name, rulebook, sized, days)
            advance(len(days))
    sides, deployment = _deployed(data, period, rulebook, room, sized, days, outlooks)
    return Backtest(
        sides, {name: dict(lacks) for name, lacks in lacking.items()}, sized, room, days, deployment
    )


def sides_within(
    data: Data, period: Period, rulebook: Rulebook, tested: Backtest, room: Room
) -> dict[Direction, Side]:
    """Allocate and deploy again within other ties and limits. Sizing and outlooks do not depend on those."""
    outlooks = tested.deployment.outlooks if tested.deployment else {}
    days = allocations(tested.sized, rulebook, room)
    return _deployed(data, period, rulebook, room, tested.sized, days, outlooks)[0]


def _deployed(
    data: Data,
    period: Period,
    rulebook: Rulebook,
    room: Room,
    sized: Sequence[SizedDay],
    days: Allocations,
    outlooks: Outlooks,
) -> tuple[dict[Direction, Side], Deployment | None]:
    deployment = None
    if rulebook.version > 1:
        blocks = np.arange(len(period.scored))
        deployment = Deployment(outlooks, interchanges_mw(outlooks, days, rulebook, room, blocks))
    shortfalls_mw = _shortfalls_mw(data, period, sized, rulebook)
    sides = {
        each: _side(period, days, rulebook, room, each, shortfalls_mw, deployment) for each in DIRECTIONS
    }
    return sides, deployment


def _shortfalls_mw(data: Data, period: Period, sized: Sequence[SizedDay], rulebook: Rulebook) -> Floats:
    """The true shortfall and the last one seen, by member and scored block, with load where it counts."""
    true_mw, seen_mw = [], []
    scored = period.hours.start * BLOCKS_PER_HOUR + np.flatnonzero(period.scored)
    for name, member in data.members.items():
        on_load = np.zeros(member.forecast_mw.shape[1], dtype=bool)
        for day, each in zip(period.days, sized, strict=True):
            on_load[data.hours_of(day)] = name in each.on_load
        shortfall_mw = member.shortfall_mw() + on_load.repeat(BLOCKS_PER_HOUR) * member.load_error_mw()
        true_mw.append(shortfall_mw[scored])
        seen_mw.append(
            last_seen_mw(shortfall_mw, member.step_minutes, rulebook.deployment.cutoff_minutes)[scored]
        )
    return np.array([true_mw, seen_mw])


def _side(
    period: Period,
    days: Allocations,
    rulebook: Rulebook,
    room: Room,
    direction: Direction,
    shortfalls_mw: Floats,
    deployment: Deployment | None,
) -> Side:
    following = reserve_of(days, rulebook, lambda product: follows(product, direction))
    unshared = reserve_of(days, rulebook, lambda product: follows(product, direction) and not product.shared)
    error_mw, seen_mw = SIGNS[direction] * shortfalls_mw
    held_mw, unshared_mw = (period.in_scored_blocks(each.held_mw) for each in (following, unshared))

    def borrowed_mw(expected_mw: Floats) -> Floats:
        need_mw = beyond(expected_mw, unshared_mw)
        asking = np.flatnonzero(beyond(expected_mw, held_mw).any(axis=0))
        return requested_mw(period, days, need_mw, asking, rulebook, room, direction)

    foreseen_mw, live = borrowed_mw(error_mw), None
    if deployment:
        sign = SIGNS[direction] if direction in shared_directions(rulebook) else 0
        received_mw = sign * deployment.interchange_mw[:, period.scored]
        live = LiveSide(received_mw, beyond(error_mw, held_mw + received_mw))
    return Side(
        every_product=reserve_of(days, rulebook, lambda product: product.direction == direction),
        following=following,
        error_mw=error_mw,
        unserved_alone_mw=beyond(error_mw, period.in_scored_blocks(following.standalone_mw)),
        unserved_pooled_mw=beyond(error_mw, held_mw + foreseen_mw),
        unserved_on_last_seen_mw=beyond(error_mw, held_mw + borrowed_mw(seen_mw)),
        foreseen_mw=foreseen_mw,
        live=live,
    )
