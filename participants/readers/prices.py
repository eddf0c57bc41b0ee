"""Read a file of energy prices: a time and a price per MWh, which may be negative."""

import re
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from participants.readers.errors import Faults, InputError, quoted
from participants.readers.options import ReadOptions
from participants.readers.table import read_table
from participants.readers.times import find_times
from rules.calendar import utc_text
from rules.record import Record
from rules.rulebook.checks import MAX_PRICE_PER_MWH

PRICE_COLUMN = "price"

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)


class PriceSeries(Record, frozen=True):
    """Exact prices by UTC interval start, in time order. Missing ones are absent."""

    step_minutes: int
    per_mwh: dict[datetime, Decimal]


def read_prices(path: Path, options: ReadOptions) -> PriceSeries:
    table = read_table(path)
    if PRICE_COLUMN not in table.header:
        raise InputError(f"{table.source} has no column named {PRICE_COLUMN}; name it in the first row")
    times = find_times(table, options)
    column, faults = table.header.index(PRICE_COLUMN), Faults(table.source)
    per_mwh: dict[datetime, Decimal] = {}
    for row, start in zip(table.rows, times.starts, strict=True):
        if not (text := row.cells[column]):
            continue
        if not _NUMBER.fullmatch(text):
            faults.add(row.line, f"{quoted(text)} is not a price; write it like -12.50")
        elif abs(price := Decimal(text)) > MAX_PRICE_PER_MWH:
            faults.add(row.line, f"{quoted(text)} is beyond the limit of {MAX_PRICE_PER_MWH:,} per MWh")
        elif per_mwh.setdefault(start, price) != price:
            faults.add(
                row.line,
                f"the price for {utc_text(start)} is {price} here and {per_mwh[start]} in an earlier row; "
                "keep one",
            )
    faults.raise_if_any()
    if not per_mwh:
        raise InputError(f"{table.source} has no values in its {PRICE_COLUMN} column; fill it in")
    return PriceSeries(times.step_minutes, dict(sorted(per_mwh.items())))
