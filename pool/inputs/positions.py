"""Read the members' positions for one hour's allocation."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path
from unicodedata import normalize

from participants.readers.cells.numbers import is_missing
from participants.readers.cells.units import MW, unit_in
from participants.readers.cells.words import SUMMARY, TOTAL, words
from participants.readers.errors import Faults, InputError, listed, quoted
from participants.readers.options import ReadOptions
from participants.readers.table.table import Table, read_table
from participants.readers.values.by_interval import read_numbers
from participants.readers.values.power import MAX_MW
from rules.allocation import Position
from rules.units import kw_from_mw

MAX_MEMBERS = 10_000
MAX_NAME_CHARACTERS = 64

_REQUIRED = ("member", "standalone_mw", "forecast_mw")
_OPTIONAL = ("import_limit_mw", "export_limit_mw", "risk_mw")
_SUMMARY_ROW = re.compile(rf"(?:grand |pool )?(?:{TOTAL.pattern}|{SUMMARY.pattern})(?: members| pool)?|all|")


def read_positions(path: Path, options: ReadOptions) -> tuple[dict[str, Position], list[str]]:
    """Each member's position, in the file's order, and notices. An empty limit is no limit."""
    table = read_table(path, options)
    if len(table.lines) > MAX_MEMBERS:
        raise InputError(f"{table.source} has more than the limit of {MAX_MEMBERS:,} members; remove some")
    columns, notices = _find_columns(table)
    names = [normalize("NFC", cell).replace("\xa0", " ") for cell in table.columns[columns.pop("member")]]
    faults = Faults(table.source)
    rows = _member_rows(table, names, columns["standalone_mw"], options)
    power_kw = {key: _column_kw(table, key, column, rows, options, faults) for key, column in columns.items()}
    _check_names(table, names, rows, faults)
    faults.raise_if_any()
    notices += [f"row {table.lines[-1]} is the total of the others, and is left out"] * (
        len(rows) < len(names)
    )
    positions = {
        names[row]: Position(
            **{key.replace("_mw", "_kw"): kw[row] for key, kw in power_kw.items() if row in kw}
        )
        for row in rows
    }
    return positions, [f"{table.source}: {text}" for text in (*table.notices, *notices)]


def _find_columns(table: Table) -> tuple[dict[str, int], list[str]]:
    """A column that nearly has a known name is refused, since a limit lost would go unnoticed."""
    known = {_letters(name): name for name in _REQUIRED + _OPTIONAL}
    columns, unread = dict[str, int](), []
    for at, name in enumerate(table.header):
        if key := known.get(_letters(name)):
            if columns.setdefault(key, at) != at:
                raise InputError(f"{table.source}: two columns are named {quoted(name)}; keep one")
        elif close := get_close_matches(_letters(name), known, n=1) or [
            each for each in known if each[:6] in _letters(name)
        ]:
            raise InputError(
                f"{table.source}: the column {quoted(name)} is unknown; did you mean {known[close[0]]}?"
            )
        elif table.sample(at):
            unread.append(name)
    if missing := [name for name in _REQUIRED if name not in columns]:
        raise InputError(f"{table.source}: the header lacks {', '.join(missing)}; add what is missing")
    return columns, [f"columns not read: {listed(unread)}"] if unread else []


def _letters(name: str) -> str:
    return words(name.lower()).replace(" ", "")


def _member_rows(table: Table, names: Sequence[str], column: int, options: ReadOptions) -> range:
    """All rows but a last one that is called a total and is the sum of the others."""
    rows = range(len(names))
    if len(rows) > 1 and _SUMMARY_ROW.fullmatch(words(names[-1])):
        alone_mw = read_numbers(table, column, rows, float, options, Faults(table.source))
        total_mw = alone_mw.pop(rows[-1], None)
        # The parts may each have been rounded after they were added.
        if total_mw is None or abs(total_mw - sum(alone_mw.values())) <= len(rows) / 2:
            return rows[:-1]
    return rows


def _check_names(table: Table, names: Sequence[str], rows: range, faults: Faults) -> None:
    lines: dict[str, int] = {}
    for name, line in zip(names[: len(rows)], table.lines, strict=False):
        if not 0 < len(name) <= MAX_NAME_CHARACTERS or not name.isprintable():
            faults.add(line, f"{quoted(name)} is no name; use 1 to {MAX_NAME_CHARACTERS} visible characters")
        elif table.code_page and not name.isascii():
            faults.add(
                line,
                f"the name reads {quoted(name)} in {table.code_page}, but the file does not state its code page; "
                f"save it as UTF-8, or give --encoding {table.code_page} or another",
            )
        elif words(name) and _SUMMARY_ROW.fullmatch(words(name)):
            faults.add(
                line, f"{quoted(name)} looks like a total; remove the row, or give the member's full name"
            )
        elif lines.setdefault(name, line) != line:
            faults.add(line, f"{quoted(name)} is also in row {lines[name]}; keep one row for each member")


def _column_kw(
    table: Table, key: str, column: int, rows: range, options: ReadOptions, faults: Faults
) -> dict[int, int]:
    numbers = read_numbers(table, column, rows, float, options, faults)
    scale, power_kw = (unit_in(table.header[column]) or MW).scale, {}
    for row in rows:
        cell = table.columns[column][row]
        if row in numbers and 0 <= numbers[row] * scale <= MAX_MW:
            power_kw[row] = kw_from_mw(numbers[row] * scale)
        elif row in numbers:
            faults.add(
                table.lines[row], f"{key} {quoted(cell)} is negative or too large; give 0 to {MAX_MW:,} MW"
            )
        elif is_missing(cell) and (cell or key in _REQUIRED):
            remedy = "leave the cell empty for none" if key in _OPTIONAL else "write it like 1234.5"
            faults.add(table.lines[row], f"{key} {quoted(cell)} is not a finite number; {remedy}")
    return power_kw
