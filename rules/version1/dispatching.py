"""Dispatch one block from the requests and notices that members sent by hand."""

from datetime import datetime

from msgspec.structs import replace

from rules.book.rooms import room_in
from rules.book.state import Block, Book
from rules.calendar import day_and_hour
from rules.messages.computed import Dispatch
from rules.record import DIRECTIONS, Direction
from rules.schedule import deployable
from rules.version1.deployment import Stance, clear, leave_unserved, stances_in_hour


def dispatch(book: Book, start: datetime, block: Block, missed: bool) -> Dispatch:
    stances = stances_in(book, start, block)
    if missed:
        return Dispatch(start, missed, leave_unserved(stances))
    limits = room_in(book, start).limits
    return Dispatch(
        start, missed, clear(stances, limits, non_firm=book.rulebook_at(start).deployment.non_firm)
    )


def stances_in(book: Book, start: datetime, block: Block) -> dict[Direction, dict[str, Stance]]:
    """Where each member stands, in each direction that has a request."""
    day, hour = day_and_hour(start, book.zone)
    rulebook, products = book.rulebook_on(day), book.allocation(day).products
    asked = {request.direction for request in block.requests.values()}
    stances = {
        direction: stances_in_hour(deployable(products, rulebook, direction), hour)
        for direction in DIRECTIONS
        if direction in asked
    }
    for direction, side in stances.items():
        for name, request in block.requests.items():
            if request.direction == direction:
                side[name] = replace(side[name], requested_kw=request.power_kw)
        for name, power_kw in block.own_use_kw.get(direction, {}).items():
            side[name] = replace(side[name], own_use_kw=power_kw)
        for name in block.declining.get(direction, ()):
            side[name] = replace(side[name], declines_non_firm=True)
    return stances
