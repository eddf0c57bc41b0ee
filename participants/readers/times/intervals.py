"""Give the rows of one series their intervals in UTC."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta, timezone
from heapq import nlargest
from math import gcd
from typing import NamedTuple

from participants.readers.cells.steps import (
    HOUR_SECONDS,
    STEPS_SECONDS,
    STEPS_TEXT,
    lengths_from_starts,
    usual_gap,
)
from participants.readers.cells.time_zones import given_zone, offsets_at, steady_offset, zones_of_cells
from participants.readers.cells.timestamps import DAY_SECONDS, parse_stamp
from participants.readers.errors import Faults, InputError, quoted
from participants.readers.options import Label, ReadOptions
from participants.readers.table.table import Table
from participants.readers.times.daylight_saving import Placed, place
from participants.readers.times.row_times import Labels
from participants.readers.times.wall_clock import Moment, wall_text

_MOST_STRAYS = 0.2


class Intervals(NamedTuple):
    """Start and length in seconds by row, and the step that they all are multiples of."""

    starts: dict[int, int]
    lengths: dict[int, int]
    step: int
    # When each row was issued, if the file says.
    issued: dict[int, int]
    notices: list[str]


def utc(seconds: int) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def find_intervals(
    table: Table, labels: Labels, rows: Sequence[int], filled: Sequence[bool], options: ReadOptions
) -> Intervals:
    """An empty row may name a time that does not exist; it is left out."""
    moments, faults = labels.moments, Faults(table.source)
    rows, notices = _without_strays(moments, rows)
    issued = _issue_times(table, labels, rows, options)
    issues = defaultdict(list, {} if issued else {0: list(rows)})
    for row, at in issued.items():
        issues[at].append(row)
    for of_issue in issues.values():
        _carry_closing_midnights(moments, of_issue)
    usual = _usual_step(table, moments, rows, options)
    label = labels.label or _assumed_label(table, moments, rows, usual)
    starts, lengths = dict[int, int](), dict[int, int]()
    for of_issue in issues.values():
        placed = _place(moments, of_issue, filled, usual if label == "end" else 0)
        for row, fault in placed.faults.items():
            if filled[row]:
                faults.add(table.lines[row], fault)
        lengths |= _lengths(moments, placed.utc, label, usual, options)
        starts |= {row: at - lengths[row] for row, at in placed.utc.items()} if label == "end" else placed.utc
        notices += placed.doubts
    faults.raise_if_any()
    step = _common_step(table, moments, starts, lengths, usual)
    notices += _assumptions(moments, starts, lengths, issued, options)
    return Intervals(starts, lengths, step, issued, notices)


def _assumptions(
    moments: list[Moment],
    starts: dict[int, int],
    lengths: dict[int, int],
    issued: dict[int, int],
    options: ReadOptions,
) -> Iterator[str]:
    if len(sizes := sorted(set(lengths.values()))) > 1:
        minutes = " and ".join(str(size // 60) for size in sizes)
        yield f"intervals are {minutes} minutes long; each value is held over its own"
    if len(set(starts.values())) == 1 and not (options.step or moments[next(iter(starts))].length):
        yield "there is only one time, so it is taken to be an hour; --step says otherwise"
    closing = nlargest(2, set(starts.values()))
    if len(closing) > 1 and closing[0] - closing[1] == HOUR_SECONDS > max(sizes) and not options.step:
        yield "the last two rows are an hour apart, which is taken as missing rows and not as hourly values"
    if len(times := set(issued.values())) > 1:
        yield f"of {len(times):,} issues up to {wall_text(max(times))} UTC, the last for each interval is taken"


def _without_strays(moments: list[Moment], rows: Sequence[int]) -> tuple[Sequence[int], list[str]]:
    """A control system may log a few extra readings between those of a whole five-minute series."""
    step = min(STEPS_SECONDS)
    strays = {row for row in rows if moments[row].wall % step and moments[row].length is None}
    if not strays or len(strays) > _MOST_STRAYS * len(rows):
        return rows, []
    walls = {moments[row].wall for row in rows}
    floors = (moments[row].wall // step * step for row in strays)
    if not all(floor in walls and floor + step in walls for floor in floors):
        return rows, []
    return [row for row in rows if row not in strays], [
        f"readings between the steps left out: {len(strays):,}"
    ]


def _issue_times(table: Table, labels: Labels, rows: Sequence[int], options: ReadOptions) -> dict[int, int]:
    if labels.issues is None:
        if options.issued_by:
            raise InputError(f"{table.source} does not say when its rows were issued; leave out --issued-by")
        return {}
    issues = labels.issues
    issued = {row: issues[row].wall - offsets_at(issues[row].wall, issues[row].zone)[0] for row in rows}
    if options.issued_by is None:
        return issued
    deadline = _deadline(options.issued_by, options)
    if min(issued.values()) > deadline:
        raise InputError(
            f"{table.source}: the first issue is of {wall_text(min(issued.values()))} UTC; give a later --issued-by"
        )
    return {row: at for row, at in issued.items() if at <= deadline}


def _deadline(text: str, options: ReadOptions) -> int:
    stamp, given = parse_stamp(text), given_zone(options.tz)
    zone = stamp and (zones_of_cells([stamp.zone], given)[stamp.zone] if stamp.zone else given)
    if (
        not (stamp and zone and stamp.day and stamp.day.dmy and stamp.second is not None)
        or len(set(stamp.day)) > 1
        or text[:2] == "00"
    ):
        raise InputError(
            f"--issued-by {quoted(text)} is not a time with a zone; write it like 2025-02-23T17:00Z"
        )
    wall = stamp.day.dmy * DAY_SECONDS + stamp.second
    return wall - offsets_at(wall, zone)[0]


def _carry_closing_midnights(moments: list[Moment], rows: list[int]) -> None:
    """Some files close a day with 00:00 under that day's own date."""
    walls = [moments[row].wall for row in rows]
    closing = [
        at
        for at in range(2, len(rows))
        if walls[at] % DAY_SECONDS == 0
        and 0 < walls[at] + DAY_SECONDS - walls[at - 1] == walls[at - 1] - walls[at - 2] <= HOUR_SECONDS
    ]
    if (
        closing
        and len(set(walls)) > len(walls) - len(closing)
        and not set(walls[:1]) & {walls[at] for at in closing}
    ):
        for at in closing:
            moments[rows[at]].wall += DAY_SECONDS


