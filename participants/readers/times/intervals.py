"""Give the rows of one series their intervals in UTC."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from heapq import nlargest
from itertools import compress, count
from math import gcd
from operator import gt, sub
from typing import NamedTuple

from participants.readers.cells.steps import (
    FINEST_SECONDS,
    GAPS_THAT_MAKE_A_STEP,
    HOUR_SECONDS,
    STEPS_MINUTES,
    STEPS_SECONDS,
    STEPS_TEXT,
    gap_counts,
    lengths_from_starts,
    usual_gap,
)
from participants.readers.cells.time_zones import given_zone, offsets_at, steady_offset, zones_of_cells
from participants.readers.cells.timestamps import DAY_SECONDS, parse_stamp
from participants.readers.errors import Faults, InputError, quoted
from participants.readers.formats.grid import is_time
from participants.readers.layout import TimeLayout
from participants.readers.table.table import Table
from participants.readers.times.daylight_saving import Placed, place
from participants.readers.times.uneven import FILLED, ZERO, snap, uneven_lengths, without_extras
from participants.readers.times.wall_clock import Moment, WallClock, wall_text

# By how far the times jump back. A trading day's one date may be that of its start or of its end.
_WRAPS = {
    DAY_SECONDS: "the times run on past midnight, but the date stays the same; give each row its calendar date",
    DAY_SECONDS // 2: "the times run on past noon as 1:00, without PM; write them as 13:00 or 1:00 PM",
}


class Intervals(NamedTuple):
    """The rows that have an interval, each with its start and length in seconds."""

    rows: Sequence[int]
    starts: Sequence[int]
    lengths: Sequence[int]
    # That they all are multiples of, unless they are uneven.
    step: int | None
    # The step that they are to be averaged onto, and how far past the full hour in UTC its marks lie.
    onto: tuple[int, int] | None = None
    # By row of the table, if the file says.
    issued: Sequence[int] = ()
    notices: Sequence[str] = ()


class _Spacing(NamedTuple):
    seconds: int
    # Whether each row is that long, so that a longer gap is missing rows.
    is_fixed: bool


def utc(seconds: int) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)


def find_intervals(
    table: Table,
    clock: WallClock,
    time: TimeLayout,
    rows: Sequence[int],
    held: Sequence[int],
    issued_by: str | None,
) -> Intervals:
    """`held` says by row whether it is EMPTY, ZERO or FILLED. Only a filled one must have a time that exists."""
    if time.step_minutes not in (None, *STEPS_MINUTES):
        raise InputError(f"--step {time.step_minutes} is not one of {STEPS_TEXT}")
    told = 60 * (time.step_minutes or 0)
    rows, notices = _issued_by(table, clock, time, rows, issued_by), list[str]()
    if not clock.periods:
        notices += snap(clock, rows, told)
        for of_issue in _by_issue(clock, rows):
            _refuse_wrapped_clock(table, clock, of_issue)
            _carry_closing_midnights(clock, of_issue)
        rows, said = without_extras(clock, rows, held)
        notices += said
    spacing, faults = _spacing(table, clock, time, rows), Faults(table.source)
    kept, starts, lengths = array("q"), array("q"), array("q")
    for of_issue in _by_issue(clock, rows):
        placed = _place(clock, of_issue, held, spacing.seconds if clock.label == "end" else 0)
        for row, fault in placed.faults.items():
            if held[row] == FILLED:
                faults.add(table.lines[row], fault)
            elif held[row] == ZERO:
                notices.append(f"a zero is left out as a placeholder: {fault}")
        own = _lengths(clock, placed, spacing, told)
        kept += placed.rows
        starts.extend(map(sub, placed.utc, own) if clock.label == "end" else placed.utc)
        lengths += own
        notices += placed.doubts
    faults.raise_if_any()
    found = _on_a_step(
        table, clock, time, Intervals(kept, starts, lengths, spacing.seconds, None, clock.issued)
    )
    return found._replace(notices=[*notices[:5], *_assumptions(clock, time, found)])


def _assumptions(clock: WallClock, time: TimeLayout, found: Intervals) -> Iterator[str]:
    if found.onto or not found.rows:
        return
    if len(sizes := sorted(set(found.lengths))) > 1:
        minutes = " and ".join(str(size // 60) for size in sizes)
        yield f"intervals are {minutes} minutes long; each value is held over its own"
    last = max(found.starts)
    before = nlargest(1, filter(last.__gt__, found.starts))
    if not (before or time.step_minutes or time.row_minutes or clock.lengths):
        yield "there is only one time, so it is taken to be an hour; --step says otherwise"
    if before and last - before[0] == HOUR_SECONDS > max(sizes) and not time.step_minutes:
        yield "the last two rows are an hour apart, which is taken as missing rows and not as hourly values"
    if clock.issued and len(times := {clock.issued[row] for row in found.rows}) > 1:
        yield f"of {len(times):,} issues up to {wall_text(max(times))} UTC, the last for each interval is taken"


def _by_issue(clock: WallClock, rows: Sequence[int]) -> list[Sequence[int]]:
    if not clock.issued:
        return [rows]
    issues = defaultdict(list)
    for row in rows:
        issues[clock.issued[row]].append(row)
    return list(issues.values())


def _issued_by(
    table: Table, clock: WallClock, time: TimeLayout, rows: Sequence[int], text: str | None
) -> Sequence[int]:
    if text is None:
        return rows
    if not clock.issued:
        raise InputError(f"{table.source} does not say when its rows were issued; leave out --issued-by")
    deadline, first = _deadline(text, time), min(clock.issued[row] for row in rows)
    if first > deadline:
        raise InputError(
            f"{table.source}: the first issue is of {wall_text(first)} UTC; give a later --issued-by"
        )
    return [row for row in rows if clock.issued[row] <= deadline]


def _deadline(text: str, time: TimeLayout) -> int:
    stamp, given = parse_stamp(text), given_zone(time.zone)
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


def _carry_closing_midnights(clock: WallClock, rows: Sequence[int]) -> None:
    """Some files close a day with 00:00 under that day's own date."""
    walls = clock.walls_of(rows)
    closing = [
        at
        for at, wall in enumerate(walls)
        if wall % DAY_SECONDS == 0
        and at > 1
        and 0 < wall + DAY_SECONDS - walls[at - 1] == walls[at - 1] - walls[at - 2] <= HOUR_SECONDS
    ]
    if (
        closing
        and len(set(walls)) > len(walls) - len(closing)
        and not set(walls[:1]) & {walls[at] for at in closing}
    ):
        for at in closing:
            clock.walls[rows[at]] += DAY_SECONDS


