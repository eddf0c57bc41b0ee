"""Deploy from telemetry, through the daemon's own clearing. Nothing here knows what a shortfall will be."""

from itertools import groupby

import numpy as np
from numpy.typing import NDArray

from pool.study.outlooks import Outlooks
from pool.study.walk import Allocations
from rules.calendar import BLOCKS_PER_HOUR
from rules.deployment import clear
from rules.rulebook.model import Rulebook
from rules.schedule import open_room
from rules.sizing.history import Floats
from rules.stances import reserves_in_hour, stances_of


def interchanges_mw(
    outlooks: Outlooks, allocated: Allocations, rulebook: Rulebook, blocks: NDArray[np.intp]
) -> Floats:
    """Each member's net import in these blocks of the period. Without outlooks, nothing flows."""
    names = list(allocated[0][0].standalone_kw)
    imports_kw = np.zeros((len(blocks), len(names)))
    if not outlooks:
        return imports_kw.T
    room = open_room(rulebook, names, {}).in_whole_steps()
    hours = [(day, hour) for day, each in enumerate(allocated) for hour in range(len(each[0].sized_kw))]
    for index, wanted in groupby(enumerate(blocks.tolist()), key=lambda each: each[1] // BLOCKS_PER_HOUR):
        day, hour = hours[index]
        reserves = {
            name: reserves_in_hour(allocated[day], rulebook, name, hour, outlooks[name][day].bounds[hour])
            for name in names
        }
        for position, block in wanted:
            stances = {}
            for name in names:
                outlook, firm_only = outlooks[name][day].in_block(block + (hour - index) * BLOCKS_PER_HOUR)
                stances[name] = stances_of(reserves[name], outlook, firm_only=firm_only)
            interchange_kw = clear(stances, room, non_firm=rulebook.deployment.non_firm).interchange_kw
            imports_kw[position] = [interchange_kw[name] for name in names]
    return imports_kw.T / 1000
