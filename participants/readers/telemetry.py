"""Read the newest rows of a control system's file.

Unlike a day's series, such a file is never mended and sent again. So times need not sit on a grid, and a
spoilt row or cell is a gap: only what is wrong throughout refuses the file.
"""

import codecs
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from participants.readers.account import judges_text, parts_text, times_text
from participants.readers.cells.numbers import is_missing, is_state
from participants.readers.cells.steps import HOUR_SECONDS
from participants.readers.errors import Faults, InputError, RowsError, listed, quoted
from participants.readers.formats.decode import decode
from participants.readers.formats.file_ends import MAX_WHOLE_BYTES, Ends, read_ends
from participants.readers.guessing.plan import Plan, Purpose
from participants.readers.guessing.saved import plan_for
from participants.readers.layout import Layout, TimeLayout
from participants.readers.options import ReadOptions
from participants.readers.roles import HELD_BACK, keys_in_role
from participants.readers.table.table import Table, read_table, table_in
from participants.readers.times.clock_slips import likely_step_s, strays, usual_minutes
from participants.readers.times.daylight_saving import place
from participants.readers.times.intervals import Intervals, utc
from participants.readers.times.scans import Span, by_minute, scan_seconds, scan_spans
from participants.readers.times.wall_clock import WallClock, read_wall_clock
from participants.readers.values.by_interval import by_interval
from participants.readers.values.columns import Column, flag_text, read_column, unreadable_text
from participants.readers.values.power import converter
from participants.readers.values.registers import doubt_register
from rules.calendar import utc_text
from rules.messages.series import TELEMETRY_HOURS
from rules.record import Record, Resource

WINDOW_S = (TELEMETRY_HOURS + 1) * HOUR_SECONDS
# The control system's clock may be this far ahead.
_CLOCK_SLACK_S = 120
_STAMPS_FOR_A_STEP = 12
# The table, the times and the dates may each find spoilt rows.
_ROUNDS = 4
_FRACTION = re.compile(r"[.,]\d*$")


class Sample(NamedTuple):
    """Mean power between two whole minutes, which are in seconds since 1970."""

    start_s: int
    end_s: int
    power_mw: float
    held_back_mw: float


class Rows(Record, frozen=True):
    # In time order. There are none while the step is unknown.
    samples: dict[Resource, list[Sample]]
    step_minutes: int | None
    # The newest rows' times, by which the next file's step may be known.
    stamps_s: list[int]
    notices: tuple[str, ...] = ()
    # What was left out.
    warnings: tuple[str, ...] = ()
    # The starts and ends of rows that are spoilt or flagged, whatever an earlier file said of them.
    gaps_s: dict[Resource, set[tuple[int, int]]] = {}
    layout: Layout | None = None


