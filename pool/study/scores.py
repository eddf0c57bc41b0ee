"""Sum a backtest up, for each member and for the pool."""

from statistics import NormalDist

import numpy as np
from msgspec.structs import asdict, replace

from pool.study.backtest import Side
from pool.study.data import Data
from pool.study.period import Period
from pool.study.reserve import follows
from pool.study.results import Accuracy, Outcome, Service
from rules.calendar import BLOCKS_PER_HOUR
from rules.record import Direction
from rules.rulebook.checks import level_sigmas
from rules.rulebook.model import Rulebook
from rules.sizing.history import Floats


def outcome(data: Data, period: Period, side: Side, level: float | None) -> Outcome:
    members = data.members.values()
    capacity_mw = np.array([each.capacity_so_far_mw()[each.generating].sum(axis=0) for each in members])
    load_mw = np.array([member.load_mw() for member in members])
    capacity_mw, load_mw = (period.in_scored_blocks(each[:, period.hours]) for each in (capacity_mw, load_mw))
    standalone_mw = period.in_scored_blocks(side.every_product.standalone_mw)
    held_mw = period.in_scored_blocks(side.every_product.held_mw)

    def service(rows: slice, requirement_mw: Floats) -> Service:
        alone_mw, pooled_mw = standalone_mw[rows].sum(axis=0), held_mw[rows].sum(axis=0)
        excess_mw = side.error_mw[rows].sum(axis=0) - period.in_scored_blocks(requirement_mw)
        found = Service(
            standalone_mw=float(alone_mw.mean()),
            held_mw=float(pooled_mw.mean()),
            standalone_share_of_capacity=_share(alone_mw, capacity_mw[rows].sum(axis=0)),
            held_share_of_capacity=_share(pooled_mw, capacity_mw[rows].sum(axis=0)),
            standalone_share_of_load=_share(alone_mw, load_mw[rows].sum(axis=0)),
            held_share_of_load=_share(pooled_mw, load_mw[rows].sum(axis=0)),
            coverage_alone=coverage(side.unserved_alone_mw[rows]),
            coverage_pooled=coverage(side.unserved_pooled_mw[rows]),
            coverage_pooled_on_last_seen=coverage(side.unserved_on_last_seen_mw[rows]),
            unserved_alone_mwh=mwh(side.unserved_alone_mw[rows]),
            unserved_pooled_mwh=mwh(side.unserved_pooled_mw[rows]),
            unserved_pooled_on_last_seen_mwh=mwh(side.unserved_on_last_seen_mw[rows]),
            accuracy=accuracy(np.round(excess_mw, 3), level),
        )
        if side.live is None:
            return found
        return replace(
            found,
            coverage_live=coverage(side.live.unserved_mw[rows]),
            unserved_live_mwh=mwh(side.live.unserved_mw[rows]),
            moved_mwh=mwh(np.maximum(side.live.received_mw[rows], 0)),
        )

    each_member = {
        name: service(slice(row, row + 1), side.following.standalone_mw[row])
        for row, name in enumerate(data.members)
    }
    return Outcome(**asdict(service(slice(None), side.following.sized_mw)), members=each_member)


def intended_coverage(rulebook: Rulebook, direction: Direction) -> float | None:
    """That of the top of the load-following stack, if it has a level."""
    levels = [level_sigmas(product) for product in rulebook.products if follows(product, direction)]
    top = max(filter(None, levels), default=None)
    return None if top is None else NormalDist().cdf(top)


def accuracy(excess_mw: Floats, level: float | None) -> Accuracy:
    """From the error less the requirement in each block."""
    loss_mw = None if level is None else float(np.maximum(level * excess_mw, (level - 1) * excess_mw).mean())
    return Accuracy(coverage(excess_mw), loss_mw, max(0.0, float(excess_mw.max())))


def coverage(excess_mw: Floats) -> float:
    return float((excess_mw <= 0).mean())


def mwh(power_mw: Floats) -> float:
    return float(power_mw.sum()) / BLOCKS_PER_HOUR


def _share(part_mw: Floats, whole_mw: Floats) -> float | None:
    known = np.isfinite(whole_mw)
    whole = float(whole_mw[known].sum())
    return float(part_mw[known].sum()) / whole if whole else None
