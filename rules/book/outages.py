"""Nobody is bound by what it could not know, so an outage goes on the record before any overdue work.

1. A block is missed unless its dispatch can be fetched with the least notice.
2. Reserve bought or sold binds only for hours that began after its allocation could be fetched.
3. No deadline falls in an outage, or in the grace that follows it. That is as long as the outage, from an
   hour to a day.
4. A member that has yet to send its forecast has half an hour for it, if the day's first cut-off allows.
5. Nobody is charged for failing to deliver a dispatch that the outage kept from it.
"""

from datetime import date, datetime, timedelta

from msgspec.structs import replace

from rules.book.agenda import Duty
from rules.book.gate import plan_gate
from rules.book.state import Book
from rules.calendar import DAY, HOUR, MINUTE, day_start
from rules.errors import RefusalError
from rules.messages.message import Stamp
from rules.messages.service import Outage
from rules.rulebook.versions import least_notice_minutes

# A daemon that is up does its work within a second or two.
OVERDUE_AFTER = timedelta(seconds=30)
LEAST_GRACE, MOST_GRACE = HOUR, DAY
GATE_GRACE = 30 * MINUTE
# Longer than any deadline that a rulebook can set.
_REMEMBERED = 800 * DAY


def unrecorded_outage(
    book: Book, time: datetime, *, serving: bool = True, was_away: bool = False
) -> Outage | None:
    """The entry that must come next, if any. A coordinator is `serving` if members can reach it."""
    if not (book.time and book.adoptions):
        return None
    is_back = book.down_since or (was_away and book.version > 1)
    if is_overdue(book, time - OVERDUE_AFTER * serving) or (serving and is_back):
        return Outage(book.down_since or book.time, ongoing=not serving)
    return None


def is_overdue(book: Book, due_by: datetime) -> bool:
    """Whether work has been due since this time or before, and nothing has been recorded since."""
    return bool(book.agenda.due_by(due_by)) and book.version > 1 and (book.time or due_by) <= due_by


def take_outage(book: Book, outage: Outage, stamp: Stamp) -> None:
    time = stamp.time
    if outage != unrecorded_outage(book, time, serving=not outage.ongoing, was_away=True):
        raise RefusalError("no-outage", "no work is overdue, or the outage did not begin then")
    # So that a roll call's days are all days on which the pool could have been reached.
    lost = time - max(outage.since, book.outage_recorded or outage.since)
    for call in book.roll_calls.values():
        if call.absent_from > outage.since:
            call.absent_from += lost
    book.down_since, book.outage_recorded = outage.since if outage.ongoing else None, time
    until = time + min(max(time - outage.since, LEAST_GRACE), MOST_GRACE)
    book.outages = [each for each in book.outages if each[1] > time - _REMEMBERED] + [(outage.since, until)]
    _move_deadlines(book, outage.since, until)
    _reopen_gate(book, time)
    _excuse_the_untold(book, outage.since, time)
    if not outage.ongoing:
        for record in book.days.values():
            if record.allocation and record.known_from is None:
                record.known_from = time


def least_notice(book: Book, day: date) -> timedelta:
    """Version 1 has none, but its daemon keeps to the default as far as it can."""
    rules = book.rulebook_on(day).deployment
    stated = rules.least_notice_minutes
    return MINUTE * (stated if isinstance(stated, int) else least_notice_minutes(rules.cutoff_minutes))


def _move_deadlines(book: Book, since: datetime, until: datetime) -> None:
    for task in list(book.agenda.tasks.values()):
        if task.duty in (Duty.SETTLEMENT, Duty.ADJUSTMENT, Duty.STATEMENT) and since < task.due < until:
            book.agenda.add(replace(task, due=until))
    for record in book.days.values():
        if record.disputes_close and since < record.disputes_close < until:
            record.disputes_close = until
    for motion in book.motions.values():
        if since < motion.lapses < until:
            motion.lapses = until


def _reopen_gate(book: Book, time: datetime) -> None:
    day = book.first_open_day(time + GATE_GRACE) - DAY
    if book.last_allocated and day <= book.last_allocated:
        return
    sent = book.days[day].forecasts if day in book.days else {}
    awaited = [name for name in book.members_on(day) if name not in sent and not book.parties[name].revoked]
    if awaited and time + GATE_GRACE < book.cutoff(day_start(day, book.zone)):
        book.day(day).postponed_gate = time + GATE_GRACE
        plan_gate(book)


def _excuse_the_untold(book: Book, since: datetime, time: datetime) -> None:
    for day, record in book.days.items():
        for start, block in record.blocks.items():
            if block.dispatch and since < start - least_notice(book, day) < time:
                members = book.members.items()
                block.untold |= {name for name, each in members if each.acknowledged < block.dispatch_entry}
