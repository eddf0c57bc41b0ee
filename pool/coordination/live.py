"""How each member's telemetry stands, and which dispatches await an acknowledgement that others depend on."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime

from participants.protocol.replies import Live, Standing, TelemetryStatus, Unacknowledged
from rules.book.dispatching import OPTED_OUT_MINUTES
from rules.book.meters import counted_resources
from rules.book.state import Book
from rules.book.telemetry import fresh_minutes
from rules.calendar import BLOCK, block_after, block_number, day_of, slot_start
from rules.messages.computed import Dispatch

# Of the time from cut-off to block. By default that leaves room for the next readings to carry the
# acknowledgement, and six minutes for the recipient to act on its absence.
ACKNOWLEDGE_WITHIN_SHARE = 0.7


def live_status(book: Book, now: datetime) -> Live | None:
    if book.version == 1:
        return None
    start = first_open_block(book, now)
    return Live(
        first_day=next(each.first_day for each in book.adoptions if each.rulebook.version > 1),
        next_block=start,
        next_cutoff=book.cutoff(start),
        fresh_minutes=fresh_minutes(book, day_of(start, book.zone)),
        last_block_dispatched=_dispatch_at(book, start - BLOCK) is not None,
        members={name: own for name in sorted(book.members) if (own := telemetry_of(book, name, now))},
        unacknowledged=tuple(unacknowledged_now(book, now)),
    )


def first_open_block(book: Book, now: datetime) -> datetime:
    start = block_after(now)
    while book.cutoff(start) <= now:
        start += BLOCK
    return start


def unacknowledged_now(book: Book, now: datetime) -> Iterator[Unacknowledged]:
    """In blocks that are not over."""
    for day in sorted({day_of(time, book.zone) for time in (now, first_open_block(book, now))}):
        yield from unacknowledged_on(book, day, since=now - BLOCK)


def unacknowledged_on(book: Book, day: date, since: datetime | None = None) -> Iterator[Unacknowledged]:
    """In the day's blocks, or in those that start after `since`."""
    if day not in book.days or book.rulebook_on(day).version == 1:
        return
    for start, block in sorted(book.days[day].blocks.items()):
        if block.dispatch is None or (since and start <= since):
            continue
        due = book.cutoff(start) + (start - book.cutoff(start)) * ACKNOWLEDGE_WITHIN_SHARE
        for each in _depended_on(block.dispatch, block.dispatch_entry, due):
            if book.members[each.supplier].acknowledged < each.entry:
                yield each


def _depended_on(dispatch: Dispatch, entry: int, due: datetime) -> Iterator[Unacknowledged]:
    """Each supplier, and each member that energy passes through."""
    passed_for, partners = defaultdict[str, set[str]](set), defaultdict[str, set[str]](set)
    for source, *between, sink in (each.path for each in dispatch.schedules):
        partners[source].add(sink)
        partners[sink].add(source)
        for name in between:
            passed_for[name] |= {source, sink}
    supplies: dict[str, tuple[int, tuple[str, ...]]] = {}
    for flows in dispatch.flows.values():
        everyone = tuple(name for name in flows.recipients() if flows.received_kw(name))
        for name in flows.suppliers():
            # With ties, only those at the far end of its schedules would go without.
            supplies[name] = (
                flows.supplied_kw(name),
                tuple(sorted(partners[name])) if dispatch.ties_kw else everyone,
            )
    for name in (*supplies, *sorted(passed_for.keys() - supplies.keys())):
        supplied_kw, recipients = supplies.get(name, (0, ()))
        passing = dispatch.passed_on_kw(name), tuple(sorted(passed_for[name]))
        yield Unacknowledged(entry, dispatch.start, name, supplied_kw, recipients, due, *passing)


def _dispatch_at(book: Book, start: datetime) -> Dispatch | None:
    record = book.days.get(day_of(start, book.zone))
    return record.blocks[start].dispatch if record and start in record.blocks else None


def telemetry_of(book: Book, name: str, now: datetime) -> TelemetryStatus | None:
    """None under version 1 of the rules, and for a member that has left."""
    member, today, start = book.members[name], day_of(now, book.zone), first_open_block(book, now)
    if book.version == 1 or today > (member.last_day or today):
        return None
    last = _dispatch_at(book, start - BLOCK)
    capacity_kw = {resource: kw for resource, kw in member.terms_on(today).capacity_kw().items() if kw}
    allocation = book.days[today].allocation if today in book.days else None
    is_allocated = allocation is not None and name in allocation.forecast_kw
    recorded = last.outlooks.get(name) if last else None
    return TelemetryStatus(
        state=recorded.state if recorded else _state_for(book, name, start - BLOCK),
        next_state=_state_for(book, name, start),
        read_until=slot_start(member.feed.read_until) if member.feed else None,
        resources=tuple(counted_resources(book, name, today) if is_allocated else capacity_kw),
        capacity_kw=capacity_kw,
        firm_only=not member.offers.suffice(block_number(start), offering=True),
        to_acknowledge=tuple(index for index, _ in member.unacknowledged),
    )


def _state_for(book: Book, name: str, start: datetime) -> Standing:
    """From the readings in hand. Those that ended after the cut-off are taken as of their own end."""
    feed, day = book.members[name].feed, day_of(start, book.zone)
    if feed is None or feed.age_minutes(book.cutoff(start)) >= OPTED_OUT_MINUTES:
        return "absent"
    time, minutes = max(book.cutoff(start), slot_start(feed.read_until)), fresh_minutes(book, day)
    if day not in feed.tracks or time > book.cutoff(start):
        return feed.state_at(time, minutes)
    return feed.outlook(day, start, time, minutes, standalone_kw=0).state
