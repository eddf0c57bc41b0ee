"""Excel workbooks, .xlsx and .xls."""

import io
import re
from datetime import date, datetime, time, timedelta

from participants.readers.cells.words import only_match
from participants.readers.errors import InputError
from participants.readers.formats.grid import Grid, Row, collect_rows, is_value
from participants.readers.formats.unpack import ZIP_MAGIC, open_zip, read_member

WORKBOOK_MAGIC = (ZIP_MAGIC, b"\xd0\xcf\x11\xe0")

# The places of filled cells beyond column Z, and in rows whose number has so many digits.
_FAR_COLUMN = re.compile(rb"r\s*=\s*[\"']([A-Za-z]{2,})\d+[\"'][^<>]*(?<!/)>")
_FAR_ROW = rb"r\s*=\s*[\"'][A-Za-z]++0*+(\d{%d,18})\d*[\"'][^<>]*(?<!/)>"
_MAX_BLANK_CELLS = 5_000_000
# A time of day alone is kept as a fraction of a day at the start of Excel's calendar.
_DAY_ZERO = datetime.fromisoformat("1899-12-31")


def read_workbook(content: bytes, source: str, wanted: str | None) -> dict[str, Grid]:
    """The sheets that hold tables, by name."""
    from python_calamine import CalamineError, CalamineWorkbook

    if content.startswith(ZIP_MAGIC):
        _check_parts(content, source)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names
        if wanted and len(names) > 1:
            names = [names[only_match(wanted, names, source, "--sheet")]]
        sheets = {}
        for name in names:
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            sheets[name] = collect_rows(enumerate((list(map(_text, row)) for row in cells), 1), source)
    except BaseException as error:
        # Some damage makes the Rust library panic, which Python sees as a class that cannot be imported.
        if (
            not isinstance(error, CalamineError | ValueError | OverflowError)
            and type(error).__name__ != "PanicException"
        ):
            raise
        raise InputError(f"{source} is a damaged or locked workbook; save it again, or as CSV") from error
    tables = [name for name in names if _holds_table(sheets[name])] or [
        name for name in names if sheets[name]
    ]
    return {name: Grid(sheets[name], decimal_point=False) for name in tables} or {"": Grid([])}


def _check_parts(content: bytes, source: str) -> None:
    with open_zip(content, source) as archive:
        for member in archive.infolist():
            part = read_member(archive, member)
            if b"<!DOCTYPE" in part or b"<!ENTITY" in part:
                raise InputError(f"{source} declares XML entities, which are refused; save it again")
            if b"sheetData" in part:
                _check_extent(part, source)


def _check_extent(sheet: bytes, source: str) -> None:
    """A sheet is loaded as a full rectangle, so one far-off cell would take all memory."""
    names = {name[:9].upper() for name in _FAR_COLUMN.findall(sheet)} or {b"Z"}
    columns = max(sum((letter - 64) * 26**place for place, letter in enumerate(name[::-1])) for name in names)
    most_rows = (len(sheet) + _MAX_BLANK_CELLS) // columns
    if max(map(int, re.findall(_FAR_ROW % len(str(most_rows)), sheet)), default=1) > most_rows:
        raise InputError(f"{source} has a cell far from the rest, past the limit on blank cells; delete it")


def _holds_table(rows: list[Row]) -> bool:
    return sum(sum(map(is_value, row.cells[:50])) > 1 for row in rows[:100]) > 1


def _text(value: object) -> str:
    if isinstance(value, float):
        # A fourth decimal shows that the point in 1.234 does not group thousands, as it may in a text cell.
        text = f"{value:.15g}"
        return f"{text}0" if text[-4:-3] == "." else text
    if isinstance(value, date):
        if value.year > 1900:
            return value.isoformat()
        value = datetime.fromisoformat(value.isoformat()) - _DAY_ZERO
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return value.isoformat() if isinstance(value, time) else str(value)
