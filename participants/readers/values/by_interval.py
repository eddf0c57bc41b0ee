"""From the cells of one series to a number for each interval."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import lru_cache
from itertools import chain
from typing import TypeVar

from participants.readers.cells.numbers import (
    doubtful,
    is_missing,
    is_number,
    mark_of_whole_numbers,
    plain_numbers,
    proven_mark,
)
from participants.readers.cells.words import ISSUE, PLACE, REMARK, TIME, names_values, says
from participants.readers.errors import Faults, InputError, listed, quoted
from participants.readers.formats.grid import is_time
from participants.readers.options import DecimalMark, ReadOptions
from participants.readers.table.table import Table
from participants.readers.times.intervals import Intervals, utc
from rules.calendar import utc_text

Number = TypeVar("Number")

_MANY_CELLS = 40
_FEWEST_ALIKE = 2
_AMERICAN_TIME = re.compile(r"[AP]M\b|\b[A-Z][a-z]{2} \d\d?, \d{4}|^\d\d?/(?:1[3-9]|[23]\d)/\d{4}")
_DOTTED_DATE = re.compile(r"\d\d?\. ?\d\d?\. ?\d\d")


def read_numbers(
    table: Table,
    column: int,
    rows: Iterable[int],
    convert: Callable[[str], Number],
    options: ReadOptions,
    faults: Faults,
) -> dict[int, Number]:
    """The number in each row that has one. `convert` is given it as `-1234.5`."""
    cells = table.columns[column]
    filled = {row: cell for row in rows if (cell := cells[row])[:1].isdigit() or not is_missing(cell)}
    mark = options.decimal or _decimal_mark(table, column, filled.values())
    texts = zip(filled, plain_numbers(filled.values(), mark), strict=True)
    numbers = {row: convert(text) for row, text in texts if text}
    example = "1234.5" if mark == "point" else "1234,5"
    for row in sorted(filled.keys() - numbers.keys()) if len(numbers) < len(filled) else ():
        faults.add(
            table.lines[row],
            f"{table.header[column]} {quoted(cells[row])} is not a finite number; write it like {example}",
        )
    return numbers


def _decimal_mark(table: Table, column: int, own: Collection[str]) -> DecimalMark:
    """As the column shows it, or else as the others do."""
    if mark := proven_mark(table.columns[column]):
        return mark
    if not (unsure := doubtful(own)):
        return "point"
    numeric = [each for at, each in enumerate(table.columns) if any(map(is_number, table.sample(at)))]
    has_bare = any(map(str.isdigit, own))
    if mark := _mark_by_others(numeric, unsure, table.decimal_point, has_bare) or _usual_mark(table, numeric):
        return mark
    line = table.lines[table.columns[column].index(unsure[0])]
    raise InputError(
        f"{table.source}, row {line}: {quoted(unsure[0])} may have a decimal or a thousands mark; "
        "give --decimal point or --decimal comma"
    )


def _mark_by_others(
    columns: list[Sequence[str]], unsure: list[str], decimal_point: bool, has_bare: bool
) -> DecimalMark | None:
    proven = proven_mark(chain(*columns))
    if decimal_point and not any("," in cell for cell in unsure):
        return None if proven == "comma" else "point"
    grouped = set(filter(None, map(mark_of_whole_numbers, columns)))
    if proven or len(grouped) == 1:
        return proven or grouped.pop()
    # Where commas part the cells, one inside a number groups thousands, if many cells bear that out.
    return (
        "point" if decimal_point and has_bare and len(set(doubtful(chain(*columns)))) > _MANY_CELLS else None
    )


def _usual_mark(table: Table, columns: list[Sequence[str]]) -> DecimalMark | None:
    """Where every mark has three digits after it, the times and the separator may show the locale."""
    times = [cell for at in range(len(table.header)) for cell in table.sample(at) if is_time(cell)]
    marked = doubtful(set(chain(*columns)))
    marks = {cell[-4:-3] for cell in marked}
    if len(marks) > 1 or len(marked) < _FEWEST_ALIKE:
        return None
    if any(map(_AMERICAN_TIME.search, times)):
        return "point" if marks == {"."} or table.separator == "," else None
    # A bare whole number among them shows that the places are not fixed, so they may be thousands.
    if any(any(map(str.isdigit, column)) and doubtful(column) for column in columns):
        return None
    is_dotted = any(map(_DOTTED_DATE.match, times))
    if marks == {","}:
        return "comma" if table.separator == ";" and is_dotted else None
    return "point" if table.separator in ("\t", "|") and not is_dotted else None


def by_interval(
    table: Table, name: str, numbers: dict[int, Number], intervals: Intervals, faults: Faults
) -> dict[int, Number]:
    """One value for each step, in time order. The last issue wins; within one, rows must agree."""
    starts, lengths, step, issued, _ = intervals
    if len(alone := {starts[row]: number for row, number in numbers.items()}) == len(numbers) and set(
        lengths.values()
    ) <= {step}:
        return alone if list(alone) == sorted(alone) else dict(sorted(alone.items()))
    holders: dict[int, int] = {}
    for row in sorted(numbers, key=lambda row: (-issued.get(row, 0), row)):
        for start in range(starts[row], starts[row] + lengths[row], step):
            other = holders.setdefault(start, row)
            if other == row:
                continue
            is_reissue = issued.get(other) != issued.get(row)
            if is_reissue or numbers[other] != numbers[row]:
                _refuse_mixed_places(table, row, other, is_reissue)
            if not is_reissue and numbers[other] != numbers[row]:
                faults.add(
                    table.lines[row],
                    f"{name} for {utc_text(utc(start))} is {numbers[row]} here and {numbers[other]} in an "
                    f"earlier row ({table.lines[other]}); keep one",
                )
                break
    return {start: numbers[holders[start]] for start in sorted(holders)}


def _refuse_mixed_places(table: Table, row: int, other: int, is_reissue: bool) -> None:
    """Rows for one time that another column tells apart are several series."""
    for name, cells in zip(table.header, table.columns, strict=True):
        if cells[row] == cells[other]:
            continue
        if _is_measure(cells[row]) and _is_measure(cells[other]):
            tells_apart = _names_place(name)
        else:
            tells_apart = _names_place(name) or not (is_reissue and (says(name, ISSUE) or says(name, REMARK)))
        if tells_apart and not (is_reissue and says(name, ISSUE)):
            raise InputError(
                f"{table.source}, row {table.lines[row]}: there are values for the same time under "
                f"{quoted(name)} {listed(cells)}; keep one with --where {quoted(f'{name}={cells[other]}')}"
            )


@lru_cache(maxsize=4096)
def _names_place(name: str) -> bool:
    return says(name, PLACE) and not (names_values(name) or says(name, TIME))


def _is_measure(cell: str) -> bool:
    return cell.removeprefix("PT").lstrip("+-.")[:1].isdigit() or is_missing(cell) or is_time(cell)


def filled_rows(table: Table, columns: Sequence[int]) -> list[bool]:
    filled = [False] * len(table.lines)
    for column in columns:
        filled = [
            known or cell[:1].isdigit() or not is_missing(cell)
            for known, cell in zip(filled, table.columns[column], strict=True)
        ]
    return filled
