"""What every format is turned into first: rows of trimmed text, with the limits on them."""

from collections.abc import Iterable, Sequence

import msgspec

from participants.readers.cells.numbers import is_number
from participants.readers.cells.timestamps import parse_stamp
from participants.readers.errors import InputError
from rules.record import Record

MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 30_000_000

_ROWS_BETWEEN_CHECKS = 1000


class Row(msgspec.Struct, frozen=True, gc=False):
    """`line` counts from 1, as an editor or a spreadsheet shows it. In JSON and XML it counts records."""

    line: int
    cells: tuple[str, ...]


class Grid(Record, frozen=True):
    rows: list[Row]
    # Whether the format itself makes `1.234` a fraction.
    decimal_point: bool = True
    # Whether the first row is known to be the header.
    headed: bool = False
    # Set where the text was not Unicode, so that letters beyond ASCII are a guess.
    code_page: str | None = None
    separator: str = ""


def check_size(rows: int, columns: int, source: str) -> None:
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(f"{source} has more than the limit of {limit:,} {what}; split it")


def collect_rows(numbered: Iterable[tuple[int, Sequence[str]]], source: str) -> list[Row]:
    """The rows that are not blank."""
    rows, width = [], 0
    for count, (line, cells) in enumerate(numbered, 1):
        if len(cells) > width or not count % _ROWS_BETWEEN_CHECKS:
            width = max(width, len(cells))
            check_size(count, width, source)
        if any(trimmed := tuple(map(str.strip, cells))):
            rows.append(Row(line, trimmed))
    check_size(len(rows), width, source)
    return rows


def is_time(cell: str) -> bool:
    return parse_stamp(cell) is not None


def is_value(cell: str) -> bool:
    return is_number(cell) or is_time(cell)
