"""Settle a day once its meter readings are due, and adjust it when what it rested on changes."""

from datetime import date, datetime
from itertools import accumulate

import msgspec

from rules.book.accounts import post, statement_due
from rules.book.agenda import Duty, Task
from rules.book.assessment import assess
from rules.book.deliveries import await_answers_at_new_prices, close_answers, next_to_count
from rules.book.guards import require_plausible, require_revisable, require_within_horizon
from rules.book.state import Book, OperatingDay
from rules.book.tallies import tally_day
from rules.calendar import BLOCK, DAY, day_end, day_of, day_start, hours_in
from rules.errors import InvariantError, RefusalError
from rules.messages.computed import Adjustment, Settlement, Transaction
from rules.messages.message import ADMINISTRATOR, Stamp
from rules.messages.money import Prices
from rules.record import Record
from rules.settlement.transactions import corrected, corrections

# A booking of this size goes on in an adjustment, so that no entry can outgrow the ledger's limit.
FULL_BYTES = 16 * 1024 * 1024


def take_prices(book: Book, prices: Prices, stamp: Stamp) -> None:
    day = prices.day
    require_open_for_prices(book, day, stamp.time)
    hours, blocks_per_price = hours_in(day, book.zone), prices.step_minutes // 15
    if len(prices.cents_per_mwh) != (expected := hours * 60 // prices.step_minutes):
        raise RefusalError("wrong-length", f"{day} needs {expected} prices, not {len(prices.cents_per_mwh)}")
    index_cents, midnight = book.day(day).index_cents, day_start(day, book.zone)
    for block in range(expected * blocks_per_price):
        if (cents := prices.cents_per_mwh[block // blocks_per_price]) is not None:
            index_cents[midnight + block * BLOCK] = cents, stamp.index
    await_answers_at_new_prices(book, day, stamp.time)
    reconsider(book, day, stamp)


def is_open_for_prices(book: Book, day: date, time: datetime) -> bool:
    try:
        require_open_for_prices(book, day, time)
    except RefusalError:
        return False
    return True


def reconsider(book: Book, day: date, stamp: Stamp) -> None:
    """Call for an adjustment if the day is settled. Members' revisions are gathered until midnight."""
    record = book.days[day]
    if record.booking_entry is None:
        return
    if book.version > 1 and stamp.author != ADMINISTRATOR:
        _plan_adjustment(book, day, _midnight_after(book, stamp.time), stamp.index)
    elif corrections(record.transactions, assess(book, day)):
        _plan_adjustment(book, day, stamp.time, stamp.index)
    else:
        _await_answers(book, day, stamp.time)


def compute_settlement(book: Book, task: Task, time: datetime, claimed: Record | None) -> Settlement:
    day = date.fromisoformat(task.subject)
    close_answers(book, day, time)
    return Settlement(day, _first_part(book, assess(book, day)))


def compute_adjustment(book: Book, task: Task, time: datetime, claimed: Record | None) -> Adjustment:
    day = date.fromisoformat(task.subject)
    record = book.days[day]
    if record.booking_entry is None:
        raise InvariantError(f"{day} is not settled")
    close_answers(book, day, time)
    made = _first_part(book, corrections(record.transactions, assess(book, day)))
    return Adjustment(day, record.booking_entry, record.cause_entry, made)


def record_settlement(book: Book, settlement: Settlement, stamp: Stamp) -> None:
    record = book.days[settlement.day]
    record.transactions, record.solar_kw = settlement.transactions, {}
    tally_day(book, settlement.day)
    _book(book, settlement, stamp, list(book.allocation(settlement.day).forecast_kw))
    _plan_what_is_left(book, settlement, stamp)
    _forget_closed_days(book, settlement.day, stamp.time)


def record_adjustment(book: Book, adjustment: Adjustment, stamp: Stamp) -> None:
    """Revisions that come to nothing leave an empty one, which reopens nothing."""
    record, made = book.days[adjustment.day], adjustment.transactions
    record.transactions = (
        assess(book, adjustment.day) if book.version == 1 else corrected(record.transactions, made)
    )
    if made:
        _book(book, adjustment, stamp, [])
    _plan_what_is_left(book, adjustment, stamp)


def _first_part(book: Book, transactions: tuple[Transaction, ...]) -> tuple[Transaction, ...]:
    """As many as fill one entry."""
    sizes = accumulate(len(msgspec.json.encode(each)) for each in transactions) if book.version > 1 else ()
    return transactions[: next((count for count, size in enumerate(sizes, 1) if size >= FULL_BYTES), None)]


def _plan_what_is_left(book: Book, booking: Settlement | Adjustment, stamp: Stamp) -> None:
    """The rest of a booking that filled its entry, or a report that still waits for its answer."""
    if book.version == 1:
        return
    if sum(len(msgspec.json.encode(each)) for each in booking.transactions) >= FULL_BYTES:
        _plan_adjustment(book, booking.day, stamp.time, stamp.index)
    else:
        _await_answers(book, booking.day, stamp.time)


def _await_answers(book: Book, day: date, time: datetime) -> None:
    if (report := next_to_count(book, day)) and report.answer_by:
        _plan_adjustment(book, day, _midnight_after(book, max(report.answer_by, time)), report.entry)


def _plan_adjustment(book: Book, day: date, due: datetime, cause_entry: int) -> None:
    planned = book.agenda.find(Duty.ADJUSTMENT, day.isoformat())
    if planned is None or due <= planned.due:
        book.days[day].cause_entry = cause_entry
        book.agenda.add(Task(due, Duty.ADJUSTMENT, day.isoformat()))


def _midnight_after(book: Book, time: datetime) -> datetime:
    return book.allowing_for_outages(day_end(day_of(time, book.zone), book.zone))


def require_open_for_prices(book: Book, day: date, time: datetime) -> None:
    require_plausible(day)
    if book.rulebook_on(day).price.source != "index":
        raise RefusalError("no-index", f"the rulebook sets the price for {day}, so no index is posted")
    if day < (first_day := book.adoptions[0].first_day):
        raise RefusalError("bad-day", f"{day} is before the pool's first day, {first_day}")
    require_revisable(book, day, time, "prices")
    require_within_horizon(book, day, time)


def _book(book: Book, booking: Settlement | Adjustment, stamp: Stamp, billed: list[str]) -> None:
    record, day = book.days[booking.day], booking.day
    billed_on = post(book, day, booking.transactions, stamp, billed)
    record.booking_entry = stamp.index
    # Under version 1, disputes of a late adjustment may close before any statement has shown it.
    stated = statement_due(book, billed_on if book.version > 1 else day)
    record.disputes_close = max(stamp.time, stated) + book.rulebook_on(day).settlement.dispute_days * DAY


def _forget_closed_days(book: Book, before: date, time: datetime) -> None:
    disputed = {case.dispute.day for case in book.disputes.values()}
    closed = {
        day
        for day, record in book.days.items()
        if day < before and day not in disputed and _is_closed(book, day, record, time)
    }
    for day in sorted(closed):
        # Under version 2, a day's charges rest on the meter readings of the evening before too.
        after = day + DAY
        if after in closed or after not in book.days or book.rulebook_on(after).version == 1:
            del book.days[day]
            for member in book.members.values():
                if member.feed:
                    member.feed.tracks.pop(day, None)


def _is_closed(book: Book, day: date, record: OperatingDay, time: datetime) -> bool:
    if record.allocation and (record.disputes_close is None or time < record.disputes_close):
        return False
    if book.agenda.find(Duty.ADJUSTMENT, day.isoformat()) and book.version > 1:
        return False
    return time >= book.revision_deadline(day)
