"""Entries from the coordinator's own store. They were checked on the way in, so they are only decoded."""

from collections.abc import Collection
from datetime import date
from typing import TypeVar

import msgspec

from ledger.entry import Entry
from ledger.store import Row
from participants.agent.agent import Logged
from participants.protocol.messages import Payload
from pool.console.visit import Visit
from rules.messages.computed import Allocation
from rules.messages.message import BODIES, KINDS
from rules.record import Record

B = TypeVar("B", bound=Record)


def decoded(row: Row) -> Logged[Record]:
    logged = msgspec.json.decode(row.leaf, type=Entry)
    payload = msgspec.json.decode(logged.envelope.payload, type=Payload)
    body = msgspec.json.decode(payload.body, type=BODIES[payload.kind])
    return Logged(row.index, logged.time, payload.author, body, payload.signing_delegate)


def entries_of(
    visit: Visit, kind: type[B], topics: Collection[object] = (), *, latest: int | None = None
) -> list[Logged[B]]:
    """Oldest first; or else the `latest` few, newest first."""
    with visit.coordinator.store.reading() as reader:
        rows = reader.rows(
            kinds=[KINDS[kind]], topics=list(map(str, topics)), limit=latest, newest_first=bool(latest)
        )
        found = list(map(decoded, rows))
    return [
        Logged(each.index, each.time, each.author, each.body, each.delegate)
        for each in found
        if isinstance(each.body, kind)
    ]


def entry_at(visit: Visit, index: int) -> Logged[Record] | None:
    with visit.coordinator.store.reading() as reader:
        row = reader.row(index)
    return decoded(row) if row else None


def allocation_of(visit: Visit, day: date) -> Logged[Allocation] | None:
    return next(iter(entries_of(visit, Allocation, [day])), None)


def day_shown(visit: Visit) -> date:
    """The day asked for; else today, or the nearest day that has been allocated."""
    with visit.coordinator.viewing() as book:
        first_day, last_day = book.adoptions[0].first_day, book.last_allocated
    return visit.query.day or max(first_day, min(visit.today, last_day or first_day))
