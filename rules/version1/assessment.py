"""A day's charges."""

from collections.abc import Iterator
from datetime import date, datetime
from itertools import groupby

from msgspec.structs import asdict

from rules.book.state import Book
from rules.calendar import HOUR, day_start
from rules.messages.computed import Transaction
from rules.record import DIRECTIONS, Direction
from rules.settlement.charges import Cleared
from rules.version1.charges import Declared, charges
from rules.version1.dispatching import stances_in
from rules.version1.meters import Meters


def charges_on(book: Book, day: date, cleared: dict[datetime, Cleared]) -> Iterator[Transaction]:
    midnight, meters = day_start(day, book.zone), Meters(book, day)
    for hour, group in groupby(cleared.items(), lambda each: (each[0] - midnight) // HOUR):
        in_hour = [
            Declared(**asdict(block), stances=stances_in(book, start, book.days[day].blocks[start]))
            for start, block in group
        ]
        for direction in DIRECTIONS:
            blocks = [block for block in in_hour if direction in block.flows]
            read = {
                name: meters.read(name, hour, direction, blocks[0].stances[direction][name].held_kw)
                for name in sorted({name for block in blocks for name in _chargeable(block, direction)})
            }
            for name in read:
                yield from charges(
                    midnight + hour * HOUR, direction, blocks, name, read, book.rulebook_on(day)
                )


def _chargeable(block: Declared, direction: Direction) -> Iterator[str]:
    """Those who did more than supply what they were told to."""
    yield from block.delivered[direction].failed_firm_kw
    yield from [
        name for name, each in block.stances[direction].items() if each.requested_kw or each.own_use_kw
    ]
    yield from block.rooms_uncut
