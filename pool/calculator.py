"""Read the members' positions for one hour's allocation."""

from difflib import get_close_matches
from pathlib import Path

from participants.readers.errors import Faults, InputError, quoted
from participants.readers.table import Table, read_table
from participants.readers.values import parse_mw
from rules.allocation import Position
from rules.units import kw_from_mw

MAX_MEMBERS = 10_000
MAX_NAME_CHARACTERS = 64

_REQUIRED = ("member", "standalone_mw", "forecast_mw")
_OPTIONAL = ("import_limit_mw", "export_limit_mw", "risk_mw")


def read_positions(path: Path) -> dict[str, Position]:
    """Each member's position, in the file's order. An empty limit is no limit."""
    table = read_table(path)
    _check_shape(table)
    faults = Faults(table.source)
    positions, lines = {}, dict[str, int]()
    for row in table.rows:
        cells = dict(zip(table.header, row.cells, strict=True))
        name = cells.pop("member")
        if not 0 < len(name) <= MAX_NAME_CHARACTERS or not name.isprintable():
            faults.add(
                row.line, f"{quoted(name)} is no name; use 1 to {MAX_NAME_CHARACTERS} visible characters"
            )
        elif lines.setdefault(name, row.line) != row.line:
            faults.add(row.line, f"{quoted(name)} is also in row {lines[name]}; keep one row for each member")
        power_kw = _row_kw(cells, row.line, faults)
        if "standalone_mw" in power_kw and "forecast_mw" in power_kw:
            positions[name] = Position(
                standalone_kw=power_kw["standalone_mw"],
                forecast_kw=power_kw["forecast_mw"],
                import_limit_kw=power_kw.get("import_limit_mw"),
                export_limit_kw=power_kw.get("export_limit_mw"),
                risk_kw=power_kw.get("risk_mw"),
            )
    faults.raise_if_any()
    return positions


def _check_shape(table: Table) -> None:
    known = _REQUIRED + _OPTIONAL
    for name in table.header:
        if name not in known:
            close = get_close_matches(name, known, n=1)
            remedy = f"did you mean {close[0]}?" if close else f"the columns are {', '.join(known)}"
            raise InputError(f"{table.source}: the header's column {quoted(name)} is unknown; {remedy}")
    if missing := [name for name in _REQUIRED if name not in table.header]:
        raise InputError(f"{table.source}: the header lacks {', '.join(missing)}; add what is missing")
    if len(table.rows) > MAX_MEMBERS:
        raise InputError(f"{table.source} has more than the limit of {MAX_MEMBERS:,} members; remove some")


def _row_kw(cells: dict[str, str], line: int, faults: Faults) -> dict[str, int]:
    power_kw = {}
    for column, text in cells.items():
        if not text and column in _OPTIONAL:
            continue
        try:
            power_mw = parse_mw(text)
        except ValueError as error:
            faults.add(line, f"{column} {error}")
            continue
        if power_mw < 0:
            faults.add(line, f"{column} {quoted(text)} is negative; give zero or more")
        power_kw[column] = kw_from_mw(power_mw)
    return power_kw
