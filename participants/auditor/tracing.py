"""Trace an entry's postings, or a block's dispatch, back to the signed messages that they come from."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime
from itertools import islice, zip_longest

from msgspec import Struct
from msgspec.structs import replace

from ledger import entry
from ledger.bundle import Bundle
from ledger.errors import FormatError
from ledger.note import VerifierKey
from participants.auditor.audit import Audit, audit_bundle
from participants.auditor.proving import line_at
from participants.auditor.readings import RecentTelemetry
from participants.auditor.reasons.block import Reasons, reasons_in
from participants.auditor.replay import Replay
from participants.auditor.zone_fitting import blank_book
from participants.errors import UntrustworthyError
from participants.output.descriptions import describe
from participants.protocol.messages import read_message
from participants.protocol.papers import Working
from participants.working.accounts import working_text
from participants.working.bookings import Booking, Workings, with_reversals, workings_of
from rules.book.accounts import transactions_in
from rules.book.state import Book
from rules.calendar import DAY, FIRST_YEAR, HOUR, LAST_YEAR, day_of, day_start, utc_text
from rules.errors import RulebookError
from rules.messages.computed import Adjustment, Allocation, Dispatch, Settlement, Transaction
from rules.messages.governance import Adoption
from rules.messages.message import KINDS, Stamp
from rules.messages.operation import Delivery, Run
from rules.messages.series import TELEMETRY_HOURS, Actuals, Telemetry
from rules.messages.service import Failure
from rules.record import Record
from rules.rulebook.checks import check
from rules.zones import Zone

_FIRST_RULEBOOK_ENTRY = 1
_CHARGES = ("leaning", "non-delivery")


class Source(Struct, frozen=True):
    entry: int
    time: datetime
    author: str
    kind: str
    summary: str
    # What a computed entry was computed from.
    sources: tuple["Source", ...] = ()
    # Of telemetry: the member's entries before it that the same outlook read.
    earlier: tuple[int, ...] = ()
    # Who signed for the author, if not its own key.
    delegate: str | None = None


class Traced(Struct, frozen=True):
    transaction: Transaction
    sources: tuple[Source, ...]
    # By account.
    working: dict[str, tuple[str, ...]]


class TracedBlock(Struct, frozen=True):
    # Or the failure that took its place, with no reasons.
    dispatch: Source
    reasons: list[Reasons]


def body_at(bundle: Bundle, index: int) -> Record | None:
    """As the bundle claims it. None for a stub."""
    logged = entry.decode(line_at(bundle, index))
    return read_message(logged.envelope).body if isinstance(logged, entry.Entry) else None


def zone_of(bundle: Bundle) -> Zone:
    """The log is replayed for it only if a motion may have changed it."""
    if not isinstance(adoption := body_at(bundle, _FIRST_RULEBOOK_ENTRY), Adoption):
        raise UntrustworthyError("the log does not begin with a charter and a rulebook; run `audit replay`")
    try:
        check(adoption.rulebook, in_ledger=True)
    except RulebookError as error:
        raise UntrustworthyError(f"the log's first rulebook is not valid: {error}") from None
    name = adoption.rulebook.timezone
    if name == "UTC":
        return name
    if any(map(_may_bring_offsets, islice(bundle.lines(), _FIRST_RULEBOOK_ENTRY + 1, None))):
        return audit_bundle(bundle, bundle.key).book.zone
    replay = Replay(blank_book(bundle.lines))
    for line in islice(bundle.lines(), _FIRST_RULEBOOK_ENTRY + 1):
        replay.feed(entry.decode(line))
    return replay.book.zone


def _may_bring_offsets(line: bytes) -> bool:
    with suppress(FormatError):
        logged = entry.decode(line)
        return isinstance(logged, entry.Entry) and b'"offsets":' in logged.envelope.payload
    return False


def trace(bundle: Bundle, key: VerifierKey, index: int, account: str | None) -> tuple[Audit, list[Traced]]:
    day = getattr(body_at(bundle, index), "day", None)
    tracer, traced = _Tracer(day), list[Traced]()
    earlier: list[tuple[int, Booking, Workings]] = []

    def observe(book: Book, stamp: Stamp, body: Record) -> None:
        if stamp.index > index:
            return
        tracer.observe(book, stamp, body)
        workings: Workings = []
        if isinstance(body, Settlement | Adjustment) and body.day == day:
            workings = with_reversals(body, own := workings_of(book, body), earlier)
            earlier.append((stamp.index, body, own))
        if stamp.index == index:
            traced[:] = [
                Traced(each, tracer.behind(book, each), _working(each, working, account))
                for each, working in zip_longest(transactions_in(body, stamp), workings)
                if account is None or account in each.postings_cents
            ]

    return audit_bundle(bundle, key, observe), traced


def _working(
    transaction: Transaction, working: Working | None, only: str | None
) -> dict[str, tuple[str, ...]]:
    """A payment has none."""
    names = [name for name in transaction.postings_cents if working and only in (None, name)]
    return {name: working_text(transaction, working, name, "UTC") for name in names}


def trace_block(bundle: Bundle, key: VerifierKey, start: datetime) -> tuple[Audit, TracedBlock | None]:
    if not FIRST_YEAR <= start.year <= LAST_YEAR:
        raise UntrustworthyError(f"no block can start in the year {start.year}; run `audit replay`")
    tracer, traced = _Tracer(day_of(start, zone_of(bundle))), None

    def observe(book: Book, stamp: Stamp, body: Record) -> None:
        nonlocal traced
        if traced is None:
            tracer.observe(book, stamp, body)
            if isinstance(body, Dispatch) and body.start == start:
                reasons = reasons_in(book, start, tracer.telemetry.newest())
                traced = TracedBlock(tracer.sources[stamp.index], reasons)
            elif isinstance(body, Failure) and body.task == f"dispatch of {utc_text(start)}":
                traced = TracedBlock(_source(stamp, body), [])

    return audit_bundle(bundle, key, observe), traced


class _Tracer:
    """Observes one day of a replay, so that it shows what was recomputed and verified, not what was claimed."""

    def __init__(self, day: date | None) -> None:
        self._day = day
        self.sources: dict[int, Source] = {}
        self.telemetry = RecentTelemetry()
        # What a computed entry of the day may rest on, without naming it.
        self._inputs: dict[int, Adoption | Allocation | Run | Actuals] = {}

    def observe(self, book: Book, stamp: Stamp, body: Record) -> None:
        if isinstance(body, Telemetry):
            self.telemetry.take(stamp, body)
        elif self._concerns(book, body):
            self.sources[stamp.index] = replace(
                _source(stamp, body), sources=tuple(self._inputs_of(book, body))
            )
            if isinstance(body, Adoption | Allocation | Run | Actuals):
                self._inputs[stamp.index] = body

    def behind(self, book: Book, transaction: Transaction) -> tuple[Source, ...]:
        """Under version 2 a charge comes from clearing again by every member's meter."""
        entries = list(transaction.entries)
        if transaction.item in _CHARGES and book.rulebook_at(transaction.start).version > 1:
            read_from = book.cutoff(transaction.start) - (TELEMETRY_HOURS + 1) * HOUR
            entries += [
                index
                for index, each in self._inputs.items()
                if isinstance(each, Actuals) and read_from < day_start(each.day + DAY, book.zone)
            ]
        return tuple(self._known(dict.fromkeys(entries)))

    def _concerns(self, book: Book, body: Record) -> bool:
        if isinstance(body, Run):
            return any(day_of(start, book.zone) == self._day for start in body.starts())
        if isinstance(body, Dispatch):
            return day_of(body.start, book.zone) == self._day
        if isinstance(body, Actuals):
            return self._day in (body.day, body.day + DAY)
        return getattr(body, "day", self._day) == self._day and KINDS[type(body)] not in (
            "history",
            "statement",
        )

    def _inputs_of(self, book: Book, body: Record) -> Iterator[Source]:
        if isinstance(body, Allocation):
            in_force = book.rulebook_on(body.day)
            adopted = [
                index
                for index, each in self._inputs.items()
                if isinstance(each, Adoption) and each.rulebook == in_force
            ]
            yield from self._known([*adopted[-1:], *sorted(body.forecast_entries.values())])
        elif isinstance(body, Dispatch):
            yield from self._known(
                index
                for index, each in self._inputs.items()
                if isinstance(each, Allocation)
                or (isinstance(each, Run) and not isinstance(each, Delivery) and body.start in each.starts())
            )
            for name, outlook in body.outlooks.items():
                *earlier, newest = self.telemetry.entries[name]
                read = tuple(stamp.index for stamp, _ in earlier) if outlook.is_used else ()
                yield replace(_source(*newest), earlier=read)

    def _known(self, entries: Iterable[int]) -> Iterator[Source]:
        return (self.sources[index] for index in entries if index in self.sources)


def _source(stamp: Stamp, body: Record) -> Source:
    return Source(
        stamp.index, stamp.time, stamp.author, KINDS[type(body)], describe(body), delegate=stamp.delegate
    )
