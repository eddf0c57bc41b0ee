"""Which column is the price, in which unit and currency, and of which auction."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from msgspec.structs import replace

from participants.readers.cells.money import PriceUnit, may_be_same, price_unit_in, split_amount, unknown_rate
from participants.readers.cells.units import unit_in
from participants.readers.cells.words import (
    AUCTION,
    CURRENCY,
    PLACE,
    PRICE,
    RESOURCE_WORDS,
    SERIAL,
    UNIT,
    WEATHER,
    matching,
    meanings,
    only_match,
    says,
    words,
)
from participants.readers.errors import InputError, listed, quoted
from participants.readers.formats.grid import is_value
from participants.readers.guessing.units import Settled, unit_titles
from participants.readers.options import ReadOptions
from participants.readers.table.table import Table, keep_rows

_RATE = re.compile(r"(?:/|(?<![a-z])per[ _]) ?[kM]Wh", re.IGNORECASE)
_PER_CAPACITY = re.compile(r"(?:/|(?<![a-z])per[ _]) ?kW\b(?![ ·]h)", re.IGNORECASE)
_COMPONENT = re.compile(r"\b(?:loss\w*|congestion)\b")
_SUM_OF_MONEY = re.compile(
    r"^(?!.*\b(?:price|marginal|unit)\b).*\b(?:costs?|revenue|amount|charges?|payment)\b"
)
_MOST_AUCTIONS = 12
_LONGEST_UNIT = 30


def with_named_rows(table: Table, options: ReadOptions) -> tuple[Table, ReadOptions]:
    """Where `--price` fits no column, it may be what some rows are called. Then it stands for a `--where`."""
    if (
        not options.price
        or options.price.isdigit()
        or options.layout
        or matching(options.price, table.header)
    ):
        return table, options
    for at in range(len(table.header)):
        names = [] if any(map(is_value, table.sample(at))) else list(dict.fromkeys(table.columns[at]))
        if matching(options.price, names):
            name = names[only_match(options.price, names, table.source, "--price")]
            return keep_rows(table, (f"{at + 1}={name}",)), replace(options, price=None)
    return table, options


def price_column(table: Table, columns: Sequence[int], options: ReadOptions) -> int:
    """Of those that are not times or flags."""
    if options.price:
        # A day's average may stand above the rows under a like name.
        inner = [at for at in matching(options.price, table.header) if table.header[at] not in table.outer]
        return (
            inner[0] if len(inner) == 1 else only_match(options.price, table.header, table.source, "--price")
        )
    numeric = [at for at in columns if 2 * sum(map(is_value, table.sample(at))) >= len(table.sample(at))]
    is_alone = len(numeric) == 1
    sound = [
        at for at in columns if not _is_counter(table, at, is_alone) and table.header[at] not in table.outer
    ]
    # Beside an energy, a sum of money is what it cost.
    if any(unit.is_energy and not _RATE.search(name) for name in table.header if (unit := unit_in(name))):
        sound = [
            at for at in sound if _RATE.search(table.header[at]) or not says(table.header[at], _SUM_OF_MONEY)
        ]
    named = [
        at
        for at in sound
        if _names_price(table.header[at]) and (at in numeric or words(table.header[at]) == "price")
    ]
    named = [
        at for at in named if table.sample(at) and not _COMPONENT.search(words(table.header[at]))
    ] or named
    signed = [at for at in sound if _signs(table.sample(at))]
    unnamed = [
        at for at in numeric if at in sound and table.sample(at) and not _names_other(table.header[at])
    ]
    # One figure throughout, like a `Price cap`, is hardly the price if another column moves.
    if len(named) == 1 and len(table.lines) > 2 and not words(table.header[named[0]]).endswith("price"):
        moving = [at for at in unnamed if len(set(table.sample(at))) > 1]
        named += (
            moving
            if len(set(table.columns[named[0]])) == 1 and not _RATE.search(table.header[named[0]])
            else []
        )
    found = [at for at in named if words(table.header[at]) == "price"] or named or signed or unnamed
    if len(found) != 1:
        names = listed(table.header[at] for at in found or numeric) or "its columns"
        raise InputError(f"{table.source} has no single column of prices; choose from {names} with --price")
    return found[0]


def _names_price(name: str) -> bool:
    return says(name, PRICE) or bool(_RATE.search(name) or price_unit_in(name).currency)


def _names_other(name: str) -> bool:
    is_share = "percent" in words(name)
    return is_share or bool(unit_in(name) or meanings(name, RESOURCE_WORDS) or says(name, WEATHER))


def _is_counter(table: Table, column: int, is_alone: bool) -> bool:
    """Whole numbers that are named as a code, or that nothing names as a price and that only count or repeat."""
    name, cells = table.header[column], table.columns[column][:200]
    if not all(cell.isascii() and cell.isdigit() and len(cell) < 20 for cell in filter(None, cells)):
        return False
    if price_unit_in(name).per or (
        words(name).endswith(("index", "price")) and (is_alone or says(name, PRICE))
    ):
        return False
    if says(name, SERIAL) or (not is_alone and (says(name, AUCTION) or says(name, PLACE))):
        return True
    moves = {int(later) - int(earlier) for earlier, later in pairwise(filter(None, cells))}
    return not (_names_price(name) or name == "value" or is_alone) and moves <= {0, 1}


def _signs(cells: Sequence[str]) -> set[str]:
    marked = (split_amount(cell) for cell in cells if not (cell[:1].isdigit() and cell[-1].isdigit()))
    return {each[1] for each in marked if each and each[1]}


def one_auction(table: Table, price: int) -> tuple[dict[str, tuple[str, ...]], list[str]]:
    """Conditions that hold a later file to this one's auction, and notices. Two auctions are never one index."""
    where, notices = dict[str, tuple[str, ...]](), []
    for at, name in enumerate(table.header):
        if at == price or not (says(name, AUCTION) or says(name, PLACE)):
            continue
        values = list(dict.fromkeys(table.columns[at]))
        is_counter = all(map(is_value, values)) and 2 * len(values) > len(table.lines) > 3
        if len(values) > _MOST_AUCTIONS or is_counter or (says(name, PRICE) and all(map(is_value, values))):
            continue
        if not says(name, AUCTION):
            notices += [f"prices of {listed(values)} under {quoted(name)} are joined; --where keeps one"] * (
                len(values) > 1 and name not in table.layout.where
            )
        elif len(values) > 1 and name not in table.layout.where:
            raise InputError(
                f"{table.source} has prices of several auctions, {listed(values)} under {quoted(name)}; "
                f"keep one with --where {quoted(f'{name}={min(filter(None, values))}')}, and repeat it to join them"
            )
        elif values != [""] and name not in table.layout.where:
            where[table.name_of(at)] = (values[0],)
    return where, notices