def read_telemetry(path: Path, options: ReadOptions, now: datetime, earlier_s: Sequence[int] = ()) -> Rows:
    """`earlier_s` has the times of the files before this one."""
    warnings: list[str] = []
    if ends := read_ends(path):
        table, plan, clock = _sound_lines(ends, options, warnings)
    else:
        table, plan, clock = _planned(read_table(path, options, MAX_WHOLE_BYTES), options)
    time, every = (
        plan.layout.time,
        [read_column(table, plan.layout, part, clock, float) for part, _ in plan.parts],
    )
    keys = keys_in_role({each.part.series for each in every if each.part.name not in plan.empty}, "actual")
    if not keys:
        raise InputError(
            f"{table.source} has no readings under a name that says solar or wind; choose with --solar or --wind "
            f"from {listed([*(each.part.name for each in every), *plan.unread])}"
        )
    outputs = {
        resource: [each for each in every if each.part.series == key] for resource, key in keys.items()
    }
    held_back = {
        str(resource): [each for each in every if each.part.series == key]
        for resource, key in HELD_BACK.items()
    }
    columns = [each for found in (*outputs.values(), *held_back.values()) for each in found]
    stamps = _newest_stamps(table, clock, columns, now, warnings)
    own_s = [
        sorted({stamps[row] for row in rows if row in stamps})
        for found in outputs.values()
        for each in found
        for rows in each.groups.values()
    ]
    fullest_s = max(own_s, key=len)
    stamps_s = sorted({*fullest_s, *(earlier_s[-3:] if len(fullest_s) < 3 else ())})[-_STAMPS_FOR_A_STEP:]
    lengths = [length for row in stamps if (length := clock[row].length)]
    scan_s = scan_seconds(fullest_s if len(fullest_s) > 2 else stamps_s)
    if lengths:
        scan_s = lengths[-1] if lengths[-1] < 60 else None
    minutes = (
        1 if scan_s else round(lengths[-1] / 60) if lengths else _row_minutes(table, own_s, stamps_s, time)
    )
    if minutes is None:
        return Rows({}, None, stamps_s, layout=plan.layout)
    spans = _spans(table, clock, stamps, minutes, now)
    samples, gaps_s, spacing = {}, {}, f"{scan_s} s" if scan_s else f"{minutes} min"
    notices = [*table.notices, f"{times_text(plan, clock)}; rows of {spacing}", *plan.notices]
    notices += [f"not read: {listed(plan.unread)}"] if plan.unread else []
    for resource, found in outputs.items():
        cells = _Cells(table, stamps, spans, warnings, scan_s, clock.label == "end")
        output_mw = [cells.read(each, rows) for each in found for rows in each.groups.values()] or [{}]
        held_mw = [
            cells.read(each, rows) for each in held_back.get(resource, ()) for rows in each.groups.values()
        ]
        samples[resource] = [
            Sample(*span, sum(each[span] for each in output_mw), sum(each.get(span, 0) for each in held_mw))
            for span in sorted(set(output_mw[0]).intersection(*output_mw[1:]) - cells.spoilt)
        ]
        parts = [each for each in plan.parts if each[0].series == keys[resource]]
        held = "".join(f", with {quoted(each.part.name)} held back" for each in held_back.get(resource, ()))
        notices.append(f"{resource} is {parts_text(parts)}{held}{judges_text(parts)}")
        gaps_s[resource] = cells.spoilt
    said = tuple(f"{table.source}: {text}" for text in notices)
    step_minutes = max(minutes, time.step_minutes or 0)
    return Rows(samples, step_minutes, stamps_s, said, tuple(dict.fromkeys(warnings)), gaps_s, plan.layout)


def _planned(table: Table, options: ReadOptions) -> tuple[Table, Plan, WallClock]:
    plan = plan_for(table, options, Purpose("actual", is_live=True))
    return table, plan, read_wall_clock(table, plan.layout.time)


def _sound_lines(ends: Ends, options: ReadOptions, warnings: list[str]) -> tuple[Table, Plan, WallClock]:
    """The table without the rows that spoil it. They are blanked, so that the others keep their numbers."""
    content, source = _without_zeroed_lines(ends, warnings), ends.source
    names, saved = (
        (*options.solar, *options.wind, *options.load),
        options.layout.table.encoding if options.layout else None,
    )
    text, code_page = decode(content, source, options.encoding, names, saved)
    lines, errors = list(io.StringIO(text, newline="")), list[InputError]()
    # The lines go back as marked UTF-8, which no encoding is needed for.
    as_text, encoding = replace(options, encoding=None), options.encoding or saved or code_page
    for _ in range(_ROUNDS + 1):
        is_open = bool(lines) and not lines[-1].endswith(("\n", "\r"))
        try:
            table = table_in({"": "".join(lines).encode("utf-8-sig")}, source, as_text)
            if is_open and not ends.is_closed and table.lines[-1] == len(lines) and _may_be_cut(table):
                raise InputError(f"{source}, row {len(lines)}: it has no line end, and looks half written")
            planned = _planned(replace(table, layout=replace(table.layout, encoding=encoding)), options)
        except InputError as error:
            errors.append(error)
            if not (spoilt := error.lines if isinstance(error, RowsError) else [len(lines)] * is_open):
                break
            for line in spoilt:
                lines[line - 1 : line] = ["\n"]
        else:
            warnings += [f"Left out {str(each).splitlines()[0]}" for each in errors]
            return planned
    raise errors[0]


