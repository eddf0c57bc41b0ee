"""Read the chosen time columns into one moment for each row."""

from typing import NamedTuple

from participants.readers.cells.period_numbers import parse_period, period_label, period_seconds
from participants.readers.cells.steps import (
    HOUR_SECONDS,
    STEPS_MINUTES,
    STEPS_SECONDS,
    STEPS_TEXT,
    duration_seconds,
)
from participants.readers.cells.time_zones import given_zone, offsets_at, zones_of_cells
from participants.readers.cells.timestamps import DAY_SECONDS, Stamp, parse_stamp
from participants.readers.cells.words import words
from participants.readers.errors import Faults, InputError, quoted
from participants.readers.options import Label, ReadOptions
from participants.readers.table.table import Table
from participants.readers.times.time_axis import Axis, Source, choose_axis, of_kind
from participants.readers.times.time_columns import FLAGS, TimeColumn, time_columns
from participants.readers.times.utc_offsets import written_offsets
from participants.readers.times.wall_clock import Moment, day_numbers, read_stamps, row_zones, stated_zone


class Labels(NamedTuple):
    """What the file says about the time of each row. `label` is None if nothing says which end it is."""

    moments: list[Moment]
    label: Label | None
    issues: list[Moment] | None
    # Every column that is about time, whether or not it was needed.
    places: frozenset[int]
    text: str


def read_labels(table: Table, options: ReadOptions) -> Labels:
    if options.step is not None and options.step not in STEPS_MINUTES:
        raise InputError(f"--step {options.step} is not one of {STEPS_TEXT}")
    columns = time_columns(table)
    axis = choose_axis(table, columns, options)
    label: Label | None
    if axis.source.second and axis.source.is_numbered:
        moments, said = _numbered(table, axis.source.first, axis.source.second, columns, options)
        label = "start"
    else:
        moments, ranged = _timed(table, axis, columns, options)
        hinted = None if ranged else _carry_last_seconds(moments) or _label_by_midnight(axis.source)
        label = "start" if ranged else options.label or axis.label or hinted
        said = (
            "from start to end"
            if ranged
            else f"as interval {label}s"
            if label
            else "as interval starts (assumed)"
        )
    if flags := of_kind(columns, "flag"):
        _mark_passes(moments, flags[0])
    names = " + ".join(quoted(each.name) for each in axis.source.columns)
    zones = list(dict.fromkeys(moment.zone for moment in moments))
    return Labels(
        moments,
        label,
        axis.issue and _issues(table, axis.issue, moments, options),
        frozenset(place for column in columns for place in column.places),
        f"times from {names}, {said}, in {' and '.join(map(str, zones[:3]))}",
    )


def _carry_last_seconds(moments: list[Moment]) -> Label | None:
    """Times that are all like 10:59:59 name the last second of their intervals."""
    if any((moment.wall + 1) % min(STEPS_SECONDS) for moment in moments):
        return None
    for moment in moments:
        moment.wall += 1
    return "end"


def _label_by_midnight(source: Source) -> Label | None:
    """No interval starts at 24:00."""
    suspects = (cell for cell in source.columns[-1].cells if "24:00" in cell or "24.00" in cell)
    return (
        "end"
        if any((stamp := parse_stamp(cell)) and stamp.second == DAY_SECONDS for cell in suspects)
        else None
    )


def _clock_stamps(table: Table, source: Source, options: ReadOptions) -> tuple[list[int], list[Stamp]]:
    """Each row's wall time, and the stamp that holds its time of day."""
    dates = read_stamps(table, source.first, fill_down=source.second is not None)
    clocks = read_stamps(table, source.second) if source.second else dates
    days = day_numbers(table, source.first, dates, options)
    walls = [
        days[date.day] * DAY_SECONDS + (clock.second or 0) for date, clock in zip(dates, clocks, strict=True)
    ]
    return walls, clocks


def _timed(
    table: Table, axis: Axis, columns: list[TimeColumn], options: ReadOptions
) -> tuple[list[Moment], bool]:
    """The moments, and whether the file gives both ends of each interval."""
    walls, stamps = _clock_stamps(table, axis.source, options)
    written = [stamp.zone for stamp in stamps]
    default = stated_zone(table, [each.name for each in reversed(axis.source.columns)], options)
    if not any(written) and not _header_zone(table, axis.source):
        written = _written_zones(table, columns, walls, options)
    zones = row_zones(table, written, default, options)
    moments = list(map(Moment, walls, zones, [stamp.mark for stamp in stamps]))
    ends = read_stamps(table, axis.end.columns[-1]) if axis.end else [stamp.end for stamp in stamps]
    durations = of_kind(columns, "duration")
    if not (durations or any(ends)):
        return moments, False
    for at, (moment, start, end) in enumerate(zip(moments, stamps, ends, strict=True)):
        if end:
            moment.length = _length(start, end)
        elif durations:
            moment.length = duration_seconds(durations[0].cells[at])
    return moments, any(ends)


def _written_zones(
    table: Table, columns: list[TimeColumn], walls: list[int], options: ReadOptions
) -> list[str]:
    """From a column of zones or of offsets. One unknown name throughout, like `Eastern`, is left to `--tz`."""
    for column in of_kind(columns, "zone")[:1]:
        if list(zones_of_cells(set(column.cells), given_zone(options.tz)).values()) != [None]:
            return list(column.cells)
    offsets = of_kind(columns, "offset")
    return written_offsets(table, offsets[0], walls, options) if offsets else [""] * len(walls)


def _header_zone(table: Table, source: Source) -> bool:
    return stated_zone(table, [each.name for each in source.columns], ReadOptions()) is not None


