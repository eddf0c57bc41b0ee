"""Excel workbooks, .xlsx and .xls."""

import io
import re
from datetime import date, datetime, time, timedelta

from participants.readers.errors import InputError
from participants.readers.grid import Grid, Row, collect_rows, is_value
from participants.readers.unpack import ZIP_MAGIC, open_zip, read_member
from participants.readers.words import only_match

WORKBOOK_MAGIC = (ZIP_MAGIC, b"\xd0\xcf\x11\xe0")

# The places of filled cells beyond column Z, and below row 9999.
_FAR_COLUMN = re.compile(rb"r\s*=\s*[\"']([A-Za-z]{2,})\d+[\"'][^<>]*(?<!/)>")
_FAR_ROW = re.compile(rb"r\s*=\s*[\"'][A-Za-z]+0*(\d{5,18})\d*[\"'][^<>]*(?<!/)>")
_MAX_BLANK_CELLS = 5_000_000
# A time of day alone is kept as a fraction of a day at the start of Excel's calendar.
_DAY_ZERO = datetime.fromisoformat("1899-12-31")


def read_workbook(content: bytes, source: str, wanted: str | None) -> dict[str, Grid]:
    """The sheets that hold tables, by name. A lone sheet has none."""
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
    named = {name if len(book.sheet_names) > 1 else "": sheets[name] for name in tables}
    return {name: Grid(rows, decimal_point=False) for name, rows in (named or {"": []}).items()}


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
    rows = max(map(int, set(_FAR_ROW.findall(sheet))), default=9999)
    if rows * columns > len(sheet) + _MAX_BLANK_CELLS:
        raise InputError(f"{source} has a cell far from the rest, past the limit on blank cells; delete it")


def _holds_table(rows: list[Row]) -> bool:
    return sum(sum(map(is_value, row.cells[:50])) > 1 for row in rows[:100]) > 1


def _text(value: object) -> str:
    if isinstance(value, float):
        # A fourth decimal shows that the point in 1.234 does not group thousands, as it may in a text cell.
        text = f"{value:.15g}"
        return f"{text}0" if text[-4:-3] == "." else text
    if isinstance(value, date) and value.year <= 1900:
        value = datetime.fromisoformat(value.isoformat()) - _DAY_ZERO
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return value.isoformat() if isinstance(value, date | time) else str(value)
