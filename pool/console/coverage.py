"""How the pool has served over its last days. Reserve that could not be dispatched covered nothing."""

from collections.abc import Iterable
from datetime import date, datetime

from msgspec import Struct

from participants.agent.agent import Logged
from pool.coordination.affairs import given_up_on
from rules.book.meters import metered_shortfalls_kw
from rules.book.state import Book
from rules.book.tallies import load_following
from rules.calendar import BLOCK, BLOCKS_PER_HOUR, DAY, HOUR, WH_PER_KW_BLOCK, day_of, day_start, hours_in
from rules.messages.service import Outage
from rules.record import SIGNS, Direction

COVERAGE_DAYS = 30


class Coverage(Struct):
    days: int
    # Of settled days: the hours that were metered or had a missed block, and those of them that were covered.
    hours: int = 0
    covered_hours: int = 0
    # Of unsettled days too.
    missed_blocks: int = 0
    missed_wh: int = 0


def recent_coverage(
    book: Book, direction: Direction, now: datetime, outages: Iterable[Logged[Outage]]
) -> Coverage:
    today = day_of(now, book.zone)
    # The book may forget a day that can no longer be revised.
    days = min(COVERAGE_DAYS, book.rulebook_on(today).settlement.revision_days)
    records = {day: record for day, record in book.days.items() if day >= today - days * DAY}
    made = (each.dispatch for record in records.values() for each in record.blocks.values())
    missed = [each for each in made if each and each.missed]
    missed += [each for day in records for each in given_up_on(book, day)]
    starts = _with_rest_of_outages({each.start for each in missed}, outages)
    unserved_kw = sum(sum(flows.unserved_kw.values()) for each in missed for flows in each.flows.values())
    coverage = Coverage(days, missed_blocks=len(starts), missed_wh=unserved_kw * WH_PER_KW_BLOCK)
    for day, record in records.items():
        if record.booking_entry is not None:
            midnight = day_start(day, book.zone)
            _add_hours(coverage, book, day, direction, {(start - midnight) // HOUR for start in starts})
    return coverage


def _with_rest_of_outages(missed: set[datetime], outages: Iterable[Logged[Outage]]) -> set[datetime]:
    """Nobody can call for a dispatch while the pool is down, so only an outage's first blocks have entries."""
    starts = set(missed)
    for outage in outages:
        if first := min((each for each in missed if outage.body.since < each < outage.time), default=None):
            starts.update(first + block * BLOCK for block in range(-((first - outage.time) // BLOCK)))
    return starts


def _add_hours(coverage: Coverage, book: Book, day: date, direction: Direction, missed: set[int]) -> None:
    """By the shortfall that charges go by, so with load where the reserve was sized on it."""
    allocation = book.allocation(day)
    if not (products := load_following(allocation.products, book.rulebook_on(day), direction)):
        return
    shortfalls_kw = [metered_shortfalls_kw(book, name, day) for name in allocation.forecast_kw]
    for hour in range(hours_in(day, book.zone)):
        blocks = slice(hour * BLOCKS_PER_HOUR, (hour + 1) * BLOCKS_PER_HOUR)
        read_kw = [kw for each in shortfalls_kw for kw in each[blocks]]
        if hour in missed:
            coverage.hours += 1
        elif None not in read_kw:
            held_kw = sum(kw[hour] for each in products for kw in each.requirement_kw.values())
            coverage.hours += 1
            coverage.covered_hours += (
                SIGNS[direction] * sum(filter(None, read_kw)) <= held_kw * BLOCKS_PER_HOUR
            )
