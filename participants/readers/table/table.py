"""From a file of any format to named columns of text."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import chain, filterfalse, islice, repeat
from pathlib import Path

from msgspec.structs import replace

from participants.readers.cells.numbers import is_missing, is_number
from participants.readers.cells.words import is_total, names_values, only_match
from participants.readers.errors import Faults, InputError, listed, quoted
from participants.readers.formats.grid import Grid, Row, is_time, is_value
from participants.readers.formats.unpack import source_name, unpack
from participants.readers.options import ReadOptions
from participants.readers.table.across import turn_down
from participants.readers.table.header import find_header, find_start
from participants.readers.table.parts import read_parts
from rules.record import Record

_DATE_IN_NAME = re.compile(r"\d[\d_.-]{4,}\d")
_SPOILT_TIME = re.compile(r"\d+[-/.:]\w+[-/.: ]")
_SAMPLE_CELLS = 60
# So many short rows are a writer that leaves out empty cells at the end, and no accident.
_RAGGED_ROWS = 3


class Table(Record, frozen=True):
    """Every column has one cell for each of `lines`. Without a header, the names are `column 1` and so on."""

    source: str
    header: tuple[str, ...]
    columns: tuple[Sequence[str], ...]
    lines: Sequence[int]
    titles: tuple[str, ...] = ()
    decimal_point: bool = True
    separator: str = ""
    # Set where the text was not Unicode, so that letters beyond ASCII are a guess.
    code_page: str | None = None
    notices: tuple[str, ...] = ()
    # Remarks among and below the rows, which may state a unit or a zone as a title does.
    notes: tuple[str, ...] = ()

    def sample(self, column: int) -> list[str]:
        """Some filled cells, from the top and from all along the column."""
        cells = self.columns[column]
        some = [*cells[: _SAMPLE_CELLS // 2], *cells[:: len(cells) // _SAMPLE_CELLS + 1]]
        return list(filterfalse(is_missing, some)) or list(
            islice(filterfalse(is_missing, filter(None, cells)), _SAMPLE_CELLS)
        )


def read_table(path: Path, options: ReadOptions) -> Table:
    return table_in(unpack(path, options.sheet), source_name(path), options)


def table_in(files: dict[str, bytes], source: str, options: ReadOptions) -> Table:
    """Without titles, totals and footnotes, and with only the rows of `--where`."""
    try:
        parts, chosen = read_parts(files, source, options)
    except RecursionError as error:
        raise InputError(f"{source} is nested too deeply; check that it is the right file") from error
    tables = {
        name: _find_table(grid, f"{source}, {quoted(name)}" if len(parts) > 1 else source)
        for name, grid in parts.items()
    }
    table = _stacked(tables, source) if len(tables) > 1 else _titled(*tables.popitem())
    guessed = (
        [f"not UTF-8, so read as {table.code_page}; --encoding names another"] if table.code_page else []
    )
    return _keep_rows(replace(table, notices=(*guessed, *chosen, *table.notices)), options.where)


def _titled(name: str, table: Table) -> Table:
    """A sheet's name may say what it holds. Digits in it are more likely the day on which it was made."""
    is_telling = names_values(name) and not any(map(str.isdigit, name))
    return replace(table, titles=(*table.titles, name)) if is_telling else table


def _stacked(tables: dict[str, Table], source: str) -> Table:
    """Tables of one layout as one, with a column that says which each row is from."""
    parts = list(tables.values())
    if (
        len({(each.header, each.titles, each.notes, each.decimal_point, each.separator) for each in parts})
        > 1
    ):
        raise InputError(f"{source} holds the different tables {listed(tables)}; choose one with --sheet")
    # Files of one series differ only by the dates in their names.
    names = (repeat(_DATE_IN_NAME.sub("", name) or "-", len(each.lines)) for name, each in tables.items())
    columns = (*zip(*(each.columns for each in parts), strict=True), names)
    return replace(
        parts[0],
        source=source,
        header=(*parts[0].header, "sheet"),
        columns=tuple(list(chain.from_iterable(pieces)) for pieces in columns),
        lines=[line for each in parts for line in each.lines],
        code_page=next((each.code_page for each in parts if each.code_page), None),
        notices=tuple(dict.fromkeys(text for each in parts for text in each.notices)),
    )


