"""Trace an entry's postings back to the signed messages that they come from."""

from collections.abc import Iterator
from datetime import date, datetime

from msgspec import Struct

from ledger import entry
from ledger.bundle import Bundle
from ledger.note import VerifierKey
from participants.auditor.audit import Audit, audit_bundle
from participants.auditor.proving import line_at
from participants.descriptions import describe
from participants.protocol.messages import read_message
from rules.book.accounts import transactions_in
from rules.book.state import Book
from rules.calendar import day_of
from rules.messages.computed import Allocation, Dispatch, Transaction
from rules.messages.governance import Adoption
from rules.messages.message import KINDS, Stamp
from rules.messages.operation import Delivery, Run
from rules.record import Record


class Source(Struct, frozen=True):
    entry: int
    time: datetime
    author: str
    kind: str
    summary: str
    # What a computed entry was computed from.
    sources: tuple["Source", ...]


class Traced(Struct, frozen=True):
    transaction: Transaction
    sources: tuple[Source, ...]


def trace(bundle: Bundle, key: VerifierKey, index: int, account: str | None) -> tuple[Audit, list[Traced]]:
    logged = entry.decode(line_at(bundle, index))
    body = read_message(logged.envelope).body if isinstance(logged, entry.Entry) else None
    tracer = _Tracer(index, getattr(body, "day", None))
    return audit_bundle(bundle, key, tracer.observe), tracer.traced(account)


class _Tracer:
    """Observes a replay, so that it shows what was recomputed and verified, not what was claimed."""

    def __init__(self, index: int, day: date | None) -> None:
        self._index, self._day = index, day
        self._seen: dict[int, tuple[Stamp, Record]] = {}
        self._rulebook_entry: int | None = None

    def observe(self, book: Book, stamp: Stamp, body: Record) -> None:
        if stamp.index > self._index:
            return
        days: set[date | None]
        if isinstance(body, Run):
            days = {day_of(start, book.zone) for start in body.starts()}
        else:
            days = {
                day_of(body.start, book.zone)
                if isinstance(body, Dispatch)
                else getattr(body, "day", self._day)
            }
        if self._day in days and KINDS[type(body)] not in ("history", "statement"):
            self._seen[stamp.index] = stamp, body
        if isinstance(body, Allocation) and body.day == self._day:
            in_force = book.rulebook_on(body.day)
            adopted = [
                at
                for at, (_, each) in self._seen.items()
                if isinstance(each, Adoption) and each.rulebook == in_force
            ]
            self._rulebook_entry = max(adopted, default=None)

    def traced(self, account: str | None) -> list[Traced]:
        if self._index not in self._seen:
            return []
        stamp, body = self._seen[self._index]
        return [
            Traced(each, self._sources(iter(each.entries)))
            for each in transactions_in(body, stamp)
            if account is None or account in each.postings_cents
        ]

    def _sources(self, entries: Iterator[int]) -> tuple[Source, ...]:
        found = [self._seen[index] for index in entries if index in self._seen]
        return tuple(
            Source(
                stamp.index,
                stamp.time,
                stamp.author,
                KINDS[type(body)],
                describe(body),
                self._sources(self._inputs(body)),
            )
            for stamp, body in found
        )

    def _inputs(self, body: Record) -> Iterator[int]:
        if isinstance(body, Allocation):
            yield from filter(None, [self._rulebook_entry])
            yield from sorted(body.forecast_entries.values())
        elif isinstance(body, Dispatch):
            for index, (_, each) in self._seen.items():
                noticed = (
                    isinstance(each, Run) and not isinstance(each, Delivery) and body.start in each.starts()
                )
                if noticed or isinstance(each, Allocation):
                    yield index
