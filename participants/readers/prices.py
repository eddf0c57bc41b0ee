"""Read a file of energy prices: a time and a price per MWh, which may be negative."""

import re
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from participants.readers.cells.units import unit_in
from participants.readers.cells.words import PRICE, RESOURCE_WORDS, meanings, only_match, says, words
from participants.readers.errors import Faults, InputError, listed, quoted
from participants.readers.options import ReadOptions
from participants.readers.table.table import Table, read_table
from participants.readers.times.intervals import find_intervals, utc
from participants.readers.times.row_times import read_labels
from participants.readers.values.by_interval import by_interval, filled_rows, read_numbers
from participants.readers.values.candidates import value_columns
from rules.record import Record
from rules.rulebook.checks import MAX_PRICE_PER_MWH

_SMALL_CHANGE = re.compile(r"\b(?:cents?|ct|c|p|pence|ore|øre)\b")


class PriceSeries(Record, frozen=True):
    """Exact prices by UTC interval start, in time order. Missing ones are absent."""

    step_minutes: int
    per_mwh: dict[datetime, Decimal]
    notices: tuple[str, ...] = ()


def read_prices(path: Path, options: ReadOptions) -> PriceSeries:
    table = read_table(path, options)
    labels = read_labels(table, options)
    column = _price_column(table, value_columns(table, labels.places)[0], options)
    name, rows, faults = table.header[column], range(len(table.lines)), Faults(table.source)
    intervals = find_intervals(table, labels, rows, filled_rows(table, [column]), options)
    prices = read_numbers(table, column, intervals.starts, Decimal, options, faults)
    for row, price in prices.items():
        if abs(price) > MAX_PRICE_PER_MWH:
            cell = quoted(table.columns[column][row])
            faults.add(table.lines[row], f"{cell} is beyond the limit of {MAX_PRICE_PER_MWH:,} per MWh")
    per_mwh = by_interval(table, "the price", prices, intervals, faults)
    faults.raise_if_any()
    if not per_mwh:
        raise InputError(f"{table.source} has no values under {quoted(name)}; fill them in")
    notices = (
        *table.notices,
        f"{labels.text}; steps of {intervals.step // 60} minutes",
        *intervals.notices,
        f"the price is {quoted(name)}: {len(per_mwh):,} values "
        f"from {min(per_mwh.values())} to {max(per_mwh.values())} per MWh",
    )
    return PriceSeries(
        intervals.step // 60,
        {utc(start): price for start, price in per_mwh.items()},
        tuple(f"{table.source}: {text}" for text in notices),
    )


def _price_column(table: Table, numeric: list[int], options: ReadOptions) -> int:
    if options.price:
        found = [only_match(options.price, table.header, table.source, "--price")]
    else:
        named = [
            at
            for at in numeric
            if says(table.header[at], PRICE) or re.search(r"[€$£/] ?[kM]Wh", table.header[at])
        ]
        unnamed = [at for at in numeric if table.sample(at) and not _names_power(table.header[at])]
        found = [at for at in named if words(table.header[at]) == "price"] or named or unnamed
    if len(found) != 1:
        names = listed(table.header[at] for at in found or numeric) or "its columns"
        raise InputError(
            f"{table.source} has no single column of prices; name it price, or choose from {names} with --price"
        )
    name = table.header[found[0]]
    if ((unit := unit_in(name)) and unit.scale != 1) or _SMALL_CHANGE.search(words(name)):
        raise InputError(f"{table.source}: {quoted(name)} is not in whole currency per MWh; convert it")
    return found[0]


def _names_power(name: str) -> bool:
    return bool(unit_in(name) or meanings(name, RESOURCE_WORDS))