def _length(start: Stamp, end: Stamp) -> int:
    """On the wall clock. An end like 00:14:59 or 00:14 names the last moment inside the interval."""
    seconds = (end.second or 0) - (start.second or 0)
    if start.day and end.day and start.day != end.day:
        apart = (b - a for a, b in zip(start.day, end.day, strict=True) if a is not None and b is not None)
        seconds += DAY_SECONDS * min(apart, key=abs, default=0)
    elif not (start.day and end.day) or not end.second:
        seconds %= DAY_SECONDS
    if end.zone and start.zone != end.zone:
        seconds += _offset_change(start.zone, end.zone)
    return next((seconds + short for short in (1, 60) if seconds + short in STEPS_SECONDS), seconds)


def _offset_change(start: str, end: str) -> int:
    zones = zones_of_cells((start, end), None)
    one, other = (offsets_at(0, zone)[0] if (zone := zones.get(text)) else None for text in (start, end))
    return 0 if one is None or other is None else one - other


def _numbered(
    table: Table, dates: TimeColumn, column: TimeColumn, columns: list[TimeColumn], options: ReadOptions
) -> tuple[list[Moment], str]:
    periods = _read_periods(table, column)
    numbers = {number for number, _ in periods}
    seconds, label = (
        period_seconds(column.name, numbers, options),
        period_label(column.name, numbers, options),
    )
    span = f"{table.source}: {quoted(column.name)} runs from {min(numbers)} to {max(numbers)}"
    if seconds is None:
        raise InputError(f"{span}, which does not show how long each is; give --step")
    if label is None:
        raise InputError(f"{span}, which may be hours ending or starting; give --label end or start")
    stamps = read_stamps(table, dates, fill_down=True)
    days = day_numbers(table, dates, stamps, options)
    # An offset on the date is that of midnight at best, and says nothing of a change later in the day.
    zone = stated_zone(table, (column.name, dates.name), options)
    walls = [
        days[stamp.day] * DAY_SECONDS + (number - (label == "end")) * seconds
        for stamp, (number, _) in zip(stamps, periods, strict=True)
    ]
    is_stated = _header_zone(table, Source(dates, column)) and not of_kind(columns, "zone")
    written = [""] * len(walls) if is_stated else _written_zones(table, columns, walls, options)
    zones = row_zones(table, written, zone, options)
    within, length = _within_hours(table, columns, label) if column.kind == "hour" else ([], 0)
    moments = []
    for at, (stamp, (number, mark)) in enumerate(zip(stamps, periods, strict=True)):
        day, index = days[stamp.day], number - (label == "end")
        wall = walls[at] + (within[at] if within else 0)
        moments.append(Moment(wall, zones[at], mark, length or seconds, (day, index * seconds)))
    return (
        moments,
        f"numbered by their {label}" if column.kind == "hour" else f"counted from {int(label == 'end')}",
    )


def _read_periods(table: Table, column: TimeColumn) -> list[tuple[int, str]]:
    faults, periods = Faults(table.source), []
    for line, cell in zip(table.lines, column.cells, strict=True):
        if period := parse_period(cell):
            periods.append(period)
        else:
            faults.add(line, f"{quoted(cell)} under {quoted(column.name)} is not a whole number; correct it")
    faults.raise_if_any()
    return periods


def _within_hours(table: Table, columns: list[TimeColumn], label: Label) -> tuple[list[int], int]:
    """Seconds into its hour for each row, and the step, where another column counts minutes or parts."""
    for column in of_kind(columns, "minute", "period"):
        numbers = [number for number, _ in _read_periods(table, column)]
        distinct = sorted(set(numbers))
        if len(distinct) == 1 and (column.kind == "period" or not distinct[0]):
            continue
        if column.kind == "minute" and len(distinct) > 1 and (label == "start" or distinct[0]):
            step = 60 * (distinct[1] - distinct[0])
            return [60 * number - step * (distinct[-1] == 60) for number in numbers], step
        if column.kind == "period" and distinct[0] == 1 and HOUR_SECONDS / distinct[-1] in STEPS_SECONDS:
            step = HOUR_SECONDS // distinct[-1]
            return [(number - 1) * step for number in numbers], step
        if column.kind == "minute":
            raise InputError(
                f"{table.source}: {quoted(column.name)} leaves the intervals in doubt; give times like 10:15"
            )
    return [], 0


def _mark_passes(moments: list[Moment], flag: TimeColumn) -> None:
    """A flag is set either for the repeated hour alone, or for all of summer time, which comes first."""
    raised = [FLAGS.get(cell.lower(), False) for cell in flag.cells]
    flagged = [moment for moment, up in zip(moments, raised, strict=True) if up]
    named_summer = {"is", "summer", "sommerzeit"} & set(words(flag.name).split()) and "repeat" not in words(
        flag.name
    )
    is_summer = bool(named_summer) or not all(map(_may_be_repeated, flagged))
    for moment, up in zip(moments, raised, strict=True) if flagged else ():
        moment.mark = "B" if up != is_summer else "A"


def _may_be_repeated(moment: Moment) -> bool:
    """Whether it names the start of an interval or the end."""
    pairs = (offsets_at(moment.wall - back, moment.zone) for back in (0, 1))
    return any(before > after for before, after in pairs)


def _issues(table: Table, source: Source, moments: list[Moment], options: ReadOptions) -> list[Moment]:
    walls, stamps = _clock_stamps(table, source, options)
    default = stated_zone(table, [each.name for each in source.columns], options) or moments[0].zone
    zones = row_zones(table, [stamp.zone for stamp in stamps], default, options)
    return [Moment(wall, zone) for wall, zone in zip(walls, zones, strict=True)]
