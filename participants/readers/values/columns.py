"""The cells that a part of a layout takes: its rows, their numbers, and those that a flag rules out."""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Generic, NamedTuple

from participants.readers.cells.money import split_amount
from participants.readers.cells.numbers import doubtful, proven_mark
from participants.readers.cells.words import TOTAL, WHOLE, says, words
from participants.readers.errors import Faults, InputError, listed, quoted
from participants.readers.layout import ANY_FLAG, PRICE, DecimalMark, Layout, Part, Quality, TimeLayout
from participants.readers.table.table import Table
from participants.readers.times.intervals import Intervals, find_intervals
from participants.readers.times.uneven import FILLED, ZERO, Number
from participants.readers.times.wall_clock import WallClock
from participants.readers.values.numbers import Numbers, not_a_number, parse_numbers

_WHOLE_NUMBER = re.compile(r"(-?\d+)[.,]0*")


class Column(NamedTuple, Generic[Number]):
    part: Part
    # One list for each plant that is added up, or else just one.
    groups: dict[tuple[str, ...], Sequence[int]]
    numbers: Numbers[Number]
    # By row, the flag that rules it out and what that says.
    flagged: dict[int, tuple[Quality, str]]


class Example(NamedTuple):
    """A row's cells, beside what they were read as."""

    series: str
    line: int
    time_cells: str
    value_cell: str
    start: int
    value: str


def rows_with(table: Table, cells: Mapping[str, str]) -> Sequence[int]:
    rows: Sequence[int] = range(len(table.lines))
    for name, wanted in cells.items():
        column = table.cells(name)
        rows = [row for row in rows if column[row] == wanted]
    return rows


def bare_amounts(cells: Sequence[str]) -> list[str]:
    """Without currency signs, and with a minus for brackets."""
    return [
        cell if cell[-1:].isdigit() and cell[0].isdigit() else (split_amount(cell) or [cell])[0]
        for cell in cells
    ]


def read_column(
    table: Table, layout: Layout, part: Part, clock: WallClock, convert: Callable[[str], Number]
) -> Column[Number]:
    rows, cells = rows_with(table, part.rows), table.cells(part.column)
    cells = bare_amounts(cells) if part.series == PRICE else cells
    mark = part.decimal or _shown_mark(table, cells, rows)
    numbers = parse_numbers(cells, rows, mark, layout.table.missing, convert)
    flagged = {
        row: (each, flag) for each in part.quality for row, flag in _not_good(table, each, rows, clock)
    }
    for row in flagged:
        numbers.by_row[row] = None
    numbers.unreadable[:] = [row for row in numbers.unreadable if row not in flagged]
    groups: dict[tuple[str, ...], Sequence[int]] = {(): rows}
    if part.sum_over:
        plants, names = defaultdict(list), list(map(table.cells, part.sum_over))
        for row in rows:
            plants[tuple(each[row] for each in names)].append(row)
        groups = dict(plants)
        _refuse_sum_with_total(table, part, list(groups))
    return Column(part, groups, numbers, flagged)


def _refuse_sum_with_total(table: Table, part: Part, plants: Sequence[tuple[str, ...]]) -> None:
    for plant in plants if len(plants) > 1 else ():
        for name, cell in zip(part.sum_over, plant, strict=True):
            if says(cell, TOTAL) and not WHOLE.sub("", TOTAL.sub("", words(cell))).strip():
                raise InputError(
                    f"{table.source}: {quoted(cell)} under {quoted(name)} would be added to its own parts; "
                    f"give --where {quoted(f'{name}={cell}')}"
                )


def _shown_mark(table: Table, cells: Sequence[str], rows: Sequence[int]) -> DecimalMark:
    """For a layout that was made from whole numbers."""
    if mark := proven_mark(cells):
        return mark
    for cell in doubtful(cells[row] for row in rows):
        if "," in cell or not table.decimal_point:
            raise InputError(
                f"{table.source}: {quoted(cell)} may have a decimal or a thousands mark; "
                "give --decimal point or --decimal comma"
            )
    return "point"


def flag_code(cell: str) -> str:
    """A spreadsheet or a DataFrame may write 192 as 192.0."""
    text = cell.strip().casefold()
    return whole[1] if (whole := _WHOLE_NUMBER.fullmatch(text)) else text


