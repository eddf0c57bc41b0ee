"""Which days a study sizes, and which of their blocks it scores."""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from participants.errors import UsageError
from pool.study.data import Data
from rules.calendar import BLOCKS_PER_HOUR, DAY, day_of, days_from
from rules.record import Record
from rules.sizing.history import USABLE_HOURS, Floats
from rules.sizing.past import YEAR_DAYS

# A year is set aside as history only if this much is left to study.
LEAST_DAYS_AFTER_A_YEAR = 28


class Period(Record, frozen=True):
    days: tuple[date, ...]
    hours: slice  # of the data
    shortfall_mw: Floats  # member, block
    # The blocks in which every member's shortfall is known.
    scored: NDArray[np.bool_]

    def in_scored_blocks(self, hourly: Floats) -> Floats:
        """The last axis runs over the period's hours."""
        return hourly[..., np.flatnonzero(self.scored) // BLOCKS_PER_HOUR]


def choose_period(data: Data, first: date | None, last: date | None, least_days: int) -> Period:
    """The study ends with the data at the latest."""
    shortfall_mw = np.array([member.shortfall_mw() for member in data.members.values()])
    ready = [_ready_on(data, name, least_days) for name in data.members]
    newest = data.span.days[-1]
    if first is None:
        after_a_year = day_of(data.earliest + YEAR_DAYS * DAY, data.zone)
        long_enough = (newest - after_a_year).days >= LEAST_DAYS_AFTER_A_YEAR
        first = max(after_a_year, min(ready)) if long_enough else max(ready)
    elif not min(ready) <= first <= newest:
        raise UsageError(
            f"sizing needs {least_days} days of history, and the data runs from {data.span.days[0]} to "
            f"{newest}; choose a --from between {min(ready)} and {newest}"
        )
    last = min(last or newest, newest)
    if last < first:
        raise UsageError(
            f"--to {last} is before the first day, {first}; give a later one, or an earlier --from"
        )
    hours = slice(data.first_hour(first), data.hours_of(last).stop)
    shortfall_mw = shortfall_mw[:, hours.start * BLOCKS_PER_HOUR : hours.stop * BLOCKS_PER_HOUR]
    scored = np.isfinite(shortfall_mw.sum(axis=0))
    if not scored.any():
        raise UsageError(
            f"from {first} to {last} there is no hour with a forecast and readings of every member; "
            "give files that overlap, or an earlier --from"
        )
    return Period(tuple(days_from(first, last)), hours, shortfall_mw, scored)


def _ready_on(data: Data, name: str, least_days: int) -> date:
    """The first day that can be sized on the least history, which must end two days before."""
    known = np.isfinite(data.members[name].known_day_ahead().shortfall_mw())
    known_hours = np.add.reduceat(known.reshape(-1, BLOCKS_PER_HOUR).all(axis=1), data.span.day_starts)
    usable = np.flatnonzero(known_hours >= USABLE_HOURS)
    if len(usable) < least_days or usable[least_days - 1] + 2 >= len(data.span.days):
        raise UsageError(
            f"too little history: {name} has {len(usable)} days with forecasts and readings, and a study "
            f"needs {least_days} to learn from and 2 more; give a longer span"
        )
    return data.span.days[int(usable[least_days - 1]) + 2]
