"""What the wall clock showed for each row, from the columns that a layout names."""

from array import array
from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo
from typing import NamedTuple

import msgspec

from participants.readers.cells.steps import HOUR_SECONDS, STEPS_SECONDS, duration_seconds
from participants.readers.cells.time_zones import given_zone, offsets_at, zones_of_cells
from participants.readers.cells.timestamps import DAY_SECONDS, Day, Stamp
from participants.readers.errors import InputError, quoted
from participants.readers.layout import DateOrder, Label, TimeLayout
from participants.readers.table.table import Table
from participants.readers.times.time_cells import Stamps, day_numbers, read_periods, read_stamps
from participants.readers.times.utc_offsets import written_offsets

FLAGS = {
    **dict.fromkeys(("y", "yes", "true", "t", "1", "ja", "j", "s"), True),
    **dict.fromkeys(("n", "no", "false", "f", "0", "nein", "w", ""), False),
}


class Moment(NamedTuple):
    """One row of a `WallClock`."""

    wall: int
    zone: tzinfo
    mark: str
    length: int | None
    period: tuple[int, int] | None


class WallClock(msgspec.Struct):
    """By row. `walls` are seconds since 1970 on the clock of the row's zone. The lists after `label` may be empty."""

    walls: "array[int]"
    zones: list[tzinfo]
    # A or B, for the two passes of a repeated hour.
    marks: dict[int, str]
    label: Label
    lengths: list[int | None] = []
    # Of numbered intervals: the day, and the seconds that the number counts into it.
    periods: list[tuple[int, int]] = []
    # In UTC.
    issued: list[int] = []
    has_ends: bool = False

    def __getitem__(self, row: int) -> Moment:
        return Moment(
            self.walls[row],
            self.zones[row],
            self.marks.get(row, ""),
            self.lengths[row] if self.lengths else None,
            self.periods[row] if self.periods else None,
        )

    def walls_of(self, rows: Sequence[int]) -> "array[int]":
        return (
            self.walls[:] if rows == range(len(self.walls)) else array("q", map(self.walls.__getitem__, rows))
        )


def wall_text(wall: int) -> str:
    return f"{datetime.fromtimestamp(wall, UTC):%Y-%m-%d %H:%M}"


def read_wall_clock(table: Table, time: TimeLayout) -> WallClock:
    clock = _numbered(table, time) if time.hour or time.period else _timed(table, time)
    if flag := time.summer_flag or time.dst_flag:
        _mark_passes(clock, table.cells(flag), is_summer=bool(time.summer_flag))
    if time.issued:
        walls, stamps = _walls(table, time, time.issued[:1], time.issued[1:], time.issued_date_order)
        default = given_zone(time.issued_zone or time.zone) or clock.zones[0]
        zones = _zones(table, [each.zone for each in stamps.clocks], default, time)
        clock.issued = [wall - offsets_at(wall, zone)[0] for wall, zone in zip(walls, zones, strict=True)]
    return clock


def _walls(
    table: Table, time: TimeLayout, date: Sequence[str], clock: Sequence[str], order: DateOrder | None
) -> tuple["array[int]", Stamps]:
    """Also the stamps that hold the times of day."""
    dates = read_stamps(table, time, date, has_day=True, fill_down=bool(clock))
    stamps = read_stamps(table, time, clock, has_day=False) if clock else dates
    days = day_numbers(table, dates, order)
    seconds = (
        days[day] * DAY_SECONDS + (each.second or 0)
        for day, each in zip(dates.days, stamps.clocks, strict=True)
    )
    return array("q", seconds), stamps


def _timed(table: Table, time: TimeLayout) -> WallClock:
    date = [time.timestamp] if time.timestamp else time.date
    walls, stamps = _walls(table, time, date, [time.clock] if time.clock else [], time.date_order)
    marks = {row: each.mark for row, each in enumerate(stamps.clocks) if each.mark}
    zones = _row_zones(table, time, [each.zone for each in stamps.clocks], walls)
    lengths = list(map(duration_seconds, table.cells(time.duration))) if time.duration else []
    if time.end:
        _, end_days, ends = read_stamps(table, time, [time.end], has_day=None)
        lengths = list(map(_length, stamps.days, stamps.clocks, end_days, ends))
    elif any(each.end for each in stamps.clocks):
        lengths = [
            _length(day, each, each.end.day, each.end) if each.end else None
            for day, each in zip(stamps.days, stamps.clocks, strict=True)
        ]
    else:
        return WallClock(walls, zones, marks, time.label or "start", lengths)
    return WallClock(walls, zones, marks, "start", lengths, has_ends=True)


