"""The coordinator: the only writer of the log.

Every write is one store transaction that first folds what other coordinators have appended,
then does all work that is due, and only then takes the messages that are waiting. The book is changed before the
commit, so if anything fails it is thrown away and read back from the store.
"""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from time import sleep
from typing import NamedTuple, TypeVar

from ledger import checkpoint, entry, receipt
from ledger.entry import Entry
from ledger.envelope import Envelope, is_signed_by
from ledger.errors import StoreError
from ledger.keys import SigningKey, fingerprint
from ledger.store import Reader, Row, Store, Writer
from participants.auditor.replay import Finding, Replay
from participants.auditor.zone_fitting import ZoneDoubtError, blank_book, doubt_text, may_be_of_the_zone
from participants.clock import Clock
from participants.protocol.messages import Payload, read_body, read_payload, require_signature
from pool.coordination import snapshot
from pool.coordination.annexes import Annexes
from pool.coordination.batching import Batcher
from pool.coordination.door import check_at_the_door
from pool.coordination.duties import (
    Duties,
    HeldUpError,
    SetAsideError,
    blocks_awaiting_dispatch,
    require_notice,
)
from pool.coordination.labels import labels_for
from rules.book import fold
from rules.book.delegates import delegates_of
from rules.book.outages import OVERDUE_AFTER
from rules.book.state import Book, Role
from rules.calendar import utc_text
from rules.errors import RefusalError
from rules.messages.message import COORDINATOR, Message
from rules.scopes import may_witness

# A restart replays at most this much, or twice it after a flood; an allocation counts as many entries, for its sizing.
SNAPSHOT_EVERY_ENTRIES = 8000
ENTRIES_PER_ALLOCATION = 1000
# Work that is more overdue than this waits for a person to vouch for the clock.
LONGEST_OUTAGE = timedelta(days=30)
# A daemon ticks each second. A command gives it these turns to do what is due, and then takes it to be down.
DAEMON_PATIENCE_TURNS, DAEMON_TURN_S = 16, 0.25

T = TypeVar("T")

log = logging.getLogger(__name__)


class Verified(NamedTuple):
    """A message whose signature fitted its signer's key a moment ago."""

    signed: Envelope
    payload: Payload
    key: bytes
    # Any party can read a recorded message and send it again, so its author is not to be charged for it.
    may_be_a_repeat: bool


