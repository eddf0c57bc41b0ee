"""A column that gives each row's offset from UTC as a bare number."""

import re
from collections.abc import Sequence

from participants.readers.cells.numbers import plain_number
from participants.readers.cells.steps import HOUR_SECONDS
from participants.readers.cells.time_zones import given_zone, offsets_at
from participants.readers.cells.words import words
from participants.readers.errors import InputError, quoted
from participants.readers.options import ReadOptions
from participants.readers.table.table import Table
from participants.readers.times.time_columns import TimeColumn

_MAX_HOURS = 14
_QUARTER_SECONDS = 900
_HOURS_AND_MINUTES = re.compile(r"[+-]?0\d[0-5]\d|[+-]1[0-4][0-5]\d")


def written_offsets(
    table: Table, column: TimeColumn, walls: Sequence[int], options: ReadOptions
) -> list[str]:
    """Each row's offset like `+02:00`. A number in doubt is left to a `--tz` that bears it out."""
    texts = {cell: _offset_text(cell, column.name) for cell in set(column.cells)}
    given = given_zone(options.tz)
    for line, cell, wall in zip(table.lines, column.cells, walls, strict=True):
        if (
            cell
            and not texts[cell]
            and not (given and any(_fits(cell, each) for each in offsets_at(wall, given)))
        ):
            raise InputError(
                f"{table.source}, row {line}: {quoted(cell)} under {quoted(column.name)} leaves the offset "
                "in doubt; give a --tz that has it, or write it like +02:00"
            )
    return [texts[cell] for cell in column.cells]


def _number(cell: str) -> float:
    return float(plain_number(cell, "point") or plain_number(cell, "comma") or "nan")


def _offset_text(cell: str, name: str) -> str:
    """Empty for minutes, which some programs count westwards, and for what is no offset."""
    if _HOURS_AND_MINUTES.fullmatch(cell):
        return cell if cell[0] in "+-" else f"+{cell}"
    seconds = _number(cell) * (1 if re.search(r"\bsec", words(name)) else HOUR_SECONDS)
    if seconds % _QUARTER_SECONDS or abs(seconds) > _MAX_HOURS * HOUR_SECONDS:
        return ""
    hours, minutes = divmod(int(abs(seconds)) // 60, 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}"


def _fits(cell: str, offset_seconds: int) -> bool:
    """As seconds, minutes, `530` or `5.30`."""
    hours, minutes = divmod(abs(offset_seconds) // 60, 60)
    digits = 100 * hours + minutes
    return abs(_number(cell)) in (abs(offset_seconds), 60 * hours + minutes, digits, digits / 100)
