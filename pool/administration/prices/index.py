"""Prices block by block, as a file gives them and as the pool holds them."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import NamedTuple

from pool.coordination.affairs import readings_due
from rules.book.state import Book
from rules.calendar import BLOCK, day_end, day_of, day_start, local_text
from rules.messages.money import Prices
from rules.zones import Zone

# In cents per MWh, by the block's start, in time order.
Index = Mapping[datetime, int]


class PricesDue(NamedTuple):
    day: date
    missing_blocks: int
    # When the day is settled.
    due: datetime

    def text(self, zone: Zone) -> str:
        return (
            f"{self.day} lacks {hours_text(self.missing_blocks)} of prices. Any still missing at "
            f"{local_text(self.due, zone)} settle at the fallback"
        )


def blocks_of(day: date, zone: Zone) -> list[datetime]:
    midnight = day_start(day, zone)
    return [midnight + at * BLOCK for at in range((day_end(day, zone) - midnight) // BLOCK)]


def index_in(prices: Prices, zone: Zone) -> Index:
    return {
        start: cents
        for at, start in enumerate(blocks_of(prices.day, zone))
        if (cents := prices.cents_per_mwh[at * 15 // prices.step_minutes]) is not None
    }


def posted_index(book: Book) -> dict[date, Index]:
    """Of the days that the book still holds, which reach back to the deadline for revisions."""
    return {
        day: {start: cents for start, (cents, _) in sorted(record.index_cents.items())}
        for day, record in sorted(book.days.items())
        if record.index_cents
    }


def prices_due(book: Book, now: datetime) -> list[PricesDue]:
    """The days that have ended and await their settlement without all of their index."""
    return [
        PricesDue(day, missing, readings_due(book, day))
        for day, record in sorted(book.days.items())
        if day < day_of(now, book.zone) and record.allocation and record.booking_entry is None
        if book.rulebook_on(day).price.source == "index"
        if (missing := len(blocks_of(day, book.zone)) - len(record.index_cents))
    ]


def hours_text(blocks: int) -> str:
    return f"{blocks / 4:g} h"
