"""One member's blocks around the present. A desk asks each second, so nothing here clears a block."""

from datetime import datetime

from participants.protocol.position import OwnBlock, Position
from pool.coordination.declarations import declarations_of
from pool.coordination.live import first_open_block, telemetry_of, unacknowledged_now
from rules.book.agenda import Duty
from rules.book.pricing import block_price
from rules.book.stances import reserves_of
from rules.book.state import Block, Book, OperatingDay
from rules.book.telemetry import fresh_minutes
from rules.calendar import (
    BLOCK,
    HOUR,
    SLOTS_PER_HOUR,
    block_after,
    day_and_hour,
    day_of,
    slot_at,
    slot_start,
    utc_text,
)
from rules.stances import standalone_kw
from rules.telemetry.course import EVE_SLOTS, mean_kw
from rules.telemetry.feed import Feed
from rules.units import kw_from_mw

LOOK_BACK, LOOK_AHEAD = 4 * HOUR, HOUR


def position_of(book: Book, name: str, now: datetime) -> Position:
    first, next_block = block_after(now) - BLOCK - LOOK_BACK, first_open_block(book, now)
    starts = [first + each * BLOCK for each in range((next_block + LOOK_AHEAD - first) // BLOCK)]
    feed, ties = book.members[name].feed, book.rulebook_at(next_block).ties or ()
    return Position(
        time=now,
        next_block=next_block,
        neighbours=tuple(
            sorted({end for tie in ties if name in tie.between for end in tie.between} - {name})
        ),
        declarations=declarations_of(book, name, now),
        blocks=tuple(_own_block(book, name, start, now, is_next=start == next_block) for start in starts),
        telemetry=telemetry_of(book, name, now),
        step_minutes=feed.step_minutes if feed else 0,
        shortfall_kw=_shortfalls_kw(feed, first) if feed else {},
        unacknowledged=tuple(each for each in unacknowledged_now(book, now) if each.concerns(name)),
    )


def _own_block(book: Book, name: str, start: datetime, now: datetime, *, is_next: bool) -> OwnBlock:
    day, hour = day_and_hour(start, book.zone)
    record, feed, cutoff = book.days.get(day, OperatingDay()), book.members[name].feed, book.cutoff(start)
    block, rulebook = record.blocks.get(start, Block()), book.rulebook_on(day)
    is_allocated = record.allocation is not None and name in record.allocation.forecast_kw
    reserves = reserves_of(book, name, day, hour) if is_allocated else {}
    outlook = block.dispatch.outlooks.get(name) if block.dispatch else None
    if is_next and feed and day in feed.tracks:
        outlook = feed.outlook(day, start, now, fresh_minutes(book, day), standalone_kw(reserves))
    return OwnBlock(
        start,
        cutoff,
        reserves,
        block_price(rulebook, book.zone, record, start),
        kw_from_mw(rulebook.deployment.increment_mw or 0),
        rulebook.deployment.ramp_minutes or 0,
        dispatch_entry=block.dispatch_entry or None,
        is_overdue=cutoff <= now and book.agenda.find(Duty.DISPATCH, utc_text(start)) is not None,
        outlook=outlook,
        is_unpriced=is_unpriced(book, start),
    )


def is_unpriced(book: Book, start: datetime) -> bool:
    record = book.days.get(day_of(start, book.zone), OperatingDay())
    return book.rulebook_at(start).price.source == "index" and start not in record.index_cents


def _shortfalls_kw(feed: Feed, since: datetime) -> dict[datetime, int]:
    """Against the hourly forecast, as outlooks are, although a track keeps them against its smooth course."""
    shortfalls_kw, first = {}, slot_at(since)
    for track in feed.tracks.values():
        course = track.course
        for slot in range(max(0, first - course.first_slot), course.slots):
            if (deviation_kw := track.slots_kw[EVE_SLOTS + slot]) is not None:
                step = track.step_slots[(EVE_SLOTS + slot) // SLOTS_PER_HOUR]
                output_kw = mean_kw(course.output, slot - slot % step, step) - deviation_kw
                forecast_kw = course.forecast_kw(slot // SLOTS_PER_HOUR)
                shortfalls_kw[slot_start(course.first_slot + slot)] = forecast_kw - output_kw
    return dict(sorted(shortfalls_kw.items()))
