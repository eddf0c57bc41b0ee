"""The log itself: who has cosigned it, who may sign in it, and its entries decoded."""

from collections.abc import Collection
from datetime import datetime
from http import HTTPStatus
from typing import NamedTuple

from msgspec.structs import replace

from ledger import entry
from ledger.keys import fingerprint
from ledger.store import Row
from participants.output.descriptions import describe, fields_text
from pool.console.dispatch import dispatch_values
from pool.console.ties import ties_in
from pool.console.visit import NoPageError, Page, Visit
from pool.coordination.affairs import delegates_status
from pool.coordination.disclosure import disclose, sealed_days
from pool.coordination.records import decoded
from pool.coordination.status import status_of
from rules.book.accounts import transactions_in
from rules.book.consent import quorum
from rules.messages.computed import Adjustment, Dispatch, Settlement
from rules.messages.message import BODIES, Stamp
from rules.record import Record

PAGE_ENTRIES = 30
MAX_FIELD_CHARACTERS = 20_000
MAX_POSTINGS = 3000
# Under version 2 these come every block, and would bury the rest.
ROUTINE_KINDS = ("telemetry", "dispatch")
EVERY_KIND = "all"


class Shown(NamedTuple):
    entry: int
    time: datetime
    author: str
    kind: str
    summary: str
    body: Record | None


def page(visit: Visit) -> Page:
    status, query = status_of(visit.coordinator), visit.query
    with visit.coordinator.viewing() as book:
        pool, sealed, needs = book.pool, sealed_days(book), quorum(book, visit.now)
        hidden = ROUTINE_KINDS if book.version > 1 else ()
        delegates = [
            (name, each)
            for name in filter(visit.may_see, sorted(book.members))
            for each in delegates_status(book, name, visit.now)
        ]
    with visit.coordinator.store.reading() as reader:
        stop = status.entries if query.before is None else min(query.before, status.entries)
        rows = list(
            reader.rows(0, stop, kinds=_kinds(query.kind, hidden), limit=PAGE_ENTRIES + 1, newest_first=True)
        )
        note = visit.coordinator.checkpoint(reader, pool, status.entries)
    values = {
        "status": status,
        "needs": needs,
        "note": note,
        "delegates": [(name, each, fingerprint(each.key)) for name, each in delegates],
        "entries": [_shown(visit, row, sealed) for row in rows[:PAGE_ENTRIES]],
        "more": len(rows) > PAGE_ENTRIES,
        "kinds": ["", *[EVERY_KIND] * bool(hidden), *sorted(BODIES)],
        "hidden": hidden,
    }
    return Page("ledger.html", values)


def entry_page(visit: Visit) -> Page:
    with visit.coordinator.viewing() as book:
        size, sealed = book.size, sealed_days(book)
    index = size - 1 if visit.query.index is None else visit.query.index
    with visit.coordinator.store.reading() as reader:
        row = reader.row(index) if index < size else None
    if row is None:
        raise NoPageError(HTTPStatus.NOT_FOUND, f"The ledger's last entry is {size - 1:,}.")
    shown = _shown(visit, row, sealed)
    body = shown.body
    transactions = transactions_in(body, Stamp(index, shown.time, shown.author)) if body else ()
    only = visit.query.member
    postings = [(each, name) for each in transactions for name in each.postings_cents if only in (None, name)]
    fields = (
        fields_text(replace(body, transactions=()) if isinstance(body, Settlement | Adjustment) else body)
        if body
        else {}
    )
    fields.pop("transactions", None)
    values = {"shown": shown, "size": size, "fields": fields, "most": MAX_FIELD_CHARACTERS}
    ties = None
    if isinstance(body, Dispatch):
        with visit.coordinator.viewing() as book:
            ties = ties_in(book, body.start, body)
        values |= dispatch_values(visit, index, body) | {"ties": ties}
    return Page(
        "entry.html",
        {**values, "postings": postings[:MAX_POSTINGS], "more": len(postings) > MAX_POSTINGS},
        tie_map=ties.picture if ties else None,
    )


def _kinds(chosen: str, hidden: Collection[str]) -> list[str]:
    """None lets all through. A forecast that a succession voided is stored as a stub."""
    if chosen:
        return [] if chosen == EVERY_KIND else [chosen]
    return [kind for kind in (*BODIES, "stub") if kind not in hidden] if hidden else []


def _shown(visit: Visit, row: Row, sealed: frozenset[str]) -> Shown:
    (line,) = disclose([row], sealed, visit.party)
    if line is not row.leaf or row.labels.kind not in BODIES:
        summary = f"for {row.labels.topic}, " + (
            "sealed until its gate" if row.labels.author else "voided unread"
        )
        return Shown(row.index, entry.decode(line).time, "", "forecast", summary, None)
    logged = decoded(row)
    return Shown(row.index, logged.time, logged.signer, row.labels.kind, describe(logged.body), logged.body)
