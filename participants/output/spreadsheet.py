"""CSV that a spreadsheet opens as it was written: text never becomes a formula."""

import csv
import io
from collections.abc import Iterable, Sequence
from datetime import datetime

from rules.calendar import utc_text

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def csv_text(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    return utc_text(value) if isinstance(value, datetime) else value
