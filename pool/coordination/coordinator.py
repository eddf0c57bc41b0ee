"""The coordinator: the only writer of the log.

Every write is one store transaction that first folds what other coordinators have appended,
then does all work that is due, and only then takes the messages that are waiting. The book is changed before the
commit, so if anything fails it is thrown away and read back from the store.
"""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import NamedTuple

from ledger import checkpoint, entry, receipt
from ledger.entry import Entry
from ledger.envelope import Envelope, is_signed_by
from ledger.errors import StoreError
from ledger.keys import SigningKey
from ledger.store import Reader, Row, Store, Writer
from participants.auditor.replay import Replay
from participants.clock import Clock
from participants.protocol.messages import Payload, read_body, read_payload, require_signature, sign_message
from pool.coordination import snapshot
from pool.coordination.batching import Batcher
from pool.coordination.labels import labels_for
from rules.book import fold
from rules.book.agenda import Duty
from rules.book.state import Book, Role
from rules.calendar import utc_text
from rules.errors import RefusalError
from rules.messages.governance import Succession
from rules.messages.message import COORDINATOR, Message

# A restart replays at most this much, or twice it after a flood; an allocation counts as many entries, for its sizing.
SNAPSHOT_EVERY_ENTRIES = 8000
ENTRIES_PER_ALLOCATION = 1000
# Work that is more overdue than this waits for a person to vouch for the clock.
LONGEST_OUTAGE = timedelta(days=30)


class Verified(NamedTuple):
    """A message whose signature fitted its author's key a moment ago."""

    signed: Envelope
    payload: Payload
    key: bytes
    # Any party can read a recorded message and send it again, so its author is not to be charged for it.
    may_be_a_repeat: bool


