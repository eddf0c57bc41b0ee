"""Deploy on requests by hand, as version 1 clears them: each member asks for exactly what it expects to lack."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from pool.study.period import Period
from pool.study.walk import Allocations
from rules.calendar import BLOCKS_PER_HOUR
from rules.record import Direction
from rules.rulebook.model import Rulebook
from rules.schedule import deployable
from rules.sizing.history import Floats
from rules.version1.deployment import Stance, clear, stances_in_hour

_BLOCK_MINUTES = 60 // BLOCKS_PER_HOUR


def last_seen_mw(error_mw: Floats, step_minutes: int, cutoff_minutes: int) -> Floats:
    """For each block, the latest block's error that was wholly metered by its cut-off; zero if unknown."""
    cutoffs_minutes = np.arange(len(error_mw)) * _BLOCK_MINUTES - cutoff_minutes
    seen = cutoffs_minutes // step_minutes * step_minutes // _BLOCK_MINUTES - 1
    return np.where(seen >= 0, np.nan_to_num(error_mw)[np.maximum(seen, 0)], 0)


def requested_mw(
    period: Period,
    days: Allocations,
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