def _not_good(
    table: Table, quality: Quality, rows: Sequence[int], clock: WallClock
) -> Iterator[tuple[int, str]]:
    cells, good, bad = (
        table.cells(quality.column),
        *({*map(flag_code, each)} for each in (quality.good, quality.bad)),
    )
    refused = {
        cell
        for cell in set(cells)
        if (flag_code(cell) in bad if ANY_FLAG in good else flag_code(cell) not in good)
    }
    if not quality.rows:
        return ((row, cells[row]) for row in rows if cells[row] in refused)

    def minute(row: int) -> int:
        return (clock.walls[row] + 30) // 60

    flags = {minute(row): cells[row] for row in rows_with(table, quality.rows) if cells[row] in refused}
    return ((row, flags[minute(row)]) for row in rows if minute(row) in flags)


def flag_text(quality: Quality, flag: str) -> str:
    text = f"{quoted(quality.name)} is {quoted(flag)}"
    if flag_code(flag) in map(flag_code, quality.bad):
        return text
    told = " ".join(f"--good {quoted(f'{quality.name}={each}')}" for each in (*quality.good, flag))
    return f"{text}, which is not known to be good; if it is, give {told}"


def unreadable_text(table: Table, part: Part, row: int) -> str:
    cell = table.cells(part.column)[row]
    return (
        f"{not_a_number(part.column, cell, part.decimal)}, or give --missing {quoted(cell)} if it marks a gap"
    )


def time_columns(
    table: Table, layout: Layout, clock: WallClock, columns: Sequence[Column[Number]], issued_by: str | None
) -> list[list[Intervals]]:
    """For each column, the intervals of each of its groups. Columns that stand in the same rows share them."""
    held = bytearray(len(table.lines))
    for column in columns:
        numbers = column.numbers.by_row
        for rows in column.groups.values():
            for row in rows:
                if numbers[row]:
                    held[row] = FILLED
                elif numbers[row] is not None and not held[row]:
                    held[row] = ZERO
    found: dict[object, Intervals] = {}

    def shared(part: Part, plant: tuple[str, ...], rows: Sequence[int]) -> Intervals:
        if (key := (*part.rows.items(), plant)) not in found:
            found[key] = find_intervals(table, clock, layout.time, rows, held, issued_by)
        return found[key]

    return [[shared(each.part, *group) for group in each.groups.items()] for each in columns]


def check_cells(
    table: Table, column: Column[Number], timing: Sequence[Intervals], faults: Faults
) -> list[str]:
    """Add a fault for each unreadable cell in a row that counts, and say what is taken as missing."""
    part, numbers, notices = column.part, column.numbers, []
    if numbers.unreadable:
        counted = {row for each in timing for row in each.rows}
        for row in filter(counted.__contains__, numbers.unreadable):
            faults.add(table.lines[row], unreadable_text(table, part, row))
    if numbers.marks:
        notices.append(f"{quoted(part.name)}: {listed(sorted(numbers.marks))} taken as missing")
    reasons = defaultdict(list)
    for row, (quality, flag) in column.flagged.items():
        reasons[flag_text(quality, flag)].append(row)
    notices += [
        f"{quoted(part.name)}: {len(rows):,} taken as missing, first in row {table.lines[rows[0]]}: {reason}"
        for reason, rows in list(reasons.items())[:5]
    ]
    return notices


def examples(
    table: Table, time: TimeLayout, part: Part, values: Sequence[Number | None], intervals: Intervals
) -> list[Example]:
    """The first value, the largest and the last."""
    places = array("q", (at for at, row in enumerate(intervals.rows) if values[row] is not None))
    if not places:
        return []
    peak = max(places, key=lambda at: values[intervals.rows[at]] or 0)
    names: tuple[str, ...] = (
        *time.own_columns,
        *filter(None, (time.minute, time.minute_ending, time.end, time.zone_column)),
    )
    time_cells = [
        *([table.dates_above] if not (time.timestamp or time.date) else []),
        *map(table.cells, names),
    ]
    return [
        Example(
            part.series,
            table.lines[row := intervals.rows[at]],
            " ".join(each[row] for each in time_cells),
            table.cells(part.column)[row],
            intervals.starts[at],
            f"{values[row]:f}" if part.series == PRICE else f"{values[row]:.6f}".rstrip("0").rstrip("."),
        )
        for at in sorted({places[0], peak, places[-1]})
    ]