class Coordinator:
    def __init__(self, store: Store, key: SigningKey, clock: Clock) -> None:
        self.store, self.key, self.clock = store, key, clock
        self.longest_outage = LONGEST_OUTAGE
        self._lock = threading.RLock()
        self._batcher = Batcher(self._record_all)
        self._book: Book | None = None
        # Read without the lock, as a hint only: it may be behind the store, or ahead of a failed commit.
        self._last_book = Book()
        self._snapshot_debt = self._debt_at_last_tick = 0

    def authenticate(self, signed: Envelope, pool: str, author: str) -> tuple[Role, bytes]:
        """The author's role and key, if it signed this. A party whose signature fits waits for no lock."""
        book = self._last_book
        party = book.parties.get(author)
        if party and not party.revoked and pool == book.pool and is_signed_by(signed, party.key):
            return party.role, party.key
        with self.viewing() as book:
            key = fold.signer(book, pool, author)
            role = book.parties[author].role
        require_signature(signed, author, key)
        return role, key

    def verify(self, signed: Envelope) -> Verified:
        payload = read_payload(signed)
        _, key = self.authenticate(signed, payload.pool, payload.author)
        return Verified(
            signed,
            payload,
            key,
            fold.may_be_a_repeat(self._last_book, payload.author, payload.id, payload.sent),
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
        self.catch_up()
        # A snapshot holds messages up, so it waits for a quiet second while it can.
        quiet, self._debt_at_last_tick = self._snapshot_debt == self._debt_at_last_tick, self._snapshot_debt
        if self._snapshot_debt >= SNAPSHOT_EVERY_ENTRIES * (1 if quiet else 2):
            self.save_snapshot()

    def catch_up(self) -> None:
        """Do whatever is due."""
        with self._lock:
            known = self._book
            due = bool(known and known.agenda.due_by(self.now(known)))
        if not due:
            # Another coordinator may have put something on the agenda.
            with self.viewing() as book:
                due = bool(book.agenda.due_by(self.now(book)))
        if due:
            with self._writing():
                pass

    def save_snapshot(self) -> None:
        with self._writing() as (writer, book, _):
            writer.save_snapshot(book.size, snapshot.freeze(book, writer.root(book.size), self.key))
            self._snapshot_debt = 0

    @contextmanager
    def viewing(self) -> Iterator[Book]:
        """The book as of the last commit. It holds writers up, so be brief, and send nothing."""
        with self._lock:
            with self.store.reading() as reader:
                book = self._synced(reader)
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

    @contextmanager
    def _writing(self) -> Iterator[tuple[Writer, Book, datetime]]:
        with self._lock:
            with self.store.writing() as writer:
                book = self._synced(writer)
                self.require_own_key(book)
                time = self.now(book)
                time = max(time, writer.last_cosigned() or time)
                self._require_plausible(book, time)
                self._book = None
                self._do_due_work(writer, book, time)
                yield writer, book, time
            self._book = book

    def _record_all(self, batch: Sequence[Verified]) -> list[receipt.Receipt | Exception]:
        outcomes: list[receipt.Receipt | Exception] = []
        try:
            with self._writing() as (writer, book, time):
                for verified in batch:
                    try:
                        outcomes.append(self._take(writer, book, time, verified))
                    except RefusalError as refusal:
                        # The others, and work that was due, are still committed.
                        outcomes.append(refusal)
        except StoreError:
            raise
        except Exception as fault:
            # Should one message ever trip a fault in this software, it must not take the others with it.
            return [self._record_all([each])[0] for each in batch] if len(batch) > 1 else [fault]
        return outcomes

    def _take(self, writer: Writer, book: Book, time: datetime, verified: Verified) -> receipt.Receipt:
        signed, payload = verified.signed, verified.payload
        if (key := fold.signer(book, payload.pool, payload.author)) != verified.key:
            require_signature(signed, payload.author, key)
        if row := writer.find(payload.author, payload.id):
            first = entry.decode(row.leaf)
            if not isinstance(first, Entry) or first.envelope.payload != signed.payload:
                raise RefusalError(
                    "id-reused", f"the id {payload.id} was used for other content, in entry {row.index}"
                )
            return self._receipt(writer, book, row)
        message = read_body(payload)
        if isinstance(message.body, Succession):
            raise RefusalError("wrong-role", "a succession is entered by the successor, in its own store")
        fold.admit(book, message, time)
        row = self._append(writer, book, time, message, signed)
        self._do_due_work(writer, book, time)
        return self._receipt(writer, book, row)

    def _do_due_work(self, writer: Writer, book: Book, time: datetime) -> None:
        while task := book.agenda.due_by(time):
            message = Message(book.pool, COORDINATOR, str(book.size), time, fold.perform(book, task, time))
            fold.advance(book, time)
            self._append(writer, book, time, message, sign_message(message, self.key))
            self._snapshot_debt += ENTRIES_PER_ALLOCATION * (task.duty == Duty.ALLOCATION)

    def _append(self, writer: Writer, book: Book, time: datetime, message: Message, signed: Envelope) -> Row:
        leaf, labels = entry.encode(Entry(book.size - 1, time, signed)), labels_for(message, book.zone)
        self._snapshot_debt += 1
        return Row(writer.append(leaf, labels), labels, leaf)

    def _receipt(self, writer: Writer, book: Book, row: Row) -> receipt.Receipt:
        """Always against the log as it stood with this entry last, so that a retry gets the same one."""
        size = row.index + 1
        note = self.checkpoint(writer, book.pool, size)
        return receipt.Receipt(row.leaf, row.index, writer.inclusion_proof(row.index, size), note)

    def _synced(self, reader: Reader) -> Book:
        size = reader.size()
        if self._book and self._book.size == size:
            return self._book
        if self._book and self._book.size > size:
            raise StoreError(
                f"the store has shrunk from {self._book.size} to {size} entries; was it restored?"
            )
        book, self._book = self._book or self._last_snapshot(reader) or Book(), None
        replay = Replay(book)
        for row in reader.rows(book.size, size):
            replay.feed(entry.decode(row.leaf))
            self._snapshot_debt += 1 + ENTRIES_PER_ALLOCATION * (row.labels.kind == "allocation")
            if replay.findings:
                raise StoreError(
                    f"entry {row.index} of the store does not replay: {replay.findings[0].detail}"
                )
        self._book = self._last_book = book
        return book

    def _last_snapshot(self, reader: Reader) -> Book | None:
        self._snapshot_debt = 0
        size, state = reader.snapshot() or (0, b"")
        return snapshot.thaw(state, reader.root(size), self.key.public) if 0 < size <= reader.size() else None
