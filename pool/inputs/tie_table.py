"""Find the table in a ties file, and read its figures.

The header is found by its names and not by where figures begin, so a row whose figure is spoilt is refused,
and never taken for a title or a note.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace

from participants.readers.cells.units import MW, unit_in, unit_in_doubt, unit_in_titles
from participants.readers.cells.words import is_total, words
from participants.readers.errors import Faults, InputError, listed, quoted
from participants.readers.formats.grid import Grid, Row, is_value
from participants.readers.formats.unpack import source_name, unpack
from participants.readers.layout import TableLayout
from participants.readers.options import ReadOptions
from participants.readers.table.parts import read_parts
from participants.readers.table.table import Table
from participants.readers.values.numbers import read_numbers
from rules.rulebook.checks import MAX_TIE_MW
from rules.units import kw_from_mw

MAX_BYTES = 4 * 1024 * 1024

_END = r"(?: (?:member|area|zone|region|node|name|ba))?"
_LIMIT = r"(?:(?:tie|line|transfer|max|maximum) )?(?:limit|capacity|rating|ntc|atc|ttc|power)"
# The columns of the table that is returned, in order, and their plain words. The last may be absent.
_NAMES = {
    "from": re.compile(rf"(?:from|source|von){_END}"),
    "to": re.compile(rf"(?:to|sink|nach){_END}"),
    "mw": re.compile(rf"(?:{_LIMIT})?(?: ?in)?"),
    "reverse_mw": re.compile(rf"reverse(?: {_LIMIT})?(?: in)?"),
}
_UNIT_AFTER_FIGURE = re.compile(r"(?<=\d)\s*([kMG]W|mw)$")


def read_tie_table(path: Path, options: ReadOptions) -> Table:
    """Its columns are `from`, `to`, `mw` and perhaps `reverse_mw`. Of a workbook, it is the sheet that has them."""
    source, told = source_name(path), TableLayout(encoding=options.encoding)
    parts = read_parts(
        unpack(path, None, MAX_BYTES), source, ReadOptions(encoding=told.encoding), told, every=True
    )
    found = {
        name: at
        for name, grid in parts.grids.items()
        if (at := next((at for at, row in enumerate(grid.rows) if _is_header(row)), None)) is not None
    }
    if not found:
        raise InputError(f"{source} has no header with the columns from and to; begin it with from,to,mw")
    if len(found) > 1:
        raise InputError(f"{source} has ties in each of {listed(found)}; keep one of them")
    name, at = found.popitem()
    return _table(f"{source}, {quoted(name)}" if len(parts.grids) > 1 else source, parts.grids[name], at)


def limits_kw(
    table: Table, column: int, options: ReadOptions, faults: Faults, *, may_be_empty: bool = False
) -> dict[int, int]:
    """By row. A figure's unit is its own, its column's or the title's, and else MW."""
    name, cells = table.header[column], table.columns[column]
    usual = unit_in(name) or unit_in_titles(table.titles) or MW
    if doubt := unit_in_doubt(name) or (usual.is_energy and usual.name):
        raise InputError(f"{table.source}: {quoted(name)} is in {doubt}; give the limits in MW")
    bare = [_UNIT_AFTER_FIGURE.sub("", cell) for cell in cells]
    table = replace(table, columns=(*table.columns[:column], bare, *table.columns[column + 1 :]))
    unreadable = Faults(table.source)
    numbers = read_numbers(
        table, column, range(len(cells)), float, ReadOptions(decimal=options.decimal), unreadable
    )
    power_kw = {}
    for row, cell in enumerate(cells):
        scale = (unit_in(cell) or usual).scale
        if row in numbers and 0 <= numbers[row] * scale <= MAX_TIE_MW:
            power_kw[row] = kw_from_mw(numbers[row] * scale)
        elif cell or not may_be_empty:
            fault = f"{quoted(cell)} is not a limit" if cell else "the limit is missing"
            faults.add(table.lines[row], f"{fault}; give a number of MW from 0 to {MAX_TIE_MW:,}")
    return power_kw


def _key_of(name: str) -> str | None:
    is_named = words(name) or unit_in(name)
    return next((key for key, each in _NAMES.items() if is_named and each.fullmatch(words(name))), None)


def _is_header(row: Row) -> bool:
    return {"from", "to"} <= set(map(_key_of, row.cells))


def _table(source: str, grid: Grid, at: int) -> Table:
    above, header, below = grid.rows[:at], grid.rows[at], grid.rows[at + 1 :]
    names = list(header.cells)
    if below and _is_units(below[0]):
        units = below.pop(0).cells
        names = [f"{name} {_cell(units, at)}".strip() for at, name in enumerate(names)]
    places = _places(source, header.line, names)
    below = [row for row in below if row.cells != header.cells]
    left_out = [row for row in below if _is_aside(row, places)]
    if not (body := [row for row in below if not _is_aside(row, places)]):
        raise InputError(f"{source} has no row below its header; give one for each tie, like ash,birch,500")
    faults = Faults(source)
    for row in body:
        if any(row.cells[len(names) :]) or any(
            is_value(cell) for at, cell in enumerate(row.cells) if at > places[2] and not _cell(names, at)
        ):
            faults.add(
                row.line, "it has a cell under no name in the header; look for a comma inside a number"
            )
    faults.raise_if_any()
    unread = [name for at, name in enumerate(names) if name and at not in places]
    notices = [f"columns not read: {listed(unread)}"] if unread else []
    if left_out:
        notices.append(
            f"totals and notes left out: {listed(' '.join(each.cells).strip() for each in left_out)}"
        )
    return Table(
        source,
        tuple(names[at] for at in places),
        tuple([_cell(row.cells, at) for row in body] for at in places),
        [row.line for row in body],
        (*grid.titles, *(" ".join(row.cells) for row in above)),
        grid.decimal_point,
        grid.separator,
        grid.code_page,
        tuple(notices),
    )


def _places(source: str, line: int, names: Sequence[str]) -> list[int]:
    """A second column of power is refused, since a limit lost would go unnoticed."""
    places: dict[str, int] = {}
    for at, name in enumerate(names):
        key = _key_of(name) or ("mw" if unit_in(name) or "reverse" in words(name) else None)
        if key and places.setdefault(key, at) != at:
            raise InputError(
                f"{source}, row {line}: {quoted(names[places[key]])} and {quoted(name)} could both be {key}; keep one"
            )
    if "mw" not in places:
        raise InputError(f"{source}, row {line}: no column has the limits; name it mw")
    return [places[key] for key in _NAMES if key in places]


def _is_units(row: Row) -> bool:
    return not any(map(words, row.cells))


def _is_aside(row: Row, places: Sequence[int]) -> bool:
    """A remark, or a total that names no second end."""
    filled, ends = list(filter(None, row.cells)), [_cell(row.cells, at) for at in places[:2]]
    is_remark = len(filled) == 1 and " " in filled[0] and not any(map(is_value, filled[0].split()[-1:]))
    return filled[0].startswith("#") or is_remark or (not all(ends) and any(map(is_total, filled)))


def _cell(cells: Sequence[str], at: int) -> str:
    return cells[at] if at < len(cells) else ""