def _length(start_day: Day | None, start: Stamp, end_day: Day | None, end: Stamp) -> int:
    """On the wall clock. An end like 00:14:59 or 00:14 names the last moment inside the interval."""
    seconds = (end.second or 0) - (start.second or 0)
    if start_day and end_day and start_day != end_day:
        apart = (b - a for a, b in zip(start_day, end_day, strict=True) if a is not None and b is not None)
        seconds += DAY_SECONDS * min(apart, key=abs, default=0)
    elif not (start_day and end_day) or not end.second:
        seconds %= DAY_SECONDS
    if end.zone and start.zone != end.zone:
        seconds += _offset_change(start.zone, end.zone)
    if seconds in STEPS_SECONDS:
        return seconds
    return next((seconds + short for short in (1, 60) if seconds + short in STEPS_SECONDS), seconds)


def _offset_change(start: str, end: str) -> int:
    zones = zones_of_cells((start, end), None)
    one, other = (offsets_at(0, zone)[0] if (zone := zones.get(text)) else None for text in (start, end))
    return 0 if one is None or other is None else one - other


def _numbered(table: Table, time: TimeLayout) -> WallClock:
    """An offset on the date is that of midnight at best, and says nothing of a change later in the day."""
    numbers = read_periods(table, time.hour or time.period or "")
    length = 60 * (time.row_minutes or 60)
    seconds = HOUR_SECONDS if time.hour else length
    dates = read_stamps(table, time, time.date, has_day=True, fill_down=True)
    days, first = day_numbers(table, dates, time.date_order), int(time.label == "end")
    periods = [
        (days[day], (number - first) * seconds) for day, (number, _) in zip(dates.days, numbers, strict=True)
    ]
    walls = array("q", (day * DAY_SECONDS + second for day, second in periods))
    zones = _row_zones(table, time, [""] * len(walls), walls)
    # Another column may count minutes, or parts of the hour from 1.
    if within := time.minute or time.minute_ending or (time.hour and time.period):
        scale, back = (60 if time.minute or time.minute_ending else length), (0 if time.minute else length)
        for row, (number, _) in enumerate(read_periods(table, within)):
            walls[row] += number * scale - back
    marks = {row: mark for row, (_, mark) in enumerate(numbers) if mark}
    return WallClock(walls, zones, marks, "start", [length if within else seconds] * len(walls), periods)


def _row_zones(table: Table, time: TimeLayout, written: Sequence[str], walls: Sequence[int]) -> list[tzinfo]:
    zone = given_zone(time.zone)
    if time.overrule and zone:
        return [zone] * len(walls)
    if time.zone_column and not any(written):
        written = table.cells(time.zone_column)
    elif time.offset_column and not any(written):
        written = written_offsets(table, time.offset_column, walls, zone)
    return _zones(table, written, zone, time)


def _zones(table: Table, written: Sequence[str], default: tzinfo | None, time: TimeLayout) -> list[tzinfo]:
    known = zones_of_cells(set(written), given_zone(time.zone)) | {"": default}
    zones = [zone for text in written if (zone := known[text])]
    if len(zones) < len(written):
        at = next(at for at, text in enumerate(written) if not known[text])
        cause = (
            f"{quoted(written[at])} is no zone, or more than one"
            if written[at]
            else "the time states no zone"
        )
        raise InputError(
            f"{table.source}, row {table.lines[at]}: {cause}; give --tz like Europe/Berlin"
            + " and --overrule" * bool(written[at])
        )
    return zones


def _mark_passes(clock: WallClock, flags: Sequence[str], *, is_summer: bool) -> None:
    """A flag is set either for the repeated hour alone, or for all of summer time, which comes first."""
    raised = [FLAGS.get(cell.lower(), False) for cell in flags]
    if any(raised):
        is_summer = is_summer or not all(_may_be_repeated(clock[row]) for row, up in enumerate(raised) if up)
        clock.marks = {row: "B" if up != is_summer else "A" for row, up in enumerate(raised)}


def _may_be_repeated(moment: Moment) -> bool:
    """Whether it names the start of an interval or the end."""
    pairs = (offsets_at(moment.wall - back, moment.zone) for back in (0, 1))
    return any(before > after for before, after in pairs)
