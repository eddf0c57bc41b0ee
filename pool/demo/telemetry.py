"""What a member's control system has read since the last block, and nothing that is still to come."""

from collections.abc import Callable, Collection, Mapping
from datetime import datetime
from math import fsum

from participants.readers.cells.steps import STEPS_MINUTES
from participants.readers.series import Series
from rules.calendar import BLOCK, MINUTE
from rules.messages.series import Telemetry
from rules.record import Resource
from rules.units import kw_from_mw


def latest_readings(
    actual: Mapping[Resource, Series],
    counted: Callable[[datetime], Collection[Resource]],
    first: datetime,
    now: datetime,
) -> Telemetry:
    """Those from `first` on that ended in the last quarter hour. There may be none.

    They stop at the newest that has every resource `counted` at its start: the pool refuses any other as last.
    """
    # At the coarsest step of any series: part of a longer reading would tell what is still to come.
    minutes = next(
        each for each in STEPS_MINUTES if not any(each % one.step_minutes for one in actual.values())
    )
    step = minutes * MINUTE
    starts = [
        first + each * step for each in range(max(0, (now - BLOCK - first) // step), (now - first) // step)
    ]
    readings = [{name: _mean_kw(one, start, minutes) for name, one in actual.items()} for start in starts]
    while readings and not _is_whole(readings[-1], counted(starts[len(readings) - 1])):
        readings.pop()
    if not readings:
        return Telemetry(now, minutes, {})
    return Telemetry(starts[0], minutes, {name: tuple(each[name] for each in readings) for name in actual})


def _is_whole(reading_kw: Mapping[Resource, int | None], counted: Collection[Resource]) -> bool:
    read = {name for name, kw in reading_kw.items() if kw is not None}
    return bool(read) and read.issuperset(counted)


def _mean_kw(series: Series, start: datetime, minutes: int) -> int | None:
    moments = [start + each * MINUTE for each in range(0, minutes, series.step_minutes)]
    if not all(each in series.power_mw for each in moments):
        return None
    return kw_from_mw(fsum(series.power_mw[each] for each in moments) / len(moments))