def stated_price_unit(table: Table, column: int) -> PriceUnit:
    """Each part from the column's name, its cells, a column of units or currencies, or a title, in that order."""
    found = list(_statements(table, column))
    currencies = [each.currency for each in found if each.currency]
    # `USD` says more than the `$` that it agrees with.
    currency = next(
        (each for each in currencies if len(each) == 3 and may_be_same(each, currencies[0])), None
    )
    return PriceUnit(
        currency or next(iter(currencies), None),
        next((each.per for each in found if each.per), None),
        any(each.in_hundredths for each in found),
    )


def _statements(table: Table, column: int) -> Iterator[PriceUnit]:
    yield (own := price_unit_in(table.header[column]))
    if len(signs := _signs(table.columns[column])) > 1:
        raise InputError(f"{table.source} has prices in {listed(sorted(signs))}; keep to one currency")
    yield from map(price_unit_in, signs)
    for at, name in enumerate(table.header):
        is_named = says(name, UNIT) or says(name, CURRENCY)
        # A longer text is a remark, unless it is the name of every row.
        cells = set(table.sample(at)) or {""}
        is_name = len(cells) == 1 and "" not in table.columns[at]
        is_rate = all(_RATE.search(cell) and (is_name or len(cell) < _LONGEST_UNIT) for cell in cells)
        is_foreign = re.search(r"\b(?:volume|quantity|power|capacity)\b", words(name))
        if at == column or is_foreign or not (is_named or is_rate):
            continue
        units = {price_unit_in(cell): cell for cell in set(table.columns[at]) if cell}
        if len(units) > 1:
            raise InputError(
                f"{table.source} has prices in {listed(sorted(units.values()))}; "
                f"keep one with --where {quoted(f'{name}={min(units.values())}')}"
            )
        yield from (each for each in units if not own.per)
    if not own.per:
        titled = (
            title
            for title in (*unit_titles(table), *(note for note in table.notes if says(note, PRICE)))
            if _RATE.search(title) or says(title, CURRENCY) or says(title, PRICE)
        )
        units_titled = set(map(price_unit_in, titled)) - {PriceUnit()}
        if len({each.per for each in units_titled} - {None}) < 2:
            yield from sorted(units_titled, key=str)


def settle_price_unit(table: Table, column: int, options: ReadOptions) -> Settled:
    """What the file states wins over `--price-unit`, part by part."""
    stated, told = stated_price_unit(table, column), options.price_unit or options.unit or ""
    given, name = price_unit_in(told), quoted(table.header[column])
    if told and not (given.per or given.currency):
        raise InputError(
            f"{quoted(told)} is no unit of a price; give --price-unit like EUR/MWh, or cents/kWh"
        )
    if (odd := unknown_rate(table.header[column])) and not given.per:
        raise InputError(
            f"{table.source}: the unit {quoted(odd)} in {name} is not known; give --price-unit like EUR/MWh or "
            "cents/kWh, converting the values if need be"
        )
    is_overruled = bool(told and (options.overrule or odd))
    first, second = (given, stated) if is_overruled else (stated, given)
    # Hundredths belong to whichever names the energy.
    in_hundredths = first.in_hundredths or (not first.per and second.in_hundredths)
    unit = PriceUnit(first.currency or second.currency, first.per or second.per, in_hundredths)
    if not unit.per and (in_hundredths or _PER_CAPACITY.search(table.header[column])):
        raise InputError(
            f"{table.source}: {name} does not say whether it is per kWh or per MWh; "
            f"give --price-unit {quoted(str(unit._replace(per='kWh')))} or the like"
        )
    text = str(taken := unit._replace(per=unit.per or "MWh"))
    is_at_odds = (
        stated.currency and given.currency and not may_be_same(stated.currency, given.currency)
    ) or (stated.per and given.per and stated[1:] != given[1:])
    if is_at_odds and is_overruled:
        text += f" as the option says, though the file says {stated}"
    elif is_at_odds:
        text += f" as the file says, not {given}; --overrule lets the option win"
    elif not unit.per:
        text += " (MWh is assumed; --price-unit says otherwise)"
    return Settled(str(taken), None, str(stated) or None, text)
