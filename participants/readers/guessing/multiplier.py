"""A meter's multiplier. A file that states one seldom says whether its values include it, so its owner must."""

import re

from msgspec.structs import replace

from participants.readers.cells.numbers import is_number
from participants.readers.cells.words import MULTIPLIER, says
from participants.readers.errors import InputError, listed, quoted
from participants.readers.guessing.candidates import Candidate
from participants.readers.layout import Part
from participants.readers.options import ReadOptions
from participants.readers.table.table import Table

_FIGURE = re.compile(r"(?<![\w.,])[x×]?(\d+(?:[.,]\d+)*(?: ?[:/] ?\d+)?)(?![\w%])")
# Zero is a blank, or a power of ten.
_ONE = re.compile(r"0|0*1(?:[.,]0{1,2}|\.0+)?|1 ?[:/] ?1")


def stated_multiplier(table: Table, series: Candidate) -> str | None:
    """From a column, a title or a note. None if there is none but 1."""
    stated = {
        cell
        for at, name in enumerate(table.header)
        if at != series.column and says(name, MULTIPLIER)
        for cell in set(map(table.columns[at].__getitem__, series.rows))
        if is_number(cell) or _FIGURE.fullmatch(cell)
    }
    for text in (*table.titles, *table.notes):
        stated |= {
            figure[1] for figure in _FIGURE.finditer(text[:300]) if says(text[: figure.start()], MULTIPLIER)
        }
    return None if all(map(_ONE.fullmatch, stated)) else " and ".join(sorted(stated)[:5])


def with_multiplier(table: Table, series: Candidate, part: Part, options: ReadOptions) -> Part:
    stated = stated_multiplier(table, series)
    if options.multiplier is not None:
        return replace(part, multiplier=options.multiplier, file_multiplier=stated)
    if stated:
        raise InputError(
            f"{table.source} states the multiplier {listed(stated.split(' and '))} for {quoted(series.name)}; "
            "give --multiplier with the number to apply, or --multiplier 1 if the values include it"
        )
    return part
