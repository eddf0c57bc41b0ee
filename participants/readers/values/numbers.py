"""The numbers in a column's cells."""

from collections.abc import Callable, Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

from participants.readers.cells.money import split_amount
from participants.readers.cells.numbers import is_missing, plain_number, plain_numbers
from participants.readers.errors import Faults, quoted
from participants.readers.layout import DecimalMark
from participants.readers.options import ReadOptions
from participants.readers.table.table import Table
from participants.readers.values.decimal_marks import decimal_mark

T = TypeVar("T")

_ROWS_AT_ONCE = 5000


class Numbers(NamedTuple, Generic[T]):
    # For every row of the table.
    by_row: list[T | None]
    # The rows whose cells are neither a number nor a mark for a missing one.
    unreadable: list[int]
    # The marks that were met, but for the empty cell.
    marks: set[str]


def parse_numbers(
    cells: Sequence[str],
    rows: Sequence[int],
    mark: DecimalMark,
    missing: Sequence[str],
    convert: Callable[[str], T],
) -> Numbers[T]:
    """`convert` is given a number as `-1234.5`. Among `missing`, -9999 stands for -9999.0 too."""
    found: Numbers[T] = Numbers([None] * len(cells), [], set())
    texts = {each.casefold() for each in missing}
    plain = (plain_number(each, mark) or plain_number(each, "point") for each in missing)
    absent = {convert(each) for each in plain if each}
    for first in range(0, len(rows), _ROWS_AT_ONCE):
        some = rows[first : first + _ROWS_AT_ONCE]
        for row, parsed in zip(some, plain_numbers([cells[row] for row in some], mark), strict=True):
            text = parsed or _as_accountants_write(cells[row], mark)
            if text and (number := convert(text)) not in absent:
                found.by_row[row] = number
            elif text or is_missing(cells[row]) or cells[row].casefold() in texts:
                found.marks.add(cells[row])
            else:
                found.unreadable.append(row)
    found.marks.discard("")
    return found


def _as_accountants_write(cell: str, mark: DecimalMark) -> str | None:
    """A negative number in brackets, or with its minus behind it."""
    amount = split_amount(cell) if cell[-1:] in (")", "-") else None
    return plain_number(amount[0], mark) if amount and not amount[1] else None


def not_a_number(name: str, cell: str, mark: DecimalMark | None) -> str:
    return f"{name} {quoted(cell)} is not a finite number; write it like {'1234,5' if mark == 'comma' else '1234.5'}"


def read_numbers(
    table: Table,
    column: int,
    rows: Iterable[int],
    convert: Callable[[str], T],
    options: ReadOptions,
    faults: Faults,
) -> dict[int, T]:
    """For a table without times, and so without a layout: the number in each row that has one."""
    cells, wanted = table.columns[column], list(rows)
    mark = options.decimal or decimal_mark(table, column, wanted) or "point"
    numbers = parse_numbers(cells, wanted, mark, options.missing, convert)
    for row in numbers.unreadable:
        faults.add(table.lines[row], not_a_number(table.header[column], cells[row], mark))
    return {row: number for row in wanted if (number := numbers.by_row[row]) is not None}