def _usual_step(table: Table, moments: list[Moment], rows: Sequence[int], options: ReadOptions) -> int:
    stated = next((length for row in rows if (length := moments[row].length) in STEPS_SECONDS), None)
    if stated or options.step:
        return stated or 60 * (options.step or 0)
    walls = [moments[row].wall for row in rows]
    gap = usual_gap(walls) or HOUR_SECONDS
    # Across a skipped hour, two neighbours are an hour further apart on the clock.
    first = moments[rows[0]]
    if gap > HOUR_SECONDS and steady_offset(first.wall // DAY_SECONDS, first.zone) is None:
        gap -= HOUR_SECONDS
    if gap not in STEPS_SECONDS:
        raise InputError(
            f"{table.source}, row {table.lines[rows[1]]}: rows are {gap / 60:,g} minutes apart; "
            f"use one of {STEPS_TEXT}, or give --step if rows are missing"
        )
    return gap


def _assumed_label(table: Table, moments: list[Moment], rows: Sequence[int], step: int) -> Label:
    """Times name starts, unless they run from one step after midnight to midnight."""
    walls = [moments[row].wall for row in rows]
    first, last = min(walls), max(walls)
    is_shifted = first % DAY_SECONDS == step and last % DAY_SECONDS == 0
    # The plain layout, a column `time` in UTC, always names starts; so do whole UTC days with their offset.
    zone = moments[rows[0]].zone
    is_plain = "time" in table.header and zone in (UTC, timezone(timedelta(seconds=step)))
    if is_shifted and not is_plain:
        raise InputError(
            f"{table.source}: times run from {wall_text(first)} to {wall_text(last)}, as if each named the end "
            "of its interval; give --label end, or --label start"
        )
    return "start"


def _place(moments: list[Moment], rows: list[int], filled: Sequence[bool], back: int) -> Placed:
    """At a change, an end is written as the clock shows it either before or after. One of them will fit."""
    if not back:
        return place(moments, rows, filled)

    def misfits(placed: Placed) -> tuple[int, int]:
        doubled = len(placed.utc) - len(set(placed.utc.values()))
        return sum(filled[row] for row in placed.faults) + doubled, len(placed.doubts)

    return min((place(moments, rows, filled, each) for each in (back, 0)), key=misfits)


def _lengths(
    moments: list[Moment], placed: dict[int, int], label: Label, usual: int, options: ReadOptions
) -> dict[int, int]:
    sign = -1 if label == "end" else 1
    unstated = sorted({sign * at for row, at in placed.items() if moments[row].length is None})
    inferred = {} if options.step else lengths_from_starts(unstated, usual, backwards=label == "end")
    if len(unstated) == len(placed) and set(inferred.values()) <= {usual}:
        return dict.fromkeys(placed, usual)
    lengths = {}
    for row, at in placed.items():
        moment = moments[row]
        length = inferred.get(sign * at, usual) if moment.length is None else moment.length
        # An end on the wall clock is an hour out where the clocks change.
        if (
            length not in STEPS_SECONDS
            and (length % HOUR_SECONDS or HOUR_SECONDS) in STEPS_SECONDS
            and _may_span_a_change(moment, length)
        ):
            length = length % HOUR_SECONDS or HOUR_SECONDS
        lengths[row] = length
    return lengths


def _may_span_a_change(moment: Moment, length: int) -> bool:
    if moment.zone.utcoffset(None) is None:
        before, after = (offsets_at(moment.wall + hours * HOUR_SECONDS, moment.zone)[0] for hours in (-2, 2))
        return before != after
    # With a fixed offset the day of the change is not known, but it comes in the small hours.
    return (
        -HOUR_SECONDS < length <= 2 * HOUR_SECONDS
        and moment.wall % DAY_SECONDS < 4 * HOUR_SECONDS
        and moment.zone is not UTC
    )


def _common_step(
    table: Table, moments: list[Moment], starts: dict[int, int], lengths: dict[int, int], usual: int
) -> int:
    step = gcd(*(set(lengths.values()) & STEPS_SECONDS)) or usual
    origin, faults = next(iter(starts.values()), 0), Faults(table.source)
    for row, start in starts.items():
        if lengths[row] not in STEPS_SECONDS:
            faults.add(
                table.lines[row],
                f"the interval is {lengths[row] / 60:,g} minutes long; use one of {STEPS_TEXT}",
            )
        elif start % 60 or (start - origin) % step:
            faults.add(
                table.lines[row],
                f"{utc(moments[row].wall):%Y-%m-%d %H:%M:%S} is not on a whole minute, or off the other rows' "
                f"step of {step // 60} minutes; correct it",
            )
    faults.raise_if_any()
    return step
