"""What is out of the ordinary in the pool, as the status tells it."""

from collections import defaultdict
from datetime import date, datetime

from participants.protocol.replies import (
    DelegateStatus,
    NearLimit,
    OpenRollCall,
    RecentOutage,
    SetAside,
    WaitingReport,
)
from rules.book.agenda import Duty
from rules.book.delegates import delegates_of
from rules.book.deliveries import contests_on, opposing_in
from rules.book.meters import counted_resources
from rules.book.quotas import used_today
from rules.book.state import Block, Book
from rules.calendar import BLOCK, DAY, hours_in, utc_text
from rules.messages.computed import Dispatch, Flows
from rules.messages.message import COORDINATOR
from rules.record import DIRECTIONS, Direction, Resource

# From the end of its grace.
OUTAGE_SHOWN_FOR = 2 * DAY
# Of outages, and of failures that are not tried again.
MOST_SHOWN = 5
NEAR_LIMIT_PERCENT = 80


def open_roll_calls(book: Book) -> tuple[OpenRollCall, ...]:
    return tuple(
        OpenRollCall(each.entry, name, each.author, each.reason, each.absent_from)
        for name, each in book.roll_calls.items()
    )


def set_aside(book: Book) -> tuple[SetAside, ...]:
    # By the agenda, since an outage moves a retry.
    due = {task: book.agenda.tasks[task].due for task in book.setbacks.keys() & book.agenda.tasks.keys()}
    tasks = [
        SetAside(
            task, each.entry, each.time, each.reason, each.count, each.retry and due.get(task, each.retry)
        )
        for task, each in book.setbacks.items()
    ]
    return (
        *(each for each in tasks if each.retry),
        *[each for each in tasks if not each.retry][-MOST_SHOWN:],
    )


def recent_outages(book: Book, now: datetime) -> tuple[RecentOutage, ...]:
    # An outage that goes on has several entries, and the last one holds.
    return tuple(
        RecentOutage(since, until, since == book.down_since)
        for since, until in dict(book.outages).items()
        if now < until + OUTAGE_SHOWN_FOR or since == book.down_since
    )[-MOST_SHOWN:]


def waiting_reports(book: Book, now: datetime) -> tuple[WaitingReport, ...]:
    disputed = {case.dispute.day for case in book.disputes.values()}
    contested = {entry: dispute for day in disputed for entry, dispute in contests_on(book, day).items()}
    reports, to_answer = {}, defaultdict[tuple[date, int], set[str]](set)
    for day, record in book.days.items():
        for block in record.blocks.values():
            for each in block.reports:
                if each.answer_by:
                    reports[day, each.entry] = each, book.allowing_for_outages(each.answer_by)
                    to_answer[day, each.entry].update(opposing_in(block, each))
    waiting = []
    for (day, entry), (report, answer_by) in sorted(reports.items()):
        if now < answer_by or entry in contested:
            said, others = report.delivery, tuple(sorted(to_answer[day, entry]))
            what = said.supplier, said.direction, said.start, said.start + said.blocks * BLOCK, said.power_kw
            answer = answer_by, contested.get(entry), others
            waiting.append(WaitingReport(entry, day, report.author, *what, *answer, to=said.to or None))
    return tuple(waiting)


def near_limits(book: Book, now: datetime) -> tuple[NearLimit, ...]:
    return tuple(
        NearLimit(quota.party, quota.kind, sent, quota.limit, quota.delegate)
        for quota, sent in used_today(book, now)
        if quota.party != COORDINATOR and 100 * sent >= NEAR_LIMIT_PERCENT * quota.limit
    )


def delegates_status(book: Book, party: str, now: datetime) -> tuple[DelegateStatus, ...]:
    return tuple(
        DelegateStatus(name, each.key, each.scopes, each.expires, each.state_at(now), each.entry)
        for name, each in sorted(delegates_of(book, party).items())
    )


def given_up_on(book: Book, day: date) -> tuple[Dispatch, ...]:
    """Blocks whose dispatch was called for and set aside, each as if it had been missed."""
    return tuple(
        Dispatch(start, True, {way: flows for way in DIRECTIONS if (flows := _unserved(block, way))})
        for start, block in sorted(book.days[day].blocks.items() if day in book.days else ())
        if block.dispatch is None
        and (block.requests or block.is_planned)
        and not book.agenda.find(Duty.DISPATCH, utc_text(start))
    )


def _unserved(block: Block, direction: Direction) -> Flows | None:
    requested_kw = {
        name: each.power_kw for name, each in block.requests.items() if each.direction == direction
    }
    return Flows(requested_kw, {}, {}, requested_kw, {}, {}) if requested_kw else None


def readings_due(book: Book, day: date) -> datetime:
    """When the day is settled, which is after its deadline if that was set aside."""
    settlement = book.agenda.find(Duty.SETTLEMENT, day.isoformat())
    return settlement.due if settlement else book.metering_deadline(day)


def settled_unread(book: Book, name: str, now: datetime) -> dict[date, datetime]:
    """The settled days that lack a reading of the member's and can still be revised, each with its deadline."""
    return {
        day: deadline
        for day, record in sorted(book.days.items())
        if record.booking_entry is not None and missing_hours(book, name, day)
        if now < (deadline := book.revision_deadline(day))
    }


def missing_hours(book: Book, name: str, day: date) -> dict[Resource, int]:
    """For each resource that the member's shortfall counts, the hours that lack a reading or part of one."""
    record, hours = book.days[day], hours_in(day, book.zone)
    if record.allocation is None or name not in record.allocation.forecast_kw:
        return {}
    read_kw = record.actuals[name].power_kw if name in record.actuals else {}
    missing = {}
    for resource in counted_resources(book, name, day):
        readings = read_kw.get(resource) or (None,) * hours
        if None in readings:
            missing[resource] = len(
                {at * hours // len(readings) for at, kw in enumerate(readings) if kw is None}
            )
    return missing
