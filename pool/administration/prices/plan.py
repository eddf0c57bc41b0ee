"""From a file's prices to the messages that they would become, with all that the administrator should know first."""

from datetime import date, datetime
from typing import NamedTuple

from participants.agent.price_days import prices_by_day
from participants.errors import UsageError
from participants.readers.prices import PriceSeries
from pool.administration.prices.index import Index, hours_text, index_in, posted_index
from pool.administration.prices.plausibility import Context, PriceDay, warnings_about
from rules.book.settling import is_open_for_prices, require_open_for_prices
from rules.book.state import Book
from rules.calendar import days_from
from rules.messages.money import Prices
from rules.units import amount


class Posting(NamedTuple):
    prices: Prices
    summary: str
    # The entry since which the pool has held these very prices. They are then not sent again.
    held_in: int | None


class Plan(NamedTuple):
    postings: list[Posting]
    notices: list[str]
    # What looks wrong. The rules would admit it, so it is the administrator's to judge.
    warnings: list[str]


def plan_prices(book: Book, now: datetime, series: PriceSeries, only: date | None = None) -> Plan:
    """If none of the file's days is open, this raises the refusal that the last would get."""
    in_file = {each.day: each for each in prices_by_day(series, book.zone)}
    indexes = {day: index for day, each in in_file.items() if (index := index_in(each, book.zone))}
    if not (wanted := [day for day in indexes if only in (None, day)]):
        raise UsageError(f"the file has no price for {only or 'any whole block of 15 minutes'}")
    if not (open_days := [day for day in wanted if is_open_for_prices(book, day, now)]):
        require_open_for_prices(book, wanted[-1], now)
    posted, currency = posted_index(book), book.rulebook_on(open_days[0]).currency
    postings = [
        Posting(in_file[day], _summary(day, indexes[day], currency), _held_in(book, day, indexes[day]))
        for day in open_days
    ]
    changing = {each.prices.day for each in postings if each.held_in is None}
    skipped = {
        day
        for day in days_from(open_days[0], open_days[-1])
        if day not in indexes and day not in posted and is_open_for_prices(book, day, now)
    }
    judged = [
        PriceDay(
            day,
            indexes.get(day, {}),
            posted.get(day, {}),
            book.rulebook_on(day).price,
            day in book.days and book.days[day].booking_entry is not None,
        )
        for day in sorted(changing | skipped)
    ]
    context = Context(
        book.zone,
        now,
        {start: cents for index in indexes.values() for start, cents in index.items()},
        indexes,
        {day: index for day, index in posted.items() if day not in changing},
    )
    left_out = sorted(set(wanted) - set(open_days))
    return Plan(postings, [_left_out_text(left_out)] if left_out else [], warnings_about(judged, context))


def posted_text(posting: Posting, entry: int | None) -> str:
    if entry is None:
        return f"Would post {posting.summary}."
    return f"{'Posted' if posting.held_in is None else 'Already posted'} {posting.summary}: entry {entry}."


def _held_in(book: Book, day: date, index: Index) -> int | None:
    held = book.days[day].index_cents if day in book.days else {}
    if all(start in held and held[start][0] == cents for start, cents in index.items()):
        return max(held[start][1] for start in index)
    return None


def _summary(day: date, index: Index, currency: str) -> str:
    prices = index.values()
    low, high, mean = (amount(each) for each in (min(prices), max(prices), round(sum(prices) / len(prices))))
    return f"prices for {day} ({hours_text(len(index))}, {low:,} to {high:,} {currency}/MWh, mean {mean:,})"


def _left_out_text(days: list[date]) -> str:
    if len(days) == 1:
        return f"Left out {days[0]}, which is not open for prices."
    return f"Left out {len(days):,} days that are not open for prices, between {days[0]} and {days[-1]}."
