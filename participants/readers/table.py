"""The second step: from text to a header and rows of trimmed cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import msgspec

from participants.readers.decode import read_text, source_name
from participants.readers.errors import Faults, InputError, quoted
from rules.record import Record

MAX_ROWS = 2_000_000
MAX_CELLS = 20_000_000
MAX_LINE_CHARACTERS = 100_000

_SEPARATORS = ",;\t"
_LINE = re.compile(r"[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n")


class Row(msgspec.Struct, frozen=True, gc=False):
    """`line` counts from 1, as an editor or a spreadsheet shows it."""

    line: int
    cells: tuple[str, ...]


class Table(Record, frozen=True):
    """The header is in lower case, and every row has one cell for each of its names."""

    source: str
    header: tuple[str, ...]
    rows: tuple[Row, ...]


def read_table(path: Path) -> Table:
    """A table separated by commas, semicolons or tabs, without its blank rows."""
    source = source_name(path)
    rows = _split(read_text(path), source)
    first = next(rows, None)
    if first is None:
        raise InputError(f"{source} is empty; it needs a header and rows of values")
    faults = Faults(source)
    header = _header(first, faults)
    body = tuple(_fit(row, len(header), faults) for row in rows)
    faults.raise_if_any()
    if not body:
        raise InputError(f"{source} has a header but no rows; check that it was written completely")
    return Table(source, header, body)


def _lines(text: str, source: str) -> Iterator[str]:
    for line, match in enumerate(_LINE.finditer(text), 1):
        if line > MAX_ROWS:
            raise InputError(f"{source} has more than the limit of {MAX_ROWS:,} rows; split it")
        if match.end() - match.start() > MAX_LINE_CHARACTERS:
            raise InputError(
                f"{source}, row {line}: longer than {MAX_LINE_CHARACTERS:,} characters; save it as CSV"
            )
        yield match.group()


def _split(text: str, source: str) -> Iterator[Row]:
    first_line = next((line for line in _lines(text, source) if line.strip()), "")
    separator = max(_SEPARATORS, key=first_line.count)
    reader = csv.reader(_lines(text, source), delimiter=separator, skipinitialspace=True, strict=True)
    # Values repeat a great deal, and one copy of each keeps a long file small in memory.
    seen: dict[str, str] = {}
    line, cell_count = 1, 0
    try:
        for cells in reader:
            cell_count += len(cells)
            if cell_count > MAX_CELLS:
                raise InputError(f"{source} has more than the limit of {MAX_CELLS:,} cells; split it")
            trimmed = list(map(str.strip, cells))
            if any(trimmed):
                yield Row(line, tuple(map(seen.setdefault, trimmed, trimmed)))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{source}, row {line}: not CSV ({error}); check its quotation marks") from error


def _header(row: Row, faults: Faults) -> tuple[str, ...]:
    names = [cell.lower() for cell in row.cells]
    while not names[-1]:
        names.pop()
    for name, count in Counter(names).items():
        if name and count > 1:
            faults.add(row.line, f"{count} columns are named {quoted(name)}; keep one")
    return tuple(names)


def _fit(row: Row, width: int, faults: Faults) -> Row:
    if len(row.cells) == width:
        return row
    if len(row.cells) < width or any(row.cells[width:]):
        faults.add(
            row.line,
            f"the header has {width} cells and this row {len(row.cells)}; "
            "look for a cut-off row or a comma inside a number",
        )
    return Row(row.line, row.cells[:width])
