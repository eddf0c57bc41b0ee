"""Deploy on requests by hand, as version 1 clears them: each member asks for exactly what it expects to lack.

Version 1 knows limits but no ties. A block whose result the ties cannot carry is cleared by version 2, to the kW.
"""

from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from pool.study.period import Period
from pool.study.walk import Allocations, hours_of
from rules import deployment
from rules.calendar import BLOCKS_PER_HOUR
from rules.limits import Room
from rules.network.flow import Flow
from rules.record import MAX_KW, SIGNS, Direction
from rules.rulebook.model import Rulebook
from rules.schedule import deployable, room_for_requests
from rules.sizing.history import Floats
from rules.stances import Notices, Reserve, stances_of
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
    room: Room,
    direction: Direction,
) -> Floats:
    """Received less supplied, by member and scored block. `asking` lists the blocks with a request."""
    borrowed_mw = np.zeros_like(need_mw)
    if not deployable(days[0], rulebook, direction):
        return borrowed_mw
    hours = hours_of(days)
    hour_of_block = np.flatnonzero(period.scored) // BLOCKS_PER_HOUR
    need_kw = np.rint(need_mw.T * 1000).astype(np.int64)
    # Coarse readings make a run of blocks alike, and one clearing does for all of them.
    runs = groupby(asking, key=lambda block: (hour_of_block[block], need_kw[block].tolist()))
    for (index, needs_kw), blocks in runs:
        day, hour = hours[index]
        stances = stances_in_hour(deployable(days[day], rulebook, direction), hour)
        left = room_for_requests(days[day], rulebook, hour, room)
        borrowed_mw.T[list(blocks)] = _clear_block(stances, needs_kw, direction, rulebook, left)
    return borrowed_mw


def _clear_block(
    stances: dict[str, Stance], need_kw: Sequence[int], direction: Direction, rulebook: Rulebook, room: Room
) -> list[float]:
    """Each member uses its own reserve first and requests the rest."""
    declared = {
        name: replace(stance, own_use_kw=min(kw, stance.held_kw), requested_kw=max(0, kw - stance.held_kw))
        for (name, stance), kw in zip(stances.items(), need_kw, strict=True)
    }
    non_firm, sign = rulebook.deployment.non_firm, SIGNS[direction]
    flows = clear({direction: declared}, room.limits, non_firm=non_firm)[direction]
    import_kw = {name: sign * (flows.received_kw(name) - flows.supplied_kw(name)) for name in stances}
    if room.network and Flow(room.network).approach(import_kw):
        import_kw = _within_ties_kw(declared, direction, replace(room, increment_kw=1), non_firm)
    return [sign * import_kw[name] / 1000 for name in stances]


def _within_ties_kw(
    declared: Mapping[str, Stance], direction: Direction, room: Room, non_firm: bool
) -> dict[str, int]:
    stances = {}
    for name, each in declared.items():
        alone_kw = each.held_kw + each.entitlement_kw
        reserve = Reserve(each.held_kw, each.entitlement_kw, each.obligation_kw, 0, alone_kw, MAX_KW)
        requested_kw = {direction: each.requested_kw} if each.requested_kw else {}
        stances[name] = stances_of(
            {direction: reserve}, None, Notices(requested_kw, {direction: each.own_use_kw})
        )
    return deployment.clear(stances, room, non_firm=non_firm).interchange_kw
