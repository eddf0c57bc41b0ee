"""Read a file of energy prices into prices per MWh, which may be negative."""

import re
from datetime import datetime
from decimal import Decimal
from pathlib import Path

from msgspec.structs import replace

from participants.readers.account import judges_text, parts_text, times_text
from participants.readers.cells.money import may_be_same, price_unit_in
from participants.readers.errors import Faults, InputError, quoted
from participants.readers.guessing.plan import Purpose
from participants.readers.guessing.prices import with_named_rows
from participants.readers.guessing.saved import plan_for
from participants.readers.layout import Layout
from participants.readers.options import ReadOptions
from participants.readers.table.table import Table, read_table
from participants.readers.times.intervals import Intervals, utc
from participants.readers.times.wall_clock import read_wall_clock
from participants.readers.values.by_interval import by_interval
from participants.readers.values.columns import (
    Column,
    Example,
    check_cells,
    examples,
    read_column,
    time_columns,
)
from rules.record import Record
from rules.rulebook.checks import MAX_PRICE_PER_MWH

# Some markets cap their prices at 9999, so it takes five nines to be sure of a filler.
_FILLER = re.compile(r"-?9{5,}(?:\.[09]*)?")
_CAP_OR_FILLER = re.compile(r"-?9{3,4}(?:\.[09]*)?")
_FINEST_MEAN = Decimal("0.000001")


class PriceSeries(Record, frozen=True):
    """Exact prices by UTC interval start, in time order. Missing ones are absent."""

    step_minutes: int
    per_mwh: dict[datetime, Decimal]
    notices: tuple[str, ...] = ()
    # As the file or an option states it: a code like `EUR`, or a sign like `$` that several share.
    currency: str | None = None
    layout: Layout | None = None
    examples: tuple[Example, ...] = ()


def require_currency(prices: PriceSeries, currency: str) -> None:
    """Prices that state no currency are taken to be in the pool's."""
    if prices.currency and not may_be_same(prices.currency, currency):
        raise InputError(
            f"the prices are in {prices.currency}, but the pool settles in {currency}; convert them, or give "
            f"--price-unit {currency} --overrule to take the numbers as {currency}"
        )


def read_prices(path: Path, options: ReadOptions, zone: str | None = None) -> PriceSeries:
    """`zone` stands in for a `--tz` that is not given."""
    table, options = with_named_rows(read_table(path, options), options)
    plan = plan_for(table, replace(options, tz=options.tz or zone), Purpose(is_price=True))
    layout, faults = plan.layout, Faults(table.source)
    if len(plan.parts) > 1:
        raise InputError("the profile has more than one price; keep one")
    part = plan.parts[0][0]
    unit = price_unit_in(part.unit or "")
    if not unit.per:
        raise InputError(f"the profile's unit {quoted(part.unit or '')} is no unit of a price, like EUR/MWh")
    clock = read_wall_clock(table, layout.time)
    column = read_column(table, layout, part, clock, Decimal)
    intervals, *others = time_columns(table, layout, clock, [column], options.issued_by)[0]
    if others:
        raise InputError("prices cannot be added up; take sum_over out of the profile")
    said = [
        *check_cells(table, column, [intervals], faults),
        *_to_per_mwh(table, column, intervals, unit.to_per_mwh, faults),
    ]
    stepped = by_interval(table, part, column.numbers.by_row, intervals, faults)
    faults.raise_if_any()
    if not stepped.values:
        raise InputError(
            f"{table.source} has no values under {quoted(part.name)}; {said[0] if said else 'fill them in'}"
        )
    prices = (
        [_shortest(each.quantize(_FINEST_MEAN)) for each in stepped.values]
        if intervals.onto
        else stepped.values
    )
    notices = (
        *table.notices,
        f"{times_text(plan, clock)}; steps of {stepped.step // 60} minutes",
        *intervals.notices,
        f"the price is {parts_text(plan.parts)}{judges_text(plan.parts)}: {len(prices):,} values "
        f"from {min(prices):f} to {max(prices):f} per MWh",
        *said,
        *stepped.notices,
        *(text for text in plan.notices if options.tz or "--tz" not in text),
    )
    return PriceSeries(
        stepped.step // 60,
        dict(zip(map(utc, stepped.starts), prices, strict=True)),
        tuple(f"{table.source}: {text}" for text in notices),
        unit.currency,
        layout,
        tuple(examples(table, layout.time, part, column.numbers.by_row, intervals)),
    )


def _to_per_mwh(
    table: Table, column: Column[Decimal], intervals: Intervals, factor: Decimal, faults: Faults
) -> list[str]:
    """In place. It returns notices."""
    prices, cells, doubted = column.numbers.by_row, table.cells(column.part.column), dict[str, None]()
    factor = -factor if column.part.sign == "negative" else factor
    for row in intervals.rows:
        if (price := prices[row]) is None:
            continue
        remedy = f"give --missing {quoted(cells[row])} if it marks a gap"
        prices[row] = per_mwh = price if factor == 1 else _shortest(price * factor)
        if abs(per_mwh) > MAX_PRICE_PER_MWH:
            faults.add(
                table.lines[row],
                f"{quoted(cells[row])} is beyond the limit of {MAX_PRICE_PER_MWH:,} per MWh; "
                f"check the unit, or {remedy}",
            )
        elif _FILLER.fullmatch(str(price)):
            faults.add(table.lines[row], f"{quoted(cells[row])} looks like a filler, not a price; {remedy}")
        elif _CAP_OR_FILLER.fullmatch(str(price)):
            doubted[f"{quoted(cells[row])} is taken as a price; {remedy}"] = None
    return list(doubted)


def _shortest(price: Decimal) -> Decimal:
    """Without needless zeros, and without an exponent."""
    return Decimal(f"{price.normalize():f}")
