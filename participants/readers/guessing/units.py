"""What a file says of a series' unit, and which unit is then taken."""

import re
from typing import Literal, NamedTuple

from participants.readers.cells.numbers import is_missing
from participants.readers.cells.units import doubt_in_titles, unit_in, unit_in_doubt, unit_in_titles
from participants.readers.cells.words import FIGURES, NOT_POWER, RESOURCE_WORDS, UNIT, meanings, says, words
from participants.readers.errors import InputError, listed, quoted
from participants.readers.formats.grid import is_time
from participants.readers.guessing.candidates import Candidate
from participants.readers.options import ReadOptions
from participants.readers.table.table import Table

_SIZE_IN_BRACKETS = re.compile(r"[\[(](?:in |x ?)?\d[\d,. ]*[kMG]Wh?[\])]", re.IGNORECASE)
_CONVERT = "give --unit, converting the values if need be"


class Stated(NamedTuple):
    """`text` is empty if the file says nothing. With a `doubt`, it is no sure unit."""

    text: str = ""
    place: Literal["its name", "its column of units", "a title or note"] = "its name"
    doubt: str | None = None
    # Set if the unit differs from row to row.
    column: str | None = None

    @property
    def is_own(self) -> bool:
        return bool(self.text) and self.place != "a title or note"


class Settled(NamedTuple):
    unit: str | None
    unit_column: str | None
    file_says: str | None
    # How to say it.
    text: str


def settle_unit(table: Table, series: Candidate, options: ReadOptions) -> Settled:
    """A name or a column of units wins over `--unit`, and that over a title."""
    stated, given = stated_unit(table, series), options.unit
    said = stated.text or None
    if given and (options.overrule or stated.doubt or not stated.is_own):
        differs = f" as --unit says, though {stated.place} says {quoted(stated.text)}"
        return Settled(given, None, said, given + differs * (said not in (None, given)))
    if stated.doubt:
        raise InputError(f"{table.source}: {stated.doubt}")
    if not said:
        return Settled("MW", None, None, "MW (assumed; --unit says otherwise)")
    why = f" as {stated.place} says" * (not stated.is_own)
    if given not in (None, said):
        why = f" as {stated.place} says, not as --unit {given}; --overrule lets the option win"
    return Settled(None if stated.column else said, stated.column, said, said + why)


def stated_unit(table: Table, series: Candidate) -> Stated:
    """From the series' name, a column of units, or a title, in that order."""

    def in_doubt(text: str) -> str:
        return f"{quoted(text)} leaves the unit of {quoted(series.name)} in doubt; {_CONVERT}"

    name = _SIZE_IN_BRACKETS.sub("", series.name)
    if doubt := unit_in_doubt(name):
        return Stated(doubt, doubt=in_doubt(doubt))
    if unit := unit_in(name):
        return Stated(unit.name)
    if doubt := _doubt_in_unit_columns(table, series):
        return Stated(doubt, "its column of units", in_doubt(doubt))
    if by_column := _in_unit_column(table, series):
        return by_column
    if size := _SIZE_IN_BRACKETS.search(series.name):
        return Stated(
            size[0], doubt=f"{quoted(series.name)} gives a size or a multiple of a unit; {_CONVERT}"
        )
    if "percent" in words(series.heading):
        return Stated("%", doubt=f"{quoted(series.name)} is a percentage; choose a column of power")
    titles = unit_titles(table)
    if doubt := doubt_in_titles(titles):
        return Stated(doubt, "a title or note", in_doubt(doubt))
    return Stated(unit.name if (unit := unit_in_titles(titles)) else "", "a title or note")


def unit_titles(table: Table) -> tuple[str, ...]:
    """The texts around a table that may state its unit."""
    corner = table.header[:1] if any(map(is_time, table.sample(0))) else ()
    notes = (note for note in table.notes if says(note, UNIT) or says(note, FIGURES))
    return (*table.titles, *notes, *corner)


def _doubt_in_unit_columns(table: Table, series: Candidate) -> str | None:
    """Only where the series has one unit throughout can `--unit` stand for it."""
    resources = meanings(series.name, RESOURCE_WORDS)
    for name, cells in zip(table.header, table.columns, strict=True):
        if (
            says(name, UNIT)
            and not says(name, NOT_POWER)
            and meanings(name, RESOURCE_WORDS) in ([], resources)
        ):
            units = {cells[row] for row in series.rows} - {""}
            if len(units) == 1 and (doubt := unit_in_doubt(units.pop())):
                return doubt
    return None


def _unit_columns(table: Table, series: Candidate) -> list[int]:
    """The columns of units that can be this series': those named after it, or else after no other resource."""
    heading, resources = words(series.heading), meanings(series.name, RESOURCE_WORDS)
    columns, own = [], []
    for at, name in enumerate(table.header):
        is_named, theirs = says(name, UNIT) or name.startswith("column "), meanings(name, RESOURCE_WORDS)
        cells = [cell for cell in set(table.sample(at)) if not cell[0].isdigit()]
        # A lone W may be west or winter.
        has_units = any(unit_in(cell) and not words(cell) and (is_named or len(cell) > 1) for cell in cells)
        if is_named and heading and heading in words(name) and any(says(cell, NOT_POWER) for cell in cells):
            has_units = True
        is_foreign = (theirs and resources and theirs != resources) or says(name, NOT_POWER)
        if has_units and (heading in words(name) or not is_foreign):
            columns.append(at)
            own += [at] if heading in words(name) else []
    return own or columns


def _in_unit_column(table: Table, series: Candidate) -> Stated | None:
    columns = _unit_columns(table, series)
    if len(firsts := {table.columns[at][row] for at in columns for row in series.rows[:1]}) > 1:
        names = listed(table.header[at] for at in columns)
        doubt = f"any of {names} could be the unit of {quoted(series.name)}; give --unit"
        return Stated(" or ".join(sorted(firsts)), "its column of units", doubt)
    if not firsts:
        return None
    cells, values = table.columns[columns[0]], table.columns[series.column]
    texts = {cells[row] for row in series.rows}
    units = {text: unit.name for text in texts if (unit := unit_in(text)) and not words(text)}
    for row in series.rows if len(units) < len(texts) else ():
        if cells[row] not in units and (not is_missing(values[row]) if units else cells[row]):
            raise InputError(
                f"{table.source}, row {table.lines[row]}: {quoted(cells[row])} is no unit of power, "
                f"for {quoted(series.name)}; correct it, or choose another series"
            )
    names_used = sorted(set(units.values()))
    column = table.name_of(columns[0]) if len(names_used) > 1 else None
    return Stated(" and ".join(names_used), "its column of units", column=column) if units else None
