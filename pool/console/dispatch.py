"""One block: where each member stood, what it was told, and why."""

from datetime import date, datetime
from itertools import takewhile

from participants.auditor.readings import RecentTelemetry
from participants.auditor.reasons.block import reasons_in
from participants.auditor.reasons.phrases import LEVELLING_TERMS
from pool.console.visit import Visit
from pool.coordination.live import unacknowledged_on
from pool.coordination.records import decoded
from rules.book.state import Book
from rules.calendar import HOUR, MINUTE, day_of
from rules.messages.computed import Dispatch
from rules.messages.message import KINDS, Stamp
from rules.messages.series import Telemetry


def dispatch_values(visit: Visit, index: int, dispatch: Dispatch) -> dict[str, object]:
    """There are no reasons for a day that the book has forgotten."""
    with visit.coordinator.viewing() as book:
        cutoff = book.cutoff(dispatch.start)
        awaited = unacknowledged(book, day_of(dispatch.start, book.zone)).get(index, [])
    readings = _telemetry_before(visit, index, dispatch, cutoff).newest()
    with visit.coordinator.viewing() as book:
        reasons = reasons_in(book, dispatch.start, readings)
    return {"reasons": reasons, "unacknowledged": awaited, "levelling_terms": LEVELLING_TERMS}


def unacknowledged(book: Book, day: date) -> dict[int, list[str]]:
    """The suppliers that have yet to take a dispatch in, by its entry."""
    suppliers: dict[int, list[str]] = {}
    for each in unacknowledged_on(book, day):
        suppliers.setdefault(each.entry, []).append(each.supplier)
    return suppliers


def _telemetry_before(visit: Visit, index: int, dispatch: Dispatch, cutoff: datetime) -> RecentTelemetry:
    """Back to an hour, the longest step, before the oldest of the members' newest readings."""
    if not dispatch.outlooks:
        return RecentTelemetry()
    since = cutoff - max(each.age_minutes for each in dispatch.outlooks.values()) * MINUTE - HOUR
    with visit.coordinator.store.reading() as reader:
        rows = reader.rows(0, index, kinds=[KINDS[Telemetry]], newest_first=True)
        found = list(takewhile(lambda each: each.time >= since, map(decoded, rows)))
    return RecentTelemetry(
        (Stamp(each.index, each.time, each.author, each.delegate), each.body)
        for each in reversed(found)
        if isinstance(each.body, Telemetry)
    )
