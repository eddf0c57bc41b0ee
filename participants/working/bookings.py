"""The workings of a settlement or adjustment, from the book as it stands just after that entry."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date

import msgspec
from msgspec.structs import replace

from participants.protocol.papers import Working
from participants.working import charges, fees, trades
from rules.book.assessment import cleared_on
from rules.book.state import Book
from rules.messages.computed import Adjustment, Settlement, Transaction
from rules.settlement.transactions import substance_of, undone_by

Booking = Settlement | Adjustment
Workings = Sequence[Working | None]


def workings_of(book: Book, booking: Booking) -> list[Working | None]:
    """In the order of its transactions. A reversal has none of its own: `with_reversals` finds it."""
    found = defaultdict[bytes, list[Working]](list)
    for transaction, working in _worked(book, booking.day):
        found[msgspec.json.encode(transaction)].append(working)
    return [
        alike.pop(0) if (alike := found.get(msgspec.json.encode(each))) else None
        for each in booking.transactions
    ]


def with_reversals(
    booking: Booking, own: Workings, earlier: Iterable[tuple[int, Booking, Workings]]
) -> list[Working | None]:
    """Each reversal takes the working of what it undoes. `earlier` has the day's bookings, oldest first."""
    workings = [*own, *[None] * (len(booking.transactions) - len(own))]
    if not any(each.reversal for each in booking.transactions):
        return workings
    booked: dict[bytes, Working] = {}
    for index, other, theirs in earlier:
        for transaction, working in zip(other.transactions, theirs, strict=False):
            if working:
                booked |= dict.fromkeys(_keys(transaction), replace(working, booked_in=index))
    return [
        next(filter(None, map(booked.get, _keys(undone_by(each)))), None) if each.reversal else working
        for each, working in zip(booking.transactions, workings, strict=False)
    ]


def _keys(transaction: Transaction) -> tuple[bytes, bytes]:
    """Under version 1, a reversal may cite newer sources for the same figures."""
    return msgspec.json.encode(transaction), substance_of(transaction)


def _worked(book: Book, day: date) -> Iterator[tuple[Transaction, Working]]:
    cleared = cleared_on(book, day)
    yield from trades.energy_worked(book, day, cleared)
    yield from charges.charges_worked(book, day, cleared)
    yield from trades.holding_worked(book, day)
    yield from fees.fees_worked(book, day, cleared)
    yield from fees.compensations_worked(book, day)
