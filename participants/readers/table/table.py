"""From a file of any format to named columns of text."""

import re
from array import array
from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from itertools import chain, filterfalse, islice, repeat
from pathlib import Path

from msgspec.structs import replace

from participants.readers.cells.numbers import is_missing
from participants.readers.cells.timestamps import dates_in
from participants.readers.cells.words import ISSUE, is_total, names_values, only_match, pairs, says
from participants.readers.errors import Faults, InputError, listed, quoted
from participants.readers.formats.grid import Grid, Row, is_value
from participants.readers.formats.unpack import MAX_FILE_BYTES, source_name, unpack
from participants.readers.layout import TableLayout
from participants.readers.options import ReadOptions
from participants.readers.table.across import turn_down
from participants.readers.table.body import aligned, fit_rows, values_only
from participants.readers.table.header import HEAD_ROWS, find_header, find_start, header_end
from participants.readers.table.packed import take_columns
from participants.readers.table.parts import read_parts, undated
from participants.readers.table.unit_cells import part_units
from rules.record import Record

_SAMPLE_CELLS = 60
_TIME_OF_WRITING = r"[ ,T-]{1,3}(?!0?0:|2[34]:)\d\d?:(?!00|59)\d\d"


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
    # For each row, the date in the title or heading above it, if there is one.
    dates_above: Sequence[str] = ()
    # The names of columns that repeat what a document says once for many times, like a day's total.
    outer: frozenset[str] = frozenset()
    # How it was found.
    layout: TableLayout = TableLayout()

    def name_of(self, column: int) -> str:
        """As a layout has it."""
        name = self.header[column]
        return name if self.header.count(name) == 1 else f"{name} #{self.header[: column + 1].count(name)}"

    def place_of(self, name: str) -> int | None:
        """Of a layout's column."""
        alike = (at for at, each in enumerate(self.header) if name.startswith(each))
        return next((at for at in alike if self.name_of(at) == name), None)

    def cells(self, name: str) -> Sequence[str]:
        if (place := self.place_of(name)) is None:
            raise InputError(f"{self.source} has no column {quoted(name)}, but {listed(self.header)}")
        return self.columns[place]

    def with_rows(self, rows: Sequence[int]) -> "Table":
        return replace(
            self,
            columns=tuple([each[row] for row in rows] for each in self.columns),
            lines=[self.lines[row] for row in rows],
            dates_above=self.dates_above and [self.dates_above[row] for row in rows],
        )

    def sample(self, column: int) -> list[str]:
        """Some filled cells, from the top and from all along the column."""
        cells = self.columns[column]
        some = [*cells[: _SAMPLE_CELLS // 2], *cells[:: len(cells) // _SAMPLE_CELLS + 1]]
        return list(filterfalse(is_missing, some)) or list(
            islice(filterfalse(is_missing, filter(None, cells)), _SAMPLE_CELLS)
        )


def read_table(path: Path, options: ReadOptions, limit_bytes: int = MAX_FILE_BYTES) -> Table:
    return table_in(unpack(path, _as_told(options).sheet, limit_bytes), source_name(path), options)


def table_in(files: dict[str, bytes], source: str, options: ReadOptions) -> Table:
    """Without titles, totals and footnotes, and with only the rows of `--where`."""
    told = _as_told(options)
    try:
        grids, names, chosen = read_parts(files, source, options, told)
    except RecursionError as error:
        raise InputError(f"{source} is nested too deeply; check that it is the right file") from error
    times = options.layout.time.own_columns if options.layout else ()
    tables = {
        name: _find_table(grid, f"{source}, {quoted(name)}" if len(grids) > 1 else source, told, times)
        for name, grid in grids.items()
    }
    del grids
    table = _stacked(tables, source) if len(tables) > 1 else _titled(*tables.popitem())
    guessed = (
        [f"not UTF-8, so read as {table.code_page}; --encoding names another"] if table.code_page else []
    )
    found = replace(table.layout, tables=names, encoding=told.encoding or table.code_page)
    return keep_rows(replace(table, notices=(*guessed, *chosen, *table.notices), layout=found), options.where)


def _as_told(options: ReadOptions) -> TableLayout:
    saved = options.layout.table if options.layout else TableLayout()
    return replace(
        saved,
        encoding=options.encoding or saved.encoding,
        sheet=options.sheet or saved.sheet,
        records=(options.records,) if options.records else saved.records,
        missing=tuple(dict.fromkeys((*saved.missing, *map(str.strip, options.missing)))),
    )


def _titled(name: str, table: Table) -> Table:
    """A sheet's name may say what it holds. Digits in it are more likely the day on which it was made."""
    is_telling = names_values(name) and not any(map(str.isdigit, name))
    return replace(table, titles=(*table.titles, name)) if is_telling else table


def _stacked(tables: dict[str, Table], source: str) -> Table:
    """Tables of one layout as one, with a column that says which each row is from."""
    parts = list(tables.values())
    if len(set(map(_form, parts))) > 1:
        raise InputError(f"{source} holds the different tables {listed(tables)}; choose one with --sheet")
    names = (repeat(undated(name), len(each.lines)) for name, each in tables.items())
    columns = (*zip(*(each.columns for each in parts), strict=True), names)
    return replace(
        parts[0],
        source=source,
        header=(*parts[0].header, "sheet"),
        columns=tuple(list(chain.from_iterable(pieces)) for pieces in columns),
        lines=[line for each in parts for line in each.lines],
        dates_above=[date for each in parts for date in each.dates_above],
        code_page=next((each.code_page for each in parts if each.code_page), None),
        notices=tuple(dict.fromkeys(text for each in parts for text in each.notices)),
    )


def _form(table: Table) -> tuple[object, ...]:
    """Tables that are alike in this are parts of one. Their titles may name different days."""
    day = table.dates_above[0] if table.dates_above else ""
    titles = tuple(title.replace(day, "") for title in table.titles)
    return table.header, titles, bool(day), table.notes, table.decimal_point, table.separator


def _find_table(grid: Grid, source: str, told: TableLayout, times: Sequence[str]) -> Table:
    """It empties the grid. `times` are the names of a profile's time columns."""
    if not grid.rows:
        raise InputError(
            f"{source} is empty, or has no table; it needs a header and rows of times and values"
        )
    faults, left_out, body = Faults(source), list[Row](), list[Row]()
    turned = None if told.across is False else turn_down(grid.rows, source)
    header_rows = None
    if turned or grid.headed:
        above, (first, *body) = turned or ([], grid.rows)
        names, titles = list(first.cells), (*grid.titles, *(" ".join(row.cells) for row in above))
    elif start := _start(grid.rows, told, times):
        above, body = grid.rows[: start[0]], grid.rows[start[0] :]
        names, titles, header_rows = find_header(above, body[0], told.header_rows)
        body, left_out = values_only(body, start[1], {row.cells for row in above}, faults)
    if not body:
        raise InputError(f"{source} has no rows of values; check that it was written completely")
    names = aligned(names, body[0].cells)
    width = len(names) or Counter(len(row.cells) for row in body).most_common(1)[0][0]
    cells = fit_rows(body, width, faults)
    faults.raise_if_any()
    header = tuple(name or f"column {at}" for at, name in enumerate(names or [""] * width, 1))
    lines = array("l", (row.line for row in body))
    texts = {row: " ".join(filter(None, row.cells)) for row in left_out}
    shown = listed(text[:30] for text in islice(texts.values(), 3))
    notices: tuple[str, ...] = (
        (f"totals and notes left out: {len(left_out):,} rows, {shown}",) if left_out else ()
    )
    if names and names[-1] and all(len(row.cells) < width for row in body):
        notices += (f"no row reaches the column {quoted(names[-1])}; check that the names line up",)
    body.clear()
    grid.rows.clear()
    header, columns = part_units(header, take_columns(cells, width))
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
        _dates_above(grid, (*titles, *header), lines),
        grid.outer,
        replace(
            told,
            records=grid.records,
            separator=grid.separator or None,
            header_rows=header_rows,
            across=None if grid.headed and not turned else bool(turned),
        ),
    )


def _start(rows: list[Row], told: TableLayout, times: Sequence[str]) -> tuple[int, int] | None:
    """Under a profile the values follow the header, which is known by its place or by the names of its times."""
    at = None
    if told.skip_rows and told.header_rows is not None and told.header_rows < len(rows):
        at = told.header_rows
    elif told.header_rows and times:
        at = header_end(rows, told.header_rows, times)
    if at is not None:
        below = find_start(rows[at : at + HEAD_ROWS])
        key = below[1] if below else 0
        # What else stands between them, like a new row of units, is found as in any file and so is refused by name.
        if told.skip_rows or any(map(is_value, rows[at].cells[key : key + 1])):
            return at, key
    return find_start(rows)


def _dates_above(grid: Grid, titles: Sequence[str], lines: Sequence[int]) -> Sequence[str]:
    """A table for one day may name it once. The day on which the file was made is not it."""
    if grid.days:
        starts, dates = list(grid.days), ["", *grid.days.values()]
        return [dates[bisect(starts, line)] for line in lines]
    named = {date for title in titles if not says(title, ISSUE) for date in dates_in(title)}
    if len(named) > 1:
        # In any language, that one has a time of day, which is not where a day starts or ends.
        text = " ".join(titles)
        named = {date for date in named if not re.search(re.escape(date) + _TIME_OF_WRITING, text)}
    return [*named] * len(lines) if len(named) == 1 else ()


def keep_rows(table: Table, conditions: tuple[str, ...]) -> Table:
    """A row must meet the condition on every column, with any one of the values given for it."""
    given: dict[str, tuple[str, ...]] = {}
    for wanted, value in pairs(conditions, "--where", "region=North"):
        name = table.name_of(only_match(wanted, table.header, table.source, "--where"))
        given[name] = (*given.get(name, ()), value)
    where = table.layout.where | given
    for name, texts in where.items():
        cells, values = table.cells(name), {text.casefold() for text in texts}
        kept = [at for at, cell in enumerate(cells) if cell.casefold() in values]
        if not kept or values - {cells[at].casefold() for at in kept}:
            absent = values - set(map(str.casefold, cells))
            raise InputError(
                f"{table.source}: no row has {listed(sorted(absent))} under {quoted(name)}; "
                f"give --where one of {listed(cells)}"
            )
        table = table.with_rows(kept)
    return replace(table, layout=replace(table.layout, where=where))
