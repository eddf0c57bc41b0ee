"""The entries that a page shows."""

from collections.abc import Collection
from datetime import date

from participants.agent.agent import Logged
from pool.console.visit import Visit
from pool.coordination.records import B, recorded, recorded_at
from rules.messages.computed import Allocation
from rules.record import Record


def entries_of(
    visit: Visit, kind: type[B], topics: Collection[object] = (), *, latest: int | None = None
) -> list[Logged[B]]:
    """Oldest first; or else the `latest` few, newest first."""
    return recorded(visit.coordinator.store, kind, topics, latest=latest)


def entry_at(visit: Visit, index: int) -> Logged[Record] | None:
    return recorded_at(visit.coordinator.store, index)


def allocation_of(visit: Visit, day: date) -> Logged[Allocation] | None:
    return next(iter(entries_of(visit, Allocation, [day])), None)


def day_shown(visit: Visit) -> date:
    """The day asked for; else today, or the nearest day that has been allocated."""
    with visit.coordinator.viewing() as book:
        first_day, last_day = book.adoptions[0].first_day, book.last_allocated
    return visit.query.day or max(first_day, min(visit.today, last_day or first_day))
