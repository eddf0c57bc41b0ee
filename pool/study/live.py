"""Deploy from telemetry, through the daemon's own clearing. Nothing here knows what a shortfall will be."""

from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from pool.study.outlooks import Outlooks
from pool.study.walk import Allocations, hours_of
from rules.calendar import BLOCKS_PER_HOUR
from rules.deployment import clear
from rules.limits import Room
from rules.rulebook.model import Rulebook
from rules.schedule import room_for_requests
from rules.sizing.history import Floats
from rules.stances import reserves_in_hour, stances_of


def interchanges_mw(
    outlooks: Outlooks, allocated: Allocations, rulebook: Rulebook, room: Room, blocks: NDArray[np.intp]
) -> Floats:
    """Each member's net import in these blocks of the period. Without outlooks, nothing flows."""
    names = list(allocated[0][0].standalone_kw)
    imports_kw = np.zeros((len(blocks), len(names)))
    if not outlooks:
        return imports_kw.T
    hours = hours_of(allocated)
    for index, wanted in groupby(enumerate(blocks.tolist()), key=lambda each: each[1] // BLOCKS_PER_HOUR):
        day, hour = hours[index]
        left = room_for_requests(allocated[day], rulebook, hour, room)
        reserves = {
            name: reserves_in_hour(allocated[day], rulebook, name, hour, outlooks[name][day].bounds[hour])
            for name in names
        }
        for position, block in wanted:
            stances = {}
            for name in names:
                outlook, firm_only = outlooks[name][day].in_block(block + (hour - index) * BLOCKS_PER_HOUR)
                stances[name] = stances_of(reserves[name], outlook, firm_only=firm_only)
            interchange_kw = clear(stances, left, non_firm=rulebook.deployment.non_firm).interchange_kw
            imports_kw[position] = [interchange_kw[name] for name in names]
    return imports_kw.T / 1000
