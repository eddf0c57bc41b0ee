"""How a table's times are formed: from which columns, in which zone and order, and naming which end."""

import re
from collections.abc import Collection, Sequence
from datetime import UTC, timedelta, timezone
from typing import Any, NamedTuple

from msgspec.structs import replace

from participants.readers.cells.period_numbers import QUARTER_OF_HOUR
from participants.readers.cells.steps import (
    FINEST_SECONDS,
    HOUR_SECONDS,
    STEPS_MINUTES,
    STEPS_SECONDS,
    gap_counts,
    usual_gap,
)
from participants.readers.cells.time_zones import (
    given_zone,
    offsets_at,
    stated_zone,
    zone_in_name,
    zones_of_cells,
)
from participants.readers.cells.timestamps import DAY_SECONDS, parse_stamp
from participants.readers.cells.words import HOUR, LABEL_WORDS, UTC_OFFSET, ZONE, meaning, says, words
from participants.readers.errors import InputError, quoted
from participants.readers.guessing.date_order import date_order
from participants.readers.guessing.time_axis import Source, choose_axis, of_kind
from participants.readers.guessing.time_columns import TimeColumn, time_columns
from participants.readers.guessing.time_statements import said_of_times, with_zone, zone_said
from participants.readers.layout import Label, TimeLayout
from participants.readers.options import ReadOptions
from participants.readers.table.table import Table
from participants.readers.times.time_cells import cells_of, read_periods
from participants.readers.times.uneven import snap
from participants.readers.times.wall_clock import read_wall_clock, wall_text

# Of a long file, the first and the last so many rows show how its times are formed.
_END_ROWS = 1500


class TimeGuess(NamedTuple):
    """`layout.label` is None if nothing says which end a time names."""

    layout: TimeLayout
    # Every column that is about time, whether or not it is needed.
    places: frozenset[int]
    notices: list[str]


def ends_of(table: Table, rows: Sequence[int]) -> Table:
    if len(rows) == len(table.lines) <= 2 * _END_ROWS:
        return table
    return table.with_rows([*rows[:_END_ROWS], *rows[max(_END_ROWS, len(rows) - _END_ROWS) :]])


def guess_time(table: Table, options: ReadOptions) -> TimeGuess:
    some = ends_of(table, range(len(table.lines)))
    columns = time_columns(some)
    axis = choose_axis(some, columns, options)
    first, second = axis.source

    def names(column: TimeColumn) -> tuple[str, ...]:
        return tuple(table.name_of(place) for place in column.places if place >= 0)

    fields: dict[str, Any] = {"date": names(first)} if second else {"timestamp": names(first)[0]}
    stated = axis.label
    if second and axis.source.is_numbered:
        stated = meaning(second.name, LABEL_WORDS)
        fields |= _numbered(table, second, columns, options)
    else:
        fields |= {"clock": names(second)[0]} if second else {}
        if axis.end and not (options.overrule and options.label == "end"):
            fields["end"] = names(axis.end.columns[-1])[0]
        elif durations := of_kind(columns, "duration"):
            fields["duration"] = names(durations[0])[0]
        fields["label"] = (
            "start" if "end" in fields else options.label or stated or _label_by_midnight(table, axis.source)
        )
    for flag in of_kind(columns, "flag")[:1]:
        is_summer = {"is", "summer", "sommerzeit"} & set(words(flag.name).split()) and "repeat" not in words(
            flag.name
        )
        fields["summer_flag" if is_summer else "dst_flag"] = names(flag)[0]
    if axis.issue:
        fields["issued"] = tuple(name for each in axis.issue.columns for name in names(each))
    time = TimeLayout(**fields)
    spelling = {
        names(each)[0]: each.spelling for each in columns if each.spelling and names(each)[0] in time.columns
    }
    time = replace(time, spelling=spelling, step_minutes=options.step, file_says=said_of_times(table) or None)
    time = _with_zone_column(
        some, with_zone(table, _with_date_orders(table, time, options), options), columns, options
    )
    notices = []
    if options.label and stated not in (None, options.label) and time.label == options.label:
        notices.append(f"the file says that times name {stated}s, but --label {options.label} is used")
    return TimeGuess(time, frozenset(place for column in columns for place in column.places), notices)


