"""From the wall clock to UTC, through the hours that are skipped or shown twice."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from participants.readers.cells.steps import HOUR_SECONDS
from participants.readers.cells.time_zones import offsets_at, steady_offset
from participants.readers.cells.timestamps import DAY_SECONDS
from participants.readers.times.wall_clock import Moment, wall_text


class Placed(NamedTuple):
    """Seconds since 1970 in UTC by row, why some rows have none, and what was assumed."""

    utc: dict[int, int]
    faults: dict[int, str]
    doubts: list[str]


def place(moments: Sequence[Moment], rows: Sequence[int], filled: Sequence[bool], back: int = 0) -> Placed:
    """The rows of one series, in the file's order. `back` looks up each time that much earlier on the clock."""
    placed, changing = Placed({}, {}, []), defaultdict(list)
    for row in rows:
        moment = moments[row]
        day = moment.period[0] if moment.period else (moment.wall - back) // DAY_SECONDS
        offset = steady_offset(day, moment.zone)
        if offset is None:
            changing[day].append(row)
        elif moment.period and not 0 <= moment.period[1] < DAY_SECONDS:
            placed.faults[row] = _beyond_the_day(moment)
        else:
            placed.utc[row] = moment.wall - offset
    moves = (moments[b].wall - moments[a].wall for a, b in pairwise(rows))
    newest_first = bool(changing) and sum((move < 0) - (move > 0) for move in moves) > 0
    for day, of_day in changing.items():
        ordered = of_day[::-1] if newest_first else of_day
        if not _place_by_count(moments, ordered, filled, day, placed):
            _place_by_clock(moments, ordered, back, placed)
    return placed


def _beyond_the_day(moment: Moment) -> str:
    day = wall_text(moment.period[0] * DAY_SECONDS if moment.period else moment.wall)[:10]
    return f"{day} in {moment.zone} has no hour or period of this number; check the date, --tz and --label"


def _place_by_count(
    moments: Sequence[Moment], rows: list[int], filled: Sequence[bool], day: int, placed: Placed
) -> bool:
    """Numbered intervals that count the time since midnight, whatever the clock shows."""
    periods = {row: (own[1], moments[row].mark) for row in rows if (own := moments[row].period)}
    if not periods:
        return False
    zone, midnight = moments[rows[0]].zone, day * DAY_SECONDS
    start, end = (wall - offsets_at(wall, zone)[0] for wall in (midnight, midnight + DAY_SECONDS))
    used = sorted({period for row, period in periods.items() if filled[row]})
    seconds = [second for second, _ in used]
    is_hourly = all(second % HOUR_SECONDS == 0 for second, _ in periods.values())
    elapsed = {period: period[0] for period in periods.values()}
    if is_hourly and len(used) * HOUR_SECONDS == end - start:
        elapsed = {period: at * HOUR_SECONDS for at, period in enumerate(_hours_in_order(used, periods))}
    elif (
        len(set(seconds)) < len(seconds)
        or _repeats(moments, rows, filled)
        or (max(seconds, default=0) < DAY_SECONDS and (is_hourly or max(seconds, default=0) >= end - start))
    ):
        return False
    for row, period in periods.items():
        if 0 <= elapsed.get(period, -1) < end - start:
            placed.utc[row] = start + elapsed[period] + moments[row].wall - midnight - period[0]
        else:
            placed.faults[row] = _beyond_the_day(moments[row])
    return True


def _hours_in_order(
    used: list[tuple[int, str]], periods: dict[int, tuple[int, str]]
) -> list[tuple[int, str]]:
    """By number, unless the extra hour is called 25 and listed where it falls in the night."""
    listed = [period for period in dict.fromkeys(periods.values()) if period in used]
    is_inserted = [period for period in listed if period != used[-1]] == used[:-1] and listed.index(
        used[-1]
    ) in (1, 2, 3, 4)
    return listed if is_inserted else used


def _repeats(moments: Sequence[Moment], rows: list[int], filled: Sequence[bool]) -> bool:
    walls = [moments[row].wall for row in rows if filled[row]]
    return len(set(walls)) < len(walls)


def _place_by_clock(moments: Sequence[Moment], rows: list[int], back: int, placed: Placed) -> None:
    twice, once = list[int](), list[int]()
    for row in rows:
        moment = moments[row]
        before, after = offsets_at(moment.wall - back, moment.zone)
        if moment.period and not 0 <= moment.period[1] < DAY_SECONDS:
            placed.faults[row] = _beyond_the_day(moment)
        elif before < after:
            placed.faults[row] = (
                f"clocks in {moment.zone} skip {wall_text(moment.wall - back)}; check --tz and --label"
            )
        else:
            placed.utc[row] = moment.wall - before
            (twice if before > after else once).append(row)
    if not twice:
        return
    first = moments[twice[0]]
    shown = f"clocks in {first.zone} show {wall_text(first.wall - back)} twice"
    second_pass = _second_pass(moments, twice, once)
    if second_pass is None:
        placed.faults[twice[0]] = f"{shown}; put the rows in time order, or add offsets to the times"
    elif not second_pass and not first.mark:
        placed.doubts.append(f"{shown} but the file once: taken as the first, and the second is missing")
    for row in second_pass or ():
        placed.utc[row] = moments[row].wall - offsets_at(moments[row].wall - back, first.zone)[1]


def _second_pass(moments: Sequence[Moment], twice: list[int], once: list[int]) -> list[int] | None:
    """Of the rows in a repeated hour, those after the clocks went back; None if nothing tells."""
    if marked := [row for row in twice if moments[row].mark == "B"]:
        return marked
    walls = [moments[row].wall for row in twice]
    if any(moments[a].wall > moments[b].wall for a, b in pairwise(once)):
        return None
    turns = [at for at, (a, b) in enumerate(pairwise(walls), 1) if b < a]
    if turns:
        return twice[turns[0] :] if len(turns) == 1 else None
    return [row for at, row in enumerate(twice) if at and walls[at] == walls[at - 1]]
