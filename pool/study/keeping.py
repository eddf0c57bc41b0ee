"""Find the least share of the saving to keep back at which nobody is worse off.

Sizing and outlooks do not depend on the share, so each trial only allocates and clears again. It clears first
the blocks that went unserved before. Those alone usually prove that a member is worse off, and end the trial.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from pool.study.backtest import Backtest
from pool.study.candidates import keeping_back
from pool.study.live import interchanges_mw
from pool.study.period import Period
from pool.study.reserve import beyond, follows, reserve_of, shared_directions
from pool.study.results import LEAST_GAIN_MW, Recommendation, is_worse_off
from pool.study.scores import coverage, mwh
from pool.study.walk import Advance, allocations
from rules.record import SIGNS
from rules.rulebook.model import Rulebook

SHARES_PERCENT = range(0, 101, 10)


def recommend(
    names: Sequence[str], period: Period, rulebook: Rulebook, tested: Backtest, advance: Advance
) -> Recommendation | None:
    """Every lesser share is tried, since keeping more back does not always help."""
    doubted = np.zeros(period.scored.sum(), dtype=bool)
    for direction in shared_directions(rulebook):
        if live := tested.sides[direction].live:
            doubted |= live.unserved_mw.any(axis=0)
    found = None
    for percent in SHARES_PERCENT:
        found = found or _trial(names, period, rulebook, tested, percent, doubted)
        advance(len(period.days))
    return found


def _trial(
    names: Sequence[str],
    period: Period,
    studied: Rulebook,
    tested: Backtest,
    percent: int,
    doubted: NDArray[np.bool_],
) -> Recommendation | None:
    """None if a member is worse off. Scored blocks that go unserved are added to `doubted`."""
    assert tested.deployment
    rulebook = keeping_back(studied, percent)
    days, sides = (
        tested.days if rulebook == studied else allocations(tested.sized, rulebook, tested.room),
        {d: tested.sides[d] for d in shared_directions(rulebook)},
    )
    held_mw = {
        direction: period.in_scored_blocks(
            reserve_of(days, rulebook, partial(follows, direction=direction)).held_mw
        )
        for direction in sides
    }
    unserved_mw = {direction: np.zeros_like(each) for direction, each in held_mw.items()}
    for wanted in (np.flatnonzero(doubted), np.flatnonzero(~doubted)):
        blocks = np.flatnonzero(period.scored)[wanted]
        if rulebook == studied:
            import_mw = tested.deployment.interchange_mw[:, blocks]
        else:
            import_mw = interchanges_mw(tested.deployment.outlooks, days, rulebook, tested.room, blocks)
        for direction, side in sides.items():
            cover_mw = held_mw[direction][:, wanted] + SIGNS[direction] * import_mw
            unserved_mw[direction][:, wanted] = beyond(side.error_mw[:, wanted], cover_mw)
            doubted |= unserved_mw[direction].any(axis=0)
        compared = [
            each
            for direction, side in sides.items()
            for each in zip(names, unserved_mw[direction], side.unserved_alone_mw, strict=True)
        ]
        if any(is_worse_off(coverage(live_mw), coverage(alone_mw)) for _, live_mw, alone_mw in compared):
            return None
    saved_mw = {
        direction: period.in_scored_blocks(side.following.standalone_mw) - held_mw[direction]
        for direction, side in sides.items()
    }
    # Only load following changes with the share.
    others_mw = {
        direction: period.in_scored_blocks(side.every_product.held_mw - side.following.held_mw)
        for direction, side in sides.items()
    }
    return Recommendation(
        kept_back_percent=percent,
        held_mw={each: float((held_mw[each] + others_mw[each]).sum(axis=0).mean()) for each in sides},
        unserved_live_mwh={direction: mwh(each) for direction, each in unserved_mw.items()},
        saves_load_following=any(each.sum(axis=0).mean() > LEAST_GAIN_MW for each in saved_mw.values()),
        more_unserved=tuple(sorted({name for name, live, alone in compared if mwh(live) > mwh(alone)})),
    )
