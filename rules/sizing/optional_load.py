"""Count load only for the members that send it. Another's is zero, so it leaves no gap in the pool's sum."""

import numpy as np
from msgspec.structs import replace

from rules.calendar import days_from
from rules.rulebook.model import ProductKind
from rules.sizing.history import USABLE_HOURS
from rules.sizing.method import Prospect, Task
from rules.sizing.past import LOAD, Past


def counted(task: Task, kind: ProductKind) -> Task:
    without_load = tuple(
        member for member in task.prospects if not sends_load(task.past, member, kind, task.min_history_days)
    )
    prospects = {member: _without_load(task.prospects[member]) for member in without_load}
    return replace(task, prospects=task.prospects | prospects, without_load=without_load)


def sends_load(past: Past, member: str, kind: ProductKind, least_days: int) -> bool:
    """Whether load is known on the least days of history, among the last twice as many."""
    count = 0
    for day in days_from(past.first_of(2 * least_days), past.last_day):
        if kept := past.archived(member, day):
            known = np.isfinite(kept.actual_mw[LOAD, :, 0])
            if kind == "load-following":
                known &= np.isfinite(kept.forecast_mw[LOAD])
            count += int(np.count_nonzero(known)) >= USABLE_HOURS
    return count >= least_days


def _without_load(prospect: Prospect) -> Prospect:
    forecast_mw = prospect.forecast_mw.copy()
    forecast_mw[LOAD] = 0
    return replace(prospect, forecast_mw=forecast_mw)
