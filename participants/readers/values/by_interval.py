"""From a number for each row to one for each step."""

from array import array
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress, islice
from operator import lt
from typing import Generic, NamedTuple

from participants.readers.cells.numbers import is_missing
from participants.readers.cells.steps import duration_seconds
from participants.readers.cells.words import AUCTION, ISSUE, PLACE, PLANT, REMARK, TIME, names_values, says
from participants.readers.errors import Faults, InputError, listed, quoted
from participants.readers.formats.grid import is_value
from participants.readers.layout import PRICE, Part
from participants.readers.table.table import Table
from participants.readers.times.intervals import Intervals, utc
from participants.readers.times.uneven import Number, averaged
from rules.calendar import utc_text


class Stepped(NamedTuple, Generic[Number]):
    """In time order. Starts and step are in seconds."""

    starts: Sequence[int]
    values: Sequence[Number]
    step: int
    notices: Sequence[str] = ()


def by_interval(
    table: Table, part: Part, numbers: Sequence[Number | None], intervals: Intervals, faults: Faults
) -> Stepped[Number]:
    """`numbers` is by row of the table. The last issue wins; within one, rows must agree."""
    is_there = bytes(numbers[row] is not None for row in intervals.rows)
    rows, starts, lengths = (array("q", compress(each, is_there)) for each in intervals[:3])
    step = intervals.step
    if (step and set(lengths) - {step}) or not all(map(lt, starts, islice(starts, 1, None))):
        holders = _holders(
            table, part, numbers, Intervals(rows, starts, lengths, step, None, intervals.issued), faults
        )
        starts = array("q", sorted(holders))
        lengths = array("q", (step or lengths[holders[start]] for start in starts))
        rows = array("q", (rows[holders[start]] for start in starts))
    values = [number for row in rows if (number := numbers[row]) is not None]
    if intervals.onto is None:
        return Stepped(starts, values, step or 0)
    marks, means, thin = averaged(starts, lengths, values, *intervals.onto)
    notice = f"{quoted(part.name)}: {len(values):,} readings averaged onto {len(means):,} steps"
    return Stepped(
        marks, means, intervals.onto[0], [notice + f"; under half covered, so missing: {thin:,}" * bool(thin)]
    )


def _holders(
    table: Table, part: Part, numbers: Sequence[Number | None], intervals: Intervals, faults: Faults
) -> dict[int, int]:
    """For each step, the place in `intervals` of the row that holds it."""
    rows, starts, lengths, step, _, issued, _ = intervals
    holders: dict[int, int] = {}
    # Two plants may give the same, and are still two. One price for two places is that price.
    plants = [
        cells
        for name, cells in zip(table.header, table.columns, strict=True)
        if part.series != PRICE and _names_place(name) and not (says(name, ISSUE) or says(name, AUCTION))
    ]
    clashes_throughout = 3 * len(set(starts)) <= 2 * len(starts)
    for at in sorted(range(len(rows)), key=lambda at: -issued[rows[at]]) if issued else range(len(rows)):
        for start in range(starts[at], starts[at] + lengths[at], step or lengths[at]):
            row, other = rows[at], rows[holders.setdefault(start, at)]
            if other == row:
                continue
            is_reissue = bool(issued) and issued[other] != issued[row]
            is_twin = numbers[row] and any(cells[row] != cells[other] for cells in plants)
            if is_reissue or is_twin or numbers[other] != numbers[row]:
                _refuse_mixed_series(table, part, row, other, is_reissue)
            if not is_reissue and numbers[other] != numbers[row]:
                if clashes_throughout:
                    _refuse_numbered_series(table, part, row, other)
                    clashes_throughout = False
                faults.add(
                    table.lines[row],
                    f"{quoted(part.name)} for {utc_text(utc(start))} is {numbers[row]} here and {numbers[other]} "
                    f"in an earlier row ({table.lines[other]}); keep one",
                )
                break
    return holders


def _refuse_mixed_series(table: Table, part: Part, row: int, other: int, is_reissue: bool) -> None:
    """Rows for one time that another column tells apart are several series."""
    for name, cells in zip(table.header, table.columns, strict=True):
        if cells[row] == cells[other] or name == part.column:
            continue
        is_resolution = bool(duration_seconds(cells[row])) and not is_reissue
        if _is_measure(cells[row]) and _is_measure(cells[other]):
            tells_apart = _names_place(name) or is_resolution
        else:
            tells_apart = _names_place(name) or not (is_reissue and (says(name, ISSUE) or says(name, REMARK)))
        if tells_apart and not (is_reissue and says(name, ISSUE)):
            raise _several(table, name, cells, row, other, may_add=part.series != PRICE and not is_resolution)


def _refuse_numbered_series(table: Table, part: Part, row: int, other: int) -> None:
    """Whatever it is called, a column of a few whole numbers that differs between them is that of their meters."""
    for name, cells in zip(table.header, table.columns, strict=True):
        is_number = cells[row].isdigit() and cells[other].isdigit() and cells[row] != cells[other]
        if is_number and name != part.column and not names_values(name) and 2 * len(set(cells)) <= len(cells):
            raise _several(table, name, cells, row, other, may_add=part.series != PRICE)


def _several(
    table: Table, name: str, cells: Sequence[str], row: int, other: int, *, may_add: bool
) -> InputError:
    return InputError(
        f"{table.source}, row {table.lines[row]}: there are values for the same time under "
        f"{quoted(name)} {listed(cells)}; keep one with --where {quoted(f'{name}={cells[other]}')}"
        + f", or add them up with --sum {quoted(name)}"
        * may_add
    )


@lru_cache(maxsize=4096)
def _names_place(name: str) -> bool:
    is_place = says(name, PLACE) or says(name, PLANT) or says(name, AUCTION)
    return is_place and not (names_values(name) or says(name, TIME))


def _is_measure(cell: str) -> bool:
    return is_value(cell) or is_missing(cell) or bool(duration_seconds(cell)) or _is_marked_number(cell)


def _is_marked_number(cell: str) -> bool:
    """Like `2A` or `45 %`, as against a serial number like `1BY6`."""
    return cell.lstrip("+-.")[:1].isdigit() and not cell[-1].isdigit() and sum(map(str.isalpha, cell)) < 4