def _find_table(grid: Grid, source: str) -> Table:
    if not grid.rows:
        raise InputError(
            f"{source} is empty, or has no table; it needs a header and rows of times and values"
        )
    faults, left_out, body = Faults(source), list[Row](), list[Row]()
    turned = turn_down(grid.rows, source)
    if turned or grid.headed:
        above, (first, *body) = turned or ([], grid.rows)
        names, titles = list(first.cells), tuple(" ".join(row.cells) for row in above)
    elif start := find_start(grid.rows):
        above, rows = grid.rows[: start[0]], grid.rows[start[0] :]
        names, titles = find_header(above, rows[0])
        body, left_out = _values_only(rows, start[1], {row.cells for row in above}, faults)
    if not body:
        raise InputError(f"{source} has no rows of values; check that it was written completely")
    names = _aligned(names, body[0].cells)
    width = len(names) or Counter(len(row.cells) for row in body).most_common(1)[0][0]
    cells = _fit(body, width, faults)
    faults.raise_if_any()
    header = tuple(name or f"column {at}" for at, name in enumerate(names or [""] * width, 1))
    columns = tuple([row[at] for row in cells] for at in range(width))
    lines = [row.line for row in body]
    texts = {row: " ".join(filter(None, row.cells)) for row in left_out}
    shown = listed(text[:30] for text in islice(texts.values(), 3))
    notices = (f"totals and notes left out: {len(left_out):,} rows, {shown}",) if left_out else ()
    notes = tuple(
        text for row, text in texts.items() if not any(map(is_value, row.cells)) and not is_total(text)
    )
    return Table(
        source,
        header,
        columns,
        lines,
        titles,
        grid.decimal_point,
        grid.separator,
        grid.code_page,
        notices,
        notes,
    )


def _aligned(names: list[str], first: tuple[str, ...]) -> list[str]:
    """Text that is lined up by eye has more tabs after a short cell than after a long name."""
    named, filled = ([at for at, cell in enumerate(cells) if cell] for cells in (names, first))
    if len(named) != len(filled) or named[:1] != filled[:1] or len(set(filled) - set(named)) < 2:
        return names
    places = dict(zip(filled, named, strict=True))
    return [names[places[at]] if at in places else "" for at in range(len(first))]


def _values_only(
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
    is_remark = len(filled) == 1 and not is_value(filled[0]) and (timed or " " in filled[0])
    return is_remark or (below_the_table and timed)


def _fit(body: list[Row], width: int, faults: Faults) -> list[tuple[str, ...]]:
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


def _keep_rows(table: Table, conditions: Sequence[str]) -> Table:
    """A row must meet the condition on every column, with any one of the values given for it."""
    wanted: dict[int, set[str]] = {}
    for condition in conditions:
        name, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"--where {quoted(condition)} is not COL=VALUE; write it like region=North")
        column = only_match(name, table.header, table.source, "--where")
        wanted.setdefault(column, set()).add(value.strip().casefold())
    for column, values in wanted.items():
        cells = table.columns[column]
        kept = [at for at, cell in enumerate(cells) if cell.casefold() in values]
        if absent := values - {cells[at].casefold() for at in kept}:
            raise InputError(
                f"{table.source}: no row has {listed(sorted(absent))} under {quoted(table.header[column])}; "
                f"give --where one of {listed(cells)}"
            )
        columns = tuple([each[at] for at in kept] for each in table.columns)
        table = replace(table, columns=columns, lines=[table.lines[at] for at in kept])
    return table