def _with_date_orders(table: Table, time: TimeLayout, options: ReadOptions) -> TimeLayout:
    def order(names: Sequence[str]) -> Any:
        return options.date_order or date_order(table, " ".join(names), cells_of(table, time, names))

    return replace(
        time,
        date_order=order([time.timestamp] if time.timestamp else time.date),
        issued_date_order=order(time.issued[:1]) if time.issued else None,
    )


def _with_zone_column(
    table: Table, time: TimeLayout, columns: list[TimeColumn], options: ReadOptions
) -> TimeLayout:
    """One unknown name throughout, like `Eastern`, is left to `--tz`."""
    given = given_zone(options.tz)
    issued_zone = stated_zone(next(filter(None, map(zone_in_name, time.issued)), ""), given)
    time = replace(time, issued_zone=str(issued_zone) if issued_zone else None)
    zones, offsets = of_kind(columns, "zone"), of_kind(columns, "offset")
    is_numbered = time.hour or time.period
    if time.overrule or (stated_zone(zone_said(table, time), None) and not (is_numbered and zones)):
        return time
    if zones and list(zones_of_cells(set(zones[0].cells), given).values()) != [None]:
        return replace(time, zone_column=table.name_of(zones[0].places[0]))
    return replace(time, offset_column=table.name_of(offsets[0].places[0])) if offsets else time


def unheeded_zone_column(table: Table, time: TimeLayout) -> str | None:
    """A column of zones or offsets that a layout does not know, and that puts its times elsewhere."""
    if time.overrule or time.zone_column or time.offset_column or not time.zone:
        return None
    some = ends_of(table, range(len(table.lines)))
    if not any(says(name, ZONE) or says(name, UTC_OFFSET) for name in some.header):
        return None
    stated = _with_zone_column(some, time, time_columns(some), ReadOptions(tz=time.zone))
    if not (name := stated.zone_column or stated.offset_column):
        return None
    one, other = (read_wall_clock(some, each) for each in (time, stated))
    pairs = zip(one.walls, one.zones, other.zones, strict=True)
    return None if all(offsets_at(wall, b)[0] in offsets_at(wall, a) for wall, a, b in pairs) else name


def _label_by_midnight(table: Table, source: Source) -> Label | None:
    """No interval starts at 24:00."""
    suspects = (
        cell for cell in table.columns[source.columns[-1].places[0]] if "24:00" in cell or "24.00" in cell
    )
    return (
        "end"
        if any((stamp := parse_stamp(cell)) and stamp.second == DAY_SECONDS for cell in suspects)
        else None
    )


