"""How each member takes part by telemetry: now, and over the last days."""

from collections import Counter, defaultdict
from datetime import date, datetime
from typing import NamedTuple

from rules.book.dispatching import OPTED_OUT_MINUTES
from rules.book.state import Book
from rules.book.telemetry import fresh_minutes
from rules.calendar import BLOCK, DAY, WH_PER_KW_BLOCK, block_after, day_of, days_from, slot_start
from rules.messages.computed import Dispatch

RECORD_DAYS = 7


class Live(NamedTuple):
    # A state of telemetry, or "none" for a member that sends none.
    state: str
    read_until: datetime | None
    age_minutes: int | None
    # In this block and the next; None without a dispatch.
    interchanges_kw: list[int | None]
    # The latest dispatches that move it, and that it has yet to take in.
    unacknowledged: list[int]


def live_members(book: Book, now: datetime) -> dict[str, Live]:
    """Empty until the pool has adopted telemetry."""
    today, live = day_of(now, book.zone), {}
    dispatches = [_dispatch_at(book, start) for start in (block_after(now) - BLOCK, block_after(now))]
    for name in book.members_on(max(today, book.adoptions[0].first_day)) if book.version > 1 else ():
        member = book.members[name]
        feed = member.feed if member.feed and member.feed.age_minutes(now) < OPTED_OUT_MINUTES else None
        live[name] = Live(
            feed.state_at(now, fresh_minutes(book, today)) if feed else "none",
            slot_start(feed.read_until) if feed else None,
            feed.age_minutes(now) if feed else None,
            [each.interchange_kw(name) if each else None for each in dispatches],
            [index for index, _ in member.unacknowledged],
        )
    return live


def recent_dispatches(book: Book, today: date) -> list[Dispatch]:
    """Those under version 2 in the last days, today included."""
    return [
        block.dispatch
        for day in days_from(today - (RECORD_DAYS - 1) * DAY, today)
        if day in book.days and book.rulebook_on(day).version > 1
        for block in book.days[day].blocks.values()
        if block.dispatch
    ]


def records_of(dispatches: list[Dispatch]) -> dict[str, Counter[str]]:
    """By member: its blocks by the state of its telemetry, those as firm-only, and its energy."""
    records = defaultdict[str, Counter[str]](Counter)
    for dispatch in dispatches:
        for name, outlook in dispatch.outlooks.items():
            records[name][outlook.state] += 1
        for name in dispatch.firm_only:
            records[name]["firm_only"] += 1
        for name in {name for flows in dispatch.flows.values() for name in flows.members()}:
            net_kw = dispatch.interchange_kw(name)
            unserved_kw = sum(flows.unserved_kw.get(name, 0) for flows in dispatch.flows.values())
            records[name]["imported_wh" if net_kw > 0 else "exported_wh"] += abs(net_kw) * WH_PER_KW_BLOCK
            records[name]["unserved_wh"] += unserved_kw * WH_PER_KW_BLOCK
    return dict(sorted(records.items()))


def _dispatch_at(book: Book, start: datetime) -> Dispatch | None:
    record = book.days.get(day_of(start, book.zone))
    return record.blocks[start].dispatch if record and start in record.blocks else None
