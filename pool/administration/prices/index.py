"""Prices block by block, as a file gives them and as the pool holds them."""

from collections.abc import Mapping
from datetime import date, datetime
from typing import NamedTuple

from pool.coordination.affairs import readings_due
from rules.book.settling import is_open_for_prices
from rules.book.state import Book
from rules.calendar import BLOCK, day_end, day_of, day_start, local_text
from rules.messages.money import Prices
from rules.zones import Zone

# In cents per MWh, by the block's start, in time order.
Index = Mapping[datetime, int]


class PricesDue(NamedTuple):
    day: date
    missing_blocks: int
    # When the day is settled; or if it is already, when it closes to prices.
    due: datetime
    is_settled: bool

    def text(self, zone: Zone) -> str:
        lacks, due = (
            f"{self.day} lacks {hours_text(self.missing_blocks)} of prices",
            local_text(self.due, zone),
        )
        if self.is_settled:
            return f"{lacks}, and was SETTLED at the fallback. Prices posted by {due} bring an adjustment"
        return f"{lacks}. Any still missing at {due} settle at the fallback"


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
    """The days that have ended without all of their index, for as long as it can be posted."""
    return [
        PricesDue(day, missing, readings_due(book, day), is_settled=False)
        if record.booking_entry is None
        else PricesDue(day, missing, book.revision_deadline(day), is_settled=True)
        for day, record in sorted(book.days.items())
        if day < day_of(now, book.zone) and record.allocation and is_open_for_prices(book, day, now)
        if (missing := len(blocks_of(day, book.zone)) - len(record.index_cents))
    ]


def hours_text(blocks: int) -> str:
    return f"{blocks / 4:g} h"