class Coordinator:
    def __init__(self, store: Store, key: SigningKey, clock: Clock) -> None:
        self.store, self.key, self.clock = store, key, clock
        self.longest_outage = LONGEST_OUTAGE
        # Whether members can reach it. An administrator's command leaves due work to the daemon, if that is up.
        self.is_serving = True
        # Set by a daemon that has not served for a while, until that is on the record.
        self.was_away = False
        self.annexes = Annexes()
        self._duties = Duties(key)
        self._lock = threading.RLock()
        self._batcher = Batcher(self._record_all)
        self._book: Book | None = None
        # Read without the lock, as a hint only: it may be behind the store, or ahead of a failed commit.
        self._last_book = Book()
        self._snapshot_debt = self._debt_at_last_tick = 0

    def authenticate(
        self, signed: Envelope, pool: str, author: str, delegate: str | None = None
    ) -> tuple[Role, bytes]:
        """The author's role and the signer's key, if it signed this. A signature that fits waits for no lock."""
        book = self._last_book
        with suppress(RefusalError):
            if is_signed_by(signed, key := fold.signer(book, pool, author, delegate, self.now(book))):
                return book.parties[author].role, key
        with self.viewing() as book:
            key = fold.signer(book, pool, author, delegate, self.now(book))
            role = book.parties[author].role
        require_signature(signed, author, key, delegate)
        return role, key

    def delegate_with(self, author: str, key_id: str) -> str | None:
        """The author's delegate whose key has this fingerprint. A read gives no name, which only joining tells."""
        hint = self._last_book
        if not key_id or (author in hint.parties and fingerprint(hint.parties[author].key) == key_id):
            return None
        if name := _delegate_with(hint, author, key_id):
            return name
        with self.viewing() as book:
            return _delegate_with(book, author, key_id)

    def is_witness(self, author: str, delegate: str) -> bool:
        """Whether this delegate's word on the log and the time is its member's. It waits for no lock."""
        named = delegates_of(self._last_book, author).get(delegate)
        return named is not None and may_witness(named.scopes)

    def verify(self, signed: Envelope) -> Verified:
        payload = read_payload(signed)
        _, key = self.authenticate(signed, payload.pool, payload.author, payload.signing_delegate)
        return Verified(
            signed,
            payload,
            key,
            fold.may_be_a_repeat(self._last_book, payload.author, payload.id_within_author, payload.sent),
        )

    def submit(self, signed: Envelope) -> receipt.Receipt:
        """Record a message and return its receipt once it is durable, or raise `RefusalError`."""
        return self.record(self.verify(signed))

    def record(self, verified: Verified) -> receipt.Receipt:
        outcome = self._batcher.do(verified)
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def tick(self) -> None:
        """A tick that is missed or doubled changes nothing."""
        with suppress(HeldUpError):
            self.catch_up()
            # A snapshot holds messages up, so it waits for a quiet second while it can.
            is_quiet, self._debt_at_last_tick = (
                self._snapshot_debt == self._debt_at_last_tick,
                self._snapshot_debt,
            )
            if self._snapshot_debt >= SNAPSHOT_EVERY_ENTRIES * (1 if is_quiet else 2):
                self.save_snapshot()

    def catch_up(self) -> None:
        """Do whatever is due."""
        with self._lock:
            due = self._book is not None and self._has_work(self._book)
        if not due:
            # Another coordinator may have put something on the agenda.
            with self.viewing() as book:
                due = self._has_work(book)
        if due:
            self._write(lambda *_: None)

    def save_snapshot(self) -> None:
        def save(writer: Writer, book: Book, time: datetime) -> None:
            self._snapshot_debt = 0
            try:
                writer.save_snapshot(book.size, snapshot.freeze(book, writer.root(book.size), self.key))
            except OverflowError:
                log.warning("an amount is too large for a snapshot, so a restart will take longer")

        self._write(save)

    @contextmanager
    def viewing(self) -> Iterator[Book]:
        """The book as of the last commit. It holds writers up, so be brief, and send nothing."""
        with self._lock:
            with self.store.reading() as reader:
                book = self._book = self._synced(reader)
            yield book

    def now(self, book: Book) -> datetime:
        """The clock, except that the log's time never goes back."""
        time = self.clock()
        return max(time, book.time or time)

    def checkpoint(self, reader: Reader, pool: str, size: int) -> str:
        """Ed25519 is deterministic, so a checkpoint signed again is the same checkpoint."""
        return checkpoint.sign(checkpoint.Checkpoint(pool, size, reader.root(size)), self.key)

    def require_own_key(self, book: Book) -> None:
        """Before signing for the log: what a replaced key signs would be a finding."""
        if book.parties[COORDINATOR].key != self.key.public:
            raise StoreError(
                "the coordinator's key has been replaced; restart the daemon. If "
                "`reservepool admin rotate-key --coordinator` was cut short, first run that again"
            )

    def _require_plausible(self, book: Book, time: datetime) -> None:
        """A clock that is years ahead would close every gate up to then, for good."""
        if (task := book.agenda.first) and time - task.due > self.longest_outage:
            raise StoreError(
                f"by this machine's clock, {utc_text(time)}, the {task} is {(time - task.due).days:,} days "
                "overdue. Set the clock; or if it is right, run `reservepool admin catch-up`"
            )

    def _has_work(self, book: Book) -> bool:
        time = self.now(book)
        if self.is_serving:
            return bool(book.agenda.due_by(time) or book.down_since or self.was_away)
        # A command that only looks must not use up a block that the daemon may yet dispatch.
        return bool(book.agenda.due_by(time)) and not blocks_awaiting_dispatch(book, time)

    def _write(self, work: Callable[[Writer, Book, datetime], T]) -> T:
        """One transaction: whatever is due, and then this work."""
        patience = 0 if self.is_serving else DAEMON_PATIENCE_TURNS
        while True:
            with self._lock, suppress(SetAsideError):
                with self.store.writing() as writer:
                    book = self._synced(writer)
                    self.require_own_key(book)
                    time = self.now(book)
                    time = max(time, writer.last_cosigned() or time)
                    self._require_plausible(book, time)
                    is_waiting = bool(patience) and _is_just_due(book, time)
                    if not is_waiting:
                        require_notice(book, time, serving=self.is_serving)
                        self._book = None
                        self.annexes.save_pending(writer)
                        outage = self._duties.outage(
                            book, time, serving=self.is_serving, was_away=self.was_away
                        )
                        self._append_all(writer, book, time, outage)
                        self._append_all(writer, book, time, self._duties.due(book, time))
                        result = work(writer, book, time)
                self._book = book
                if not is_waiting:
                    self._duties.note_commit()
                    self.annexes.note_commit()
                    self.was_away = False
                    return result
                patience -= 1
            if not self.is_serving:
                sleep(DAEMON_TURN_S)

    def _record_all(self, batch: Sequence[Verified]) -> list[receipt.Receipt | Exception]:
        def take_all(writer: Writer, book: Book, time: datetime) -> list[receipt.Receipt | Exception]:
            outcomes: list[receipt.Receipt | Exception] = []
            for verified in batch:
                try:
                    outcomes.append(self._take(writer, book, time, verified))
                except RefusalError as refusal:
                    # The others, and work that was due, are still committed.
                    outcomes.append(refusal)
            return outcomes

        try:
            return self._write(take_all)
        except (StoreError, HeldUpError):
            raise
        except Exception as fault:
            # Should one message ever trip a fault in this software, it must not take the others with it.
            return [self._record_all([each])[0] for each in batch] if len(batch) > 1 else [fault]

    def _take(self, writer: Writer, book: Book, time: datetime, verified: Verified) -> receipt.Receipt:
        signed, payload, delegate = verified.signed, verified.payload, verified.payload.signing_delegate
        if (key := fold.signer(book, payload.pool, payload.author, delegate, time)) != verified.key:
            require_signature(signed, payload.author, key, delegate)
        if row := writer.find(payload.author, payload.id_within_author):
            first = entry.decode(row.leaf)
            if not isinstance(first, Entry) or first.envelope.payload != signed.payload:
                raise RefusalError(
                    "id-reused", f"the id {payload.id} was used for other content, in entry {row.index}"
                )
            return self.receipt_for(writer, book.pool, row)
        message = read_body(payload)
        if isinstance(message.body, fold.BEFORE_DUE_WORK):
            raise RefusalError(
                "wrong-role", f"the kind {message.kind} is entered in the store itself, not sent"
            )
        check_at_the_door(book, message, time)
        fold.admit(book, message, time)
        row = self._append(writer, book, time, message, signed)
        self._append_all(writer, book, time, self._duties.due(book, time))
        return self.receipt_for(writer, book.pool, row)

    def _append_all(
        self, writer: Writer, book: Book, time: datetime, owed: Iterable[tuple[Message, Envelope]]
    ) -> None:
        for message, signed in owed:
            self._append(writer, book, time, message, signed)
            self.annexes.save(writer, book, message.body)
            self._snapshot_debt += ENTRIES_PER_ALLOCATION * (message.kind == "allocation")

    def _append(self, writer: Writer, book: Book, time: datetime, message: Message, signed: Envelope) -> Row:
        leaf, labels = entry.encode(Entry(book.size - 1, time, signed)), labels_for(message, book.zone)
        self._snapshot_debt += 1
        return Row(writer.append(leaf, labels), labels, leaf)

    def receipt_for(self, reader: Reader, pool: str, row: Row) -> receipt.Receipt:
        """Always against the log as it stood with this entry last, so that a retry gets the same one."""
        size = row.index + 1
        note = self.checkpoint(reader, pool, size)
        return receipt.Receipt(row.leaf, row.index, reader.inclusion_proof(row.index, size), note)

    def _synced(self, reader: Reader) -> Book:
        """The caller keeps it. A writer must first commit, since a failover may yet take back what it read."""
        size = reader.size()
        if self._book and self._book.size == size:
            return self._book
        if self._book and self._book.size > size:
            raise StoreError(
                f"the store has shrunk from {self._book.size} to {size} entries; was it restored?"
            )
        book, self._book = self._book or self._last_snapshot(reader), None
        findings = self._replayed(reader, book, size) if book else []
        # Another coordinator may have gone on under other zone rules, which only a whole replay can find.
        if book is None or may_be_of_the_zone(book, findings):
            book = blank_book(lambda: (row.leaf for row in reader.rows(0, size)))
            findings = self._replayed(reader, book, size)
        if findings:
            fault = f"entry {findings[0].index} of the store does not replay: {findings[0].detail}"
            if may_be_of_the_zone(book, findings):
                raise ZoneDoubtError(f"{fault}. {doubt_text(book)}")
            raise StoreError(fault)
        self._last_book = book
        return book

    def _replayed(self, reader: Reader, book: Book, size: int) -> list[Finding]:
        """As far as the first entry that has findings."""
        replay = Replay(book, self.annexes.observe)
        for row in reader.rows(book.size, size):
            replay.feed(entry.decode(row.leaf))
            self._snapshot_debt += 1 + ENTRIES_PER_ALLOCATION * (row.labels.kind == "allocation")
            if replay.findings:
                break
        return replay.findings

    def _last_snapshot(self, reader: Reader) -> Book | None:
        self._snapshot_debt = 0
        size, state = reader.snapshot() or (0, b"")
        return snapshot.thaw(state, reader.root(size), self.key.public) if 0 < size <= reader.size() else None


def _delegate_with(book: Book, author: str, key_id: str) -> str | None:
    # Copied, since a writer may be changing it.
    named = delegates_of(book, author).copy()
    return next((name for name, each in named.items() if fingerprint(each.key) == key_id), None)


def _is_just_due(book: Book, time: datetime) -> bool:
    """Whether work is due that a daemon may be about to do."""
    task = book.agenda.due_by(time)
    return task is not None and time - task.due < OVERDUE_AFTER and not book.down_since