def _without_zeroed_lines(ends: Ends, warnings: list[str]) -> bytes:
    """A power cut leaves zero bytes in a file that was being appended to. In UTF-16 they are text."""
    content = ends.content
    if 0 not in content or 0 in content[:2] or content.startswith((codecs.BOM_LE, codecs.BOM_BE)):
        return content
    lines = content.splitlines(keepends=True)
    first = next(number for number, line in enumerate(lines, 1) if 0 in line)
    warnings.append(f"Left out {ends.source}, row {first}: it has zero bytes")
    return b"".join(b"\r\n" if 0 in line else line for line in lines)


def _may_be_cut(table: Table) -> bool:
    """Whether the last cell is shorter than the one above it, fractions aside: 41 below 408.5, not 41.5."""
    if len(table.lines) == 1:
        return not table.columns[-1][0]
    above, last = table.columns[-1][-2:]
    # What follows the leading digits, with every digit alike.
    form_above, form = (re.sub(r"\d", "0", cell.lstrip("+-0123456789")) for cell in (above, last))
    if form and form == form_above:
        return False
    return len(_FRACTION.sub("", last)) < len(_FRACTION.sub("", above))


def _newest_stamps(
    table: Table, clock: WallClock, columns: Sequence[Column[float]], now: datetime, warnings: list[str]
) -> dict[int, int]:
    """By row, in UTC, for the hours up to the newest row that has a value, be it a sound one or not."""
    filled, groups = bytearray(len(table.lines)), dict[object, Sequence[int]]()
    for each in columns:
        cells = table.cells(each.part.column)
        for plant, rows in each.groups.items():
            groups[*each.part.rows.items(), plant] = rows
            for row in rows:
                filled[row] |= not is_missing(cells[row])
    stamps: dict[int, int] = {}
    faults, starts_s, left_out = Faults(table.source), list[int](), dict[int, int]()
    for rows in groups.values():
        placed = place(clock, rows, filled)
        for row, fault in placed.faults.items():
            faults.add(table.lines[row], fault)
        own = {row: at for row, at in zip(placed.rows, placed.utc, strict=True) if row not in placed.faults}
        valued = {row: at for row, at in own.items() if filled[row]}
        lead_s = likely_step_s(own.values()) if clock.label == "end" else 0
        ahead = strays(valued, int(now.timestamp()) + _CLOCK_SLACK_S + lead_s)
        left_out |= {row: own.pop(row) for row in ahead}
        starts_s += [at - lead_s for row, at in valued.items() if row not in ahead]
        stamps |= own
    if not starts_s:
        faults.raise_if_any()
        raise InputError(f"{table.source} has no readings")
    _refuse_ahead(table, max(starts_s) // 60 * 60, now)
    newest_s = max(at for row, at in stamps.items() if filled[row])
    for row, at in left_out.items():
        if at >= newest_s - WINDOW_S:
            faults.add(table.lines[row], f"its time, {utc_text(utc(at))}, is ahead of the rows around it")
    warnings += [f"Left out {text}" for text in faults.report()[:1]]
    return {row: at for row, at in stamps.items() if newest_s - WINDOW_S <= at <= newest_s}


def _row_minutes(table: Table, own_s: list[list[int]], stamps_s: list[int], time: TimeLayout) -> int | None:
    """As the rows show it. Two files of a row each do not: one between them may have been lost."""
    if len({usual_minutes(each[-_STAMPS_FOR_A_STEP:]) for each in own_s if len(each) > 3}) > 1:
        raise InputError(f"{table.source}: its series have different steps; give them the same")
    shown = usual_minutes(stamps_s)
    gaps = [round((later - earlier) / 60) for earlier, later in pairwise(stamps_s)]
    if not shown or (max(map(len, own_s)) == 1 and gaps.count(shown) < 2):
        return time.row_minutes or time.step_minutes
    return min(shown, time.step_minutes or shown)


def _spans(
    table: Table, clock: WallClock, stamps: dict[int, int], minutes: int, now: datetime
) -> dict[int, tuple[int, int]]:
    """Each row's start and end, on the nearest minutes."""
    if minutes > 60:
        raise InputError(
            f"{table.source}: rows are {minutes:,} minutes apart, which is over 60; give --step if rows are missing"
        )
    spans = {}
    for row, at in stamps.items():
        length_s = 60 * min(60, max(1, round((clock[row].length or 60 * minutes) / 60)))
        start_s = (at + 30) // 60 * 60 - length_s * (clock.label == "end")
        spans[row] = start_s, start_s + length_s
    _refuse_ahead(table, max(spans.values())[0], now)
    return spans


def _refuse_ahead(table: Table, newest_s: int, now: datetime) -> None:
    """The file's earlier rows would pass for the present."""
    if newest_s > now.timestamp() + _CLOCK_SLACK_S:
        raise InputError(
            f"{table.source}: its newest reading starts at {utc_text(utc(newest_s))}, but it is only "
            f"{utc_text(now)}; check its zone (--tz) and the clock of the machine that writes it"
        )


@dataclass
class _Cells:
    """Reads the columns of one resource, and notes the intervals in which any of them is spoilt."""

    table: Table
    stamps: dict[int, int]
    spans: dict[int, Span]
    warnings: list[str]
    # Set if rows are under a minute apart.
    scan_s: int | None
    are_ends: bool
    spoilt: set[Span] = field(default_factory=set)

    def read(self, column: Column[float], rows: Sequence[int]) -> dict[Span, float]:
        table, spans, faults = self.table, self.spans, Faults(self.table.source)
        part, cells, rows = (
            column.part,
            table.cells(column.part.column),
            [row for row in rows if row in spans],
        )
        if self.scan_s:
            spans = scan_spans({row: self.stamps[row] for row in rows}, self.scan_s, are_ends=self.are_ends)
        flagged = [row for row in rows if row in column.flagged]
        if flagged:
            newest = max(flagged, key=spans.__getitem__)
            faults.add(table.lines[newest], flag_text(*column.flagged[newest]))
        unreadable = set(column.numbers.unreadable).intersection(rows)
        for row in sorted(unreadable):
            faults.add(table.lines[row], unreadable_text(table, part, row))
        states = [row for row in rows if row not in column.flagged and is_state(cells[row])]
        for row in states:
            faults.add(table.lines[row], f"{part.column} is {quoted(cells[row])}")
        numbers = {row: number for row in rows if (number := column.numbers.by_row[row]) is not None}
        spoilt = {
            spans[row] for row in (*flagged, *unreadable, *states, *self._conflicts(column, numbers, faults))
        }
        self.warnings += [f"Left out {text}" for text in faults.report()[:1]]
        in_order = sorted(numbers, key=self.stamps.__getitem__)
        starts_s, values = [spans[row][0] for row in in_order], [numbers[row] for row in in_order]
        doubt_register(table.source, part, starts_s, values, is_vouched_for=True)
        to_mw = converter(table, part)
        power_mw = {
            spans[row]: to_mw(row, number, spans[row][1] - spans[row][0]) for row, number in numbers.items()
        }
        if self.scan_s:
            power_mw, spoilt = by_minute(power_mw, spoilt)
        self.spoilt |= spoilt
        draw_mw = part.station_load_mw or 0
        return {span: 0.0 if -draw_mw <= each < 0 else each for span, each in power_mw.items()}

    def _conflicts(self, column: Column[float], numbers: dict[int, float], faults: Faults) -> list[int]:
        """Two values for one time are a gap. Where that is the rule, the file mixes several plants."""
        stamps, first = self.stamps, dict[int, float]()
        differing = [
            row for row, number in numbers.items() if first.setdefault(stamps[row], number) != number
        ]
        if differing and 2 * (len(numbers) - len(first)) > len(first):
            instants = Intervals(list(numbers), [stamps[row] for row in numbers], [1] * len(numbers), 1)
            by_interval(self.table, column.part, column.numbers.by_row, instants, faults)
            faults.raise_if_any()
        for row in differing:
            faults.add(self.table.lines[row], "an earlier row has another value for this time")
        return differing
