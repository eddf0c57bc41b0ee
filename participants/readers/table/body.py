"""The rows of values below a header: without totals and notes, and each as wide as the table."""

import re
from collections import defaultdict

from participants.readers.cells.numbers import is_number
from participants.readers.cells.words import is_total
from participants.readers.errors import Faults, listed
from participants.readers.formats.grid import Row, is_time, is_value

_SPOILT_TIME = re.compile(r"\d+[-/.:]\w+[-/.: ]")
# So many short rows are a writer that leaves out empty cells at the end, and no accident.
_RAGGED_ROWS = 3


def aligned(names: list[str], first: tuple[str, ...]) -> list[str]:
    """Text that is lined up by eye has more tabs after a short cell than after a long name."""
    named, filled = ([at for at, cell in enumerate(cells) if cell] for cells in (names, first))
    if len(named) != len(filled) or named[:1] != filled[:1] or len(set(filled) - set(named)) < 2:
        return names
    places = dict(zip(filled, named, strict=True))
    return [names[places[at]] if at in places else "" for at in range(len(first))]


def values_only(
    rows: list[Row], key: int, headers: set[tuple[str, ...]], faults: Faults
) -> tuple[list[Row], list[Row]]:
    """Leave out totals, notes and repeated headers. Any other odd row stays, to be refused by its reader."""
    keys = [key, *(at for at, cell in enumerate(rows[0].cells[: key + 3]) if at != key and is_value(cell))][
        :3
    ]
    timed = any(is_time(rows[0].cells[at]) for at in keys if at < len(rows[0].cells))
    is_key = is_time if any(map(is_time, rows[0].cells[key : key + 1])) else is_value
    last = next((row.line for row in reversed(rows) if any(map(is_key, row.cells[key : key + 1]))), 0)
    odd: dict[int, list[str]] = defaultdict(list)
    for at in keys:
        column = [row.cells[at] if at < len(row.cells) else "" for row in rows]
        # Text that starts with a digit sorts from 0 to the colon.
        if min(column) < "0" or max(column) >= ":":
            for place, cell in enumerate(column):
                if not cell[:1].isdigit():
                    odd[place].append(cell)
    dropped, left_out = set(), []
    for place in sorted(odd):
        line, cells = rows[place].line, rows[place].cells
        if any(map(is_key, cells[key : key + 1])) and not any(map(is_total, odd[place])):
            continue
        if cells in headers:
            dropped.add(place)
        elif any(map(is_total, cells if timed else odd[place])) or _is_note(cells, line > last, timed):
            dropped.add(place)
            left_out.append(rows[place])
        elif timed and not any(map(is_value, cells)):
            faults.add(line, f"{listed(filter(None, cells))} starts another table; keep one to a file")
    return [row for place, row in enumerate(rows) if place not in dropped], left_out


def _is_note(cells: tuple[str, ...], below_the_table: bool, timed: bool) -> bool:
    filled = list(filter(None, cells))
    if cells[0].startswith("#"):
        return True
    if any(map(_SPOILT_TIME.match, filled)) and (len(filled) == 1 or any(map(is_number, cells))):
        return False
    is_end_mark = below_the_table and not any(map(str.isalpha, filled[0]))
    is_remark = len(filled) == 1 and not is_value(filled[0]) and (timed or is_end_mark or " " in filled[0])
    return is_remark or (below_the_table and timed)


def fit_rows(body: list[Row], width: int, faults: Faults) -> list[tuple[str, ...]]:
    """Each row at the header's width. A lone short row was cut off, or has lost a cell."""
    odd = [row for row in body if len(row.cells) != width]
    short = [row for row in odd if len(row.cells) < width and any(map(is_number, row.cells))]
    long = [row for row in odd if any(row.cells[width:])]
    for row in long + (short if len(short) < min(_RAGGED_ROWS, len(body)) else []):
        faults.add(
            row.line,
            f"the table has {width} columns and this row {len(row.cells)}; "
            "look for a cut-off row or a comma inside a number",
        )
    return [
        row.cells if len(row.cells) >= width else row.cells + ("",) * (width - len(row.cells)) for row in body
    ]
