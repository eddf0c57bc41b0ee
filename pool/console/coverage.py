"""How the pool has served over its last days. Reserve that could not be dispatched covered nothing."""

from datetime import date, datetime

import numpy as np
from msgspec import Struct

from rules.book.agenda import Duty
from rules.book.state import Block, Book
from rules.book.tallies import load_following, metered_mw
from rules.calendar import DAY, HOUR, WH_PER_KW_BLOCK, day_of, day_start, utc_text
from rules.record import SIGNS, Direction

COVERAGE_DAYS = 30


class Coverage(Struct):
    # Of settled days: the hours that were metered or had a missed block, and those of them that were covered.
    hours: int = 0
    covered_hours: int = 0
    # Of unsettled days too.
    missed_blocks: int = 0
    missed_wh: int = 0


def recent_coverage(book: Book, direction: Direction, now: datetime) -> Coverage:
    coverage, since = Coverage(), day_of(now, book.zone) - COVERAGE_DAYS * DAY
    for day, record in book.days.items():
        if day < since:
            continue
        missed = {
            start: block
            for start, block in record.blocks.items()
            if (block.dispatch and block.dispatch.missed) or is_given_up(book, start, block)
        }
        coverage.missed_blocks += len(missed)
        coverage.missed_wh += sum(map(_need_kw, missed.values())) * WH_PER_KW_BLOCK
        if record.booking_entry is not None:
            _add_hours(coverage, book, day, direction, list(missed))
    return coverage


def is_given_up(book: Book, start: datetime, block: Block) -> bool:
    """Whether a dispatch was called for, and was set aside."""
    return (
        block.dispatch is None
        and bool(block.requests or block.is_planned)
        and not book.agenda.find(Duty.DISPATCH, utc_text(start))
    )


def _add_hours(
    coverage: Coverage, book: Book, day: date, direction: Direction, missed: list[datetime]
) -> None:
    allocation = book.allocation(day)
    if not (products := load_following(allocation.products, book.rulebook_on(day), direction)):
        return
    shortfall_kw = np.sum(
        [np.array(kw) - 1000 * metered_mw(book, name, day) for name, kw in allocation.forecast_kw.items()],
        axis=0,
    )
    held_kw = np.sum([kw for each in products for kw in each.requirement_kw.values()], axis=0)
    excess_kw = SIGNS[direction] * shortfall_kw - held_kw
    excess_kw[[(start - day_start(day, book.zone)) // HOUR for start in missed]] = np.inf
    coverage.hours += int((~np.isnan(excess_kw)).sum())
    # Half a kW absorbs the rounding of a mean.
    coverage.covered_hours += int((excess_kw < 0.5).sum())


def _need_kw(block: Block) -> int:
    if block.dispatch:
        return sum(sum(flows.unserved_kw.values()) for flows in block.dispatch.flows.values())
    return sum(each.power_kw for each in block.requests.values())
