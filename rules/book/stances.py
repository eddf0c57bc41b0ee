"""Gather where each member stands in a block, from the allocation, its outlook and what it sent by hand."""

from collections.abc import Collection, Mapping
from datetime import date, datetime

from rules.book.state import Block, Book
from rules.calendar import day_and_hour
from rules.messages.computed import Outlook
from rules.record import Direction
from rules.stances import NO_NOTICES, Notices, Reserves, Stance, reserves_in_hour, stances_of
from rules.telemetry.course import bounds_of


def stances_in(
    book: Book, start: datetime, block: Block, outlooks: Mapping[str, Outlook], firm_only: Collection[str]
) -> dict[str, dict[Direction, Stance]]:
    day, hour = day_and_hour(start, book.zone)
    return {
        name: stances_of(
            reserves_of(book, name, day, hour),
            outlooks.get(name),
            notices_of(block, name),
            firm_only=name in firm_only,
        )
        for name in book.allocation(day).forecast_kw
        if name not in block.excluded
    }


def reserves_of(book: Book, name: str, day: date, hour: int) -> Reserves:
    allocation, terms = book.allocation(day), book.members[name].terms_on(day)
    load_kw = allocation.load_kw[name][hour] if name in allocation.load_kw else 0
    bounds = bounds_of(allocation.forecast_kw[name][hour], load_kw, terms.solar_kw + terms.wind_kw)
    return reserves_in_hour(allocation.products, book.rulebook_on(day), name, hour, bounds)


def notices_of(block: Block, name: str) -> Notices:
    if not (block.requests or block.own_use_kw or block.declining):
        return NO_NOTICES
    request = block.requests.get(name)
    return Notices(
        {request.direction: request.power_kw} if request else {},
        {direction: each[name] for direction, each in block.own_use_kw.items() if name in each},
        frozenset(direction for direction, names in block.declining.items() if name in names),
    )
