"""Whether a column's `1,234` is a thousand or a fraction."""

import re
from collections.abc import Sequence
from itertools import chain

from participants.readers.cells.numbers import doubtful, is_number, mark_of_whole_numbers, proven_mark
from participants.readers.errors import InputError, quoted
from participants.readers.formats.grid import is_time
from participants.readers.layout import DecimalMark
from participants.readers.table.table import Table

_MANY_CELLS = 40
_FEWEST_ALIKE = 2
_AMERICAN_TIME = re.compile(r"[AP]M\b|\b[A-Z][a-z]{2} \d\d?, \d{4}|^\d\d?/(?:1[3-9]|[23]\d)/\d{4}")
_DOTTED_DATE = re.compile(r"\d\d?\. ?\d\d?\. ?\d\d")


def decimal_mark(table: Table, column: int, rows: Sequence[int]) -> DecimalMark | None:
    """As the column shows it, or else as the others do. None if no number has a mark."""
    cells = table.columns[column]
    if mark := proven_mark(cells):
        return mark
    if table.decimal_point and not any("," in cell for each in table.columns for cell in each):
        return "point" if any("." in cell for cell in cells) else None
    own = [cells[row] for row in rows]
    if not (unsure := doubtful(own)):
        return None
    numeric = [each for at, each in enumerate(table.columns) if any(map(is_number, table.sample(at)))]
    has_bare = any(map(str.isdigit, own))
    if mark := _mark_by_others(numeric, unsure, table.decimal_point, has_bare) or _usual_mark(table, numeric):
        return mark
    line = table.lines[table.columns[column].index(unsure[0])]
    raise InputError(
        f"{table.source}, row {line}: {quoted(unsure[0])} may have a decimal or a thousands mark; "
        "give --decimal point or --decimal comma"
    )


def _mark_by_others(
    columns: list[Sequence[str]], unsure: list[str], decimal_point: bool, has_bare: bool
) -> DecimalMark | None:
    proven = proven_mark(chain(*columns))
    if decimal_point and not any("," in cell for cell in unsure):
        return None if proven == "comma" else "point"
    grouped = set(filter(None, map(mark_of_whole_numbers, columns)))
    if proven or len(grouped) == 1:
        return proven or grouped.pop()
    # Where commas part the cells, one inside a number groups thousands, if many cells bear that out.
    return (
        "point" if decimal_point and has_bare and len(set(doubtful(chain(*columns)))) > _MANY_CELLS else None
    )


def _usual_mark(table: Table, columns: list[Sequence[str]]) -> DecimalMark | None:
    """Where every mark has three digits after it, the times and the separator may show the locale."""
    times = [cell for at in range(len(table.header)) for cell in table.sample(at) if is_time(cell)]
    marked = doubtful(set(chain(*columns)))
    marks = {cell[-4:-3] for cell in marked}
    if len(marks) > 1 or len(marked) < _FEWEST_ALIKE:
        return None
    if any(map(_AMERICAN_TIME.search, times)):
        return "point" if marks == {"."} or table.separator == "," else None
    # A bare whole number among them shows that the places are not fixed, so they may be thousands.
    if any(any(map(str.isdigit, column)) and doubtful(column) for column in columns):
        return None
    is_dotted = any(map(_DOTTED_DATE.match, times))
    if marks == {","}:
        return "comma" if table.separator == ";" and is_dotted else None
    return "point" if table.separator in ("\t", "|") and not is_dotted else None
