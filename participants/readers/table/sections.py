"""Text that holds more than one plain table: several below each other, or one with a heading for each day."""

from msgspec.structs import replace

from participants.readers.cells.timestamps import parse_stamp
from participants.readers.formats.grid import Grid, Row, is_value

# Fewer rows of values are the details of an export, or its totals.
_FEWEST_ROWS = 12


def split_tables(grid: Grid) -> dict[str, Grid]:
    """By their names. A lone table has none."""
    if grid.headed:
        return {"": grid}
    if typed := _by_record_type(grid.rows):
        return {name: replace(grid, rows=rows, headed=True) for name, rows in typed.items()}
    starts = _table_starts(grid.rows)
    return {
        f"table {at}" if len(starts) > 1 else "": replace(grid, rows=_carry_dates(grid.rows[start:end]))
        for at, (start, end) in enumerate(zip(starts, [*starts[1:], None], strict=True), 1)
    }


def _by_record_type(rows: list[Row]) -> dict[str, list[Row]]:
    """Rows that start with C are comments, I names a table and its columns, and D holds its values."""
    if not all(row.cells[0] in ("C", "I", "D") for row in rows):
        return {}
    tables: dict[tuple[str, ...], list[Row]] = {}
    current = None
    for row in rows:
        if row.cells[0] == "I":
            current = tables.setdefault(row.cells, [row])
        elif row.cells[0] == "D":
            if current is None:
                return {}
            current.append(row)
    return {f"{' '.join(header[1:3])} in row {each[0].line}": each for header, each in tables.items()}


def _table_starts(rows: list[Row]) -> list[int]:
    """Another table has a gap or a title above it and another width. A remark or a spoilt row has not."""
    wordy = [at for at, row in enumerate(rows) if not row.cells[0][:1].isdigit() and _is_wordy(row)]
    runs: list[list[int]] = []
    for at in wordy:
        if runs and at - runs[-1][-1] <= _FEWEST_ROWS:
            runs[-1].append(at)
        else:
            runs.append([at])
    starts, width = [0], 0
    for run in runs:
        first, last = run[0], run[-1]
        if first < _FEWEST_ROWS:
            width = _width(rows[last])
        elif last + _FEWEST_ROWS < len(rows) and rows[last].line > rows[first - 1].line + 1:
            is_header = _width(rows[last]) == _width(rows[last + 1]) != _width(rows[first - 1])
            if is_header and width not in (0, _width(rows[last])):
                starts.append(first)
                width = _width(rows[last])
    return starts


def _width(row: Row) -> int:
    return sum(map(bool, row.cells))


def _is_wordy(row: Row) -> bool:
    return not any(cell[:1].isdigit() and cell[-1].isdigit() for cell in row.cells) and not any(
        map(is_value, row.cells)
    )


def _carry_dates(rows: list[Row]) -> list[Row]:
    """A date alone in its row is that of the clock times below it."""
    lone = (at for at, row in enumerate(rows[:-1]) if not any(row.cells[1:]))
    headings = {at for at in lone if _is_date(rows[at].cells[0]) and _is_clock(rows[at + 1].cells[0])}
    if not headings:
        return rows
    carried, day = [], ""
    for at, row in enumerate(rows):
        if at in headings:
            day = row.cells[0]
        elif day and _is_clock(row.cells[0]):
            carried.append(Row(row.line, (f"{day} {row.cells[0]}", *row.cells[1:])))
        else:
            carried.append(row)
    return carried


def _is_date(cell: str) -> bool:
    stamp = parse_stamp(cell)
    return bool(stamp and stamp.day and not stamp.second)


def _is_clock(cell: str) -> bool:
    stamp = parse_stamp(cell)
    return bool(stamp and not stamp.day)