def _numbered(
    table: Table, column: TimeColumn, columns: list[TimeColumn], options: ReadOptions
) -> dict[str, Any]:
    name = table.name_of(column.places[0])
    numbers = {number for number, _ in read_periods(table, name)}
    if QUARTER_OF_HOUR.fullmatch(column.cells[0]):
        return {"period": name, "label": "end", "row_minutes": 15}
    seconds, label = period_seconds(name, numbers, options.step), _period_label(name, numbers, options.label)
    span = f"{table.source}: {quoted(name)} runs from {min(numbers)} to {max(numbers)}"
    if seconds is None:
        raise InputError(f"{span}, which does not show how long each is; give --step")
    if label is None:
        raise InputError(f"{span}, which may be hours ending or starting; give --label end or start")
    if column.kind == "hour" and seconds == HOUR_SECONDS:
        return {"hour": name, "label": label} | _within_hours(table, columns, label)
    return {"period": name, "label": label, "row_minutes": seconds // 60}


def period_seconds(name: str, numbers: Collection[int], step_minutes: int | None) -> int | None:
    """From the name, or from how many make a day."""
    count = max(numbers) + (0 in numbers)
    if says(name, HOUR) and count <= 25 and not re.search("half|quarter", words(name)):
        return HOUR_SECONDS
    # A step too long for so many periods is one to average them onto.
    if step_minutes and 60 * step_minutes * count <= DAY_SECONDS + HOUR_SECONDS:
        return 60 * step_minutes
    if re.search(r"settlement ?period|\bsp\b|half", words(name)) and count <= 50:
        return HOUR_SECONDS // 2
    whole_days = (step for step in STEPS_SECONDS if abs(count * step - DAY_SECONDS) <= HOUR_SECONDS)
    return next(whole_days, None) if min(numbers) <= 1 or len(numbers) > count // 2 else None


def _period_label(name: str, numbers: Collection[int], given: Label | None) -> Label | None:
    """Counted from 1, a number names the end of its interval; from 0, the start."""
    is_hour = says(name, HOUR) and max(numbers) <= 25
    stated = given or meaning(name, LABEL_WORDS)
    if stated and is_hour:
        return stated
    if 0 in numbers:
        return "start"
    # Hours 1 to 23 are a whole day only when the clocks go forward; one of 0 to 23 would have its 0.
    return "end" if not is_hour or max(numbers) >= 24 or len(set(numbers)) == 23 else None


def _within_hours(table: Table, columns: list[TimeColumn], label: Label) -> dict[str, Any]:
    """Another column may count minutes, or parts of the hour."""
    for column in of_kind(columns, "minute", "period"):
        name = table.name_of(column.places[0])
        distinct = sorted({number for number, _ in read_periods(table, name)})
        if len(distinct) == 1 and (column.kind == "period" or not distinct[0]):
            continue
        if (
            column.kind == "minute"
            and len(distinct) > 1
            and (label == "start" or distinct[0])
            and distinct[-1] <= 60
        ):
            return {
                "minute_ending" if distinct[-1] == 60 else "minute": name,
                "row_minutes": distinct[1] - distinct[0],
            }
        if column.kind == "period" and distinct[0] == 1 and HOUR_SECONDS / distinct[-1] in STEPS_SECONDS:
            return {"period": name, "row_minutes": 60 // distinct[-1]}
        if column.kind == "minute":
            raise InputError(
                f"{table.source}: {quoted(name)} leaves the intervals in doubt; give times like 10:15"
            )
    return {}


def with_spacing(
    table: Table, time: TimeLayout, groups: Sequence[Sequence[int]], *, is_live: bool
) -> TimeLayout:
    """Add what only the times of the series' own rows show: how far apart they are, and perhaps their label."""
    if time.hour or time.period:
        return time
    spacings, label = set[int | None](), time.label
    for rows in groups:
        clock = read_wall_clock(some := ends_of(table, rows), time)
        if clock.has_ends:
            label = "start"
        elif not label and not any((wall + 1) % FINEST_SECONDS for wall in clock.walls):
            # Times like 10:59:59 name the last second of their intervals.
            label = "end"
        snap(clock, range(len(some.lines)), None)
        gaps = gap_counts(clock.walls)
        spacings.add(gap := usual_gap(gaps))
        if (
            gap
            and 2 * sum(count for each, count in gaps.items() if each < 0.9 * FINEST_SECONDS) > gaps.total()
        ):
            time = replace(time, step_minutes=time.step_minutes or (None if is_live else STEPS_MINUTES[0]))
        step = next(filter(None, clock.lengths), None) or min(
            gap or HOUR_SECONDS, 60 * (time.step_minutes or 60)
        )
        first, last = min(clock.walls), max(clock.walls)
        # The plain layout, a column `time` in UTC, always names starts; so do whole UTC days with their offset.
        is_shifted = not (label or is_live) and first % DAY_SECONDS == step and last % DAY_SECONDS == 0
        if is_shifted and not (
            "time" in table.header and clock.zones[0] in (UTC, timezone(timedelta(seconds=step)))
        ):
            raise InputError(
                f"{table.source}: times run from {wall_text(first)} to {wall_text(last)}, as if each named the end "
                "of its interval; give --label end, or --label start"
            )
    gap = spacings.pop() if len(spacings) == 1 else None
    is_plain = (
        gap
        and not gap % 60
        and gap <= 60 * (time.step_minutes or 60)
        and (gap in STEPS_SECONDS or gap < FINEST_SECONDS)
    )
    return replace(time, label=label, row_minutes=gap // 60 if gap and is_plain else None)