def _refuse_wrapped_clock(table: Table, clock: WallClock, rows: Sequence[int]) -> None:
    """Times that keep their step while they jump back by a day or half of one, to times that no other row has."""
    walls = clock.walls_of(rows)
    for at in compress(count(2), map(gt, walls[1:-2], walls[2:-1])):
        gap = walls[at + 1] - walls[at]
        fault = _WRAPS.get(walls[at - 1] + gap - walls[at])
        if fault and 0 < gap == walls[at - 1] - walls[at - 2] <= HOUR_SECONDS:
            if walls.count(walls[at + 1]) > 1 or walls[at] % DAY_SECONDS > 2 * HOUR_SECONDS:
                return
            raise InputError(f"{table.source}, row {table.lines[rows[at]]}: {fault}")


def _spacing(table: Table, clock: WallClock, time: TimeLayout, rows: Sequence[int]) -> _Spacing:
    """As the rows state or show it. Where they are too few to, as the layout has it."""
    told, usual = (60 * (minutes or 0) for minutes in (time.step_minutes, time.row_minutes))
    stated = (
        (length for row in rows if (length := clock.lengths[row]) in STEPS_SECONDS) if clock.lengths else ()
    )
    if first := next(iter(stated), None):
        return _Spacing(first, bool(told))
    gaps = gap_counts(clock.walls_of(rows))
    gap = usual_gap(gaps)
    if gap is None or (usual and gap > usual and not gap % usual and gaps[gap] < GAPS_THAT_MAKE_A_STEP):
        return _Spacing(usual or told or HOUR_SECONDS, True)
    if told and not gap % told and usual in (0, told):
        return _Spacing(told, True)
    # Across a skipped hour, two neighbours are an hour further apart on the clock.
    if (
        gap > HOUR_SECONDS
        and steady_offset(clock.walls[rows[0]] // DAY_SECONDS, clock.zones[rows[0]]) is None
    ):
        gap -= HOUR_SECONDS
    if gap > HOUR_SECONDS or not (told or gap in STEPS_SECONDS):
        remedy = "give --step if rows are missing" if gap > HOUR_SECONDS else _averaging(table, time, gap)
        raise InputError(
            f"{table.source}, row {table.lines[rows[1]]}: rows are {gap / 60:,g} minutes apart, "
            f"not one of {STEPS_TEXT}; {remedy}"
        )
    return _Spacing(gap, False)


def _averaging(table: Table, time: TimeLayout, seconds: int) -> str:
    """The advice for rows about so far apart: a step that is at most a tenth shorter."""
    step = next((each for each in STEPS_MINUTES if 66 * each >= seconds), STEPS_MINUTES[-1])
    others = [
        name for name, cells in zip(table.header, table.columns, strict=True)
        if name not in time.columns and is_time(cells[0])
    ]  # fmt: skip
    return f"give --step {step} to average onto that step" + (
        f", or take the times from another column with --time {quoted(others[0])}" if others else ""
    )


def _place(clock: WallClock, rows: Sequence[int], held: Sequence[int], back: int) -> Placed:
    """At a change, an end is written as the clock shows it either before or after. One of them will fit."""
    placed = place(clock, rows, held, back)
    if not (back and placed.meets_a_change):
        return placed

    def misfits(each: Placed) -> tuple[int, int]:
        doubled = len(each.utc) - 1 - gap_counts(each.utc).total()
        return sum(bool(held[row]) for row in each.faults) + doubled, len(each.doubts)

    return min(placed, place(clock, rows, held), key=misfits)


def _lengths(clock: WallClock, placed: Placed, spacing: _Spacing, told: int) -> "array[int]":
    sign = -1 if clock.label == "end" else 1
    unstated = placed.utc
    if clock.lengths:
        unstated = array(
            "q", (at for row, at in zip(placed.rows, placed.utc, strict=True) if not clock.lengths[row])
        )
    gaps, inferred = gap_counts(unstated), dict[int, int]()
    is_off_marks = any(at % FINEST_SECONDS for at in unstated)
    if gaps and told and is_off_marks:
        inferred = uneven_lengths(sorted({sign * at for at in unstated}), told)
    elif not (spacing.is_fixed and not any(gap % spacing.seconds for gap in gaps)) and any(
        gap != spacing.seconds and (gap in STEPS_SECONDS or gap % spacing.seconds) for gap in gaps
    ):
        inferred = lengths_from_starts(sorted({sign * at for at in unstated}), spacing.seconds, sign < 0)
    if not (inferred or clock.lengths):
        return array("q", [spacing.seconds]) * len(placed.rows)
    lengths = array("q")
    for row, at in zip(placed.rows, placed.utc, strict=True):
        length = clock.lengths[row] if clock.lengths else None
        if length is None:
            length = inferred.get(sign * at, spacing.seconds)
        # An end on the wall clock is an hour out where the clocks change.
        elif length not in STEPS_SECONDS and _may_span_a_change(clock[row], length):
            length = length % HOUR_SECONDS or HOUR_SECONDS
        lengths.append(length)
    return lengths


def _may_span_a_change(moment: Moment, length: int) -> bool:
    if moment.zone.utcoffset(None) is None:
        before, after = (offsets_at(moment.wall + hours * HOUR_SECONDS, moment.zone)[0] for hours in (-2, 2))
        return before != after
    # With a fixed offset the day of the change is not known, but it comes in the small hours.
    return (
        -HOUR_SECONDS < length <= 2 * HOUR_SECONDS
        and moment.wall % DAY_SECONDS < 4 * HOUR_SECONDS
        and str(moment.zone) != "UTC"
    )


def _on_a_step(table: Table, clock: WallClock, time: TimeLayout, found: Intervals) -> Intervals:
    """Finer or uneven intervals are to be averaged if the layout has a step, and are otherwise refused."""
    sizes, told = set(found.lengths), 60 * (time.step_minutes or 0)
    step = gcd(*(sizes & STEPS_SECONDS)) or found.step or HOUR_SECONDS
    origin, mark = next(iter(found.starts), 0), FINEST_SECONDS if told else 60
    is_even = (
        sizes <= STEPS_SECONDS and not origin % mark and not any((at - origin) % step for at in found.starts)
    )
    if is_even and (min(sizes, default=told) >= told or not found.rows):
        return found._replace(step=step)
    faults, origin = Faults(table.source), Counter(at % step for at in found.starts).most_common(1)[0][0]
    for row, start, length in zip(found.rows, found.starts, found.lengths, strict=True):
        if not 0 < length <= HOUR_SECONDS:
            faults.add(
                table.lines[row], f"the interval is {length / 60:,g} minutes long; use one of {STEPS_TEXT}"
            )
        elif not told and (length not in STEPS_SECONDS or start % 60 or (start - origin) % step):
            faults.add(
                table.lines[row],
                f"{utc(clock.walls[row]):%Y-%m-%d %H:%M:%S} is off the step of {step // 60} minutes; correct it, "
                f"or {_averaging(table, time, step)}",
            )
    faults.raise_if_any()
    first = clock[found.rows[0]]
    return found._replace(
        step=step if is_even else None, onto=(told, -offsets_at(first.wall, first.zone)[0] % told)
    )
