"""Fold a log that nobody vouches for, and note all that is wrong with it.

1. Entries count up from zero, and their times never go back.
2. Every entry is signed by the key that its author, or the delegate that it names, had at that point.
3. Every message is one that the rules admit. One that they refuse changes nothing.
4. Every task that fell due has its entry, in order, before any later message. A late one follows an outage.
5. Every computed entry equals the one recomputed. The recomputed one is what counts from there on.
6. A stub stands only for a forecast whose gate is still ahead when the log ends, or that a succession voided.
7. A succession has its consents, given to exactly the log before it.
"""

from collections.abc import Callable
from datetime import date, datetime

from msgspec import Struct

from ledger.entry import Entry, Stub
from participants.auditor.differences import describe_differences
from participants.protocol.consents import require_consents
from participants.protocol.messages import read_body, read_payload, require_signature
from rules.book import fold
from rules.book.agenda import Task
from rules.book.outages import OVERDUE_AFTER, is_overdue
from rules.book.state import Book
from rules.calendar import FIRST_YEAR, LAST_YEAR, day_of, utc_text
from rules.errors import RefusalError
from rules.messages.governance import Charter, Succession
from rules.messages.message import COORDINATOR, Message, Stamp
from rules.record import Record

MAX_SEALED_DAYS = 8

# Told of each message admitted and each entry recomputed, once the book has it.
Observer = Callable[[Book, Stamp, Record], None]


class Finding(Struct, frozen=True):
    """`index` is the entry at fault, or None where the fault is in the log as a whole."""

    index: int | None
    code: str
    detail: str


class Replay:
    def __init__(self, book: Book, *observers: Observer, root: Callable[[], bytes] | None = None) -> None:
        """`root` gives that of the entries fed so far. A coordinator reading its own store leaves it out."""
        self.book, self._root = book, root
        self.findings: list[Finding] = []
        self.stubs: dict[int, date] = {}
        self._observers = observers

    def feed(self, entry: Entry | Stub, fitting_key: bytes | None = None) -> None:
        """`fitting_key` is one that the caller has already found the entry to be signed by."""
        book = self.book
        if entry.index != book.size:
            self.report("wrong-index", f"entry {entry.index} stands where entry {book.size} should")
            book.size = entry.index
        time = self._checked_time(entry.time)
        if isinstance(entry, Stub):
            self._catch_up(time)
            self._take_stub(entry, time)
        else:
            try:
                self._take(entry, time, fitting_key)
            except RefusalError as refusal:
                self.report(refusal.code, f"the entry should have been refused: {refusal}")
        book.size, book.time = entry.index + 1, time

    def finish(self, time: datetime | None = None) -> None:
        """End the log. `time` is a moment at which the log is known to have ended here."""
        book = self.book
        if not book.adoptions or book.time is None:
            self.findings.append(Finding(None, "not-founded", "the log has no charter and rulebook"))
            return
        self._catch_up(max(book.time, time or book.time))
        for index, day in self.stubs.items():
            if not book.is_sealed(day):
                detail = f"the entry is withheld as a forecast for {day}, which cannot still be sealed"
                self.findings.append(Finding(index, "withheld", detail))

    def report(self, code: str, detail: str) -> None:
        """Note a fault in the entry being read."""
        self.findings.append(Finding(self.book.size, code, detail))

    def _checked_time(self, time: datetime) -> datetime:
        before = self.book.time
        if not FIRST_YEAR <= time.year <= LAST_YEAR:
            self.report("wrong-time", f"its time is in the year {time.year}")
            return before or time.replace(FIRST_YEAR, 1, 1)
        if before and time < before:
            self.report("wrong-time", f"its time, {utc_text(time)}, is before the last, {utc_text(before)}")
            return before
        if before and (task := self.book.agenda.first) and time - task.due > fold.MAX_OVERDUE:
            self.report("wrong-time", f"its time, {utc_text(time)}, is years after the {task} was due")
            return before
        return time

    def _take(self, entry: Entry, time: datetime, fitting_key: bytes | None) -> None:
        book = self.book
        payload = read_payload(entry.envelope)
        message = read_body(payload)
        if (key := self._signer(message, time)) != fitting_key:
            require_signature(entry.envelope, message.author, key, message.delegate)
        if fold.is_computed(message) and message.author == COORDINATOR:
            self._take_computed(message, time)
            return
        stamp = Stamp(book.size, time, message.author, message.delegate)
        if isinstance(message.body, Succession):
            self._take_succession(message, message.body, time)
        else:
            if not isinstance(message.body, fold.BEFORE_DUE_WORK):
                self._catch_up(time)
            fold.admit(book, message, time)
        self._tell(stamp, message.body)

    def _signer(self, message: Message, time: datetime) -> bytes:
        """A charter and a succession bring their own keys."""
        if isinstance(message.body, Charter) and not self.book.parties:
            return message.body.coordinator_key
        key = fold.signer(self.book, message.pool, message.author, message.delegate, time)
        return message.body.nomination.administrator_key if isinstance(message.body, Succession) else key

    def _take_succession(self, message: Message, succession: Succession, time: datetime) -> None:
        require_consents(self.book, succession)
        if self._root and self._root() != succession.nomination.root:
            raise RefusalError("wrong-log", "its consents were given to another log than the one before it")
        sealed = [index for index, day in self.stubs.items() if self.book.is_sealed(day)]
        fold.admit(self.book, message, time)
        for index in sealed if succession.voids_forecasts else ():
            del self.stubs[index]

    def _take_stub(self, stub: Stub, time: datetime) -> None:
        """No hash covers its day, so that is held to the stub's own time: or an entry could hide for ever."""
        book, day = self.book, stub.sealed.day
        first_day = book.adoptions[0].first_day if book.adoptions else date.max
        if first_day <= day and (day - max(day_of(time, book.zone), first_day)).days <= MAX_SEALED_DAYS:
            self.stubs[stub.index] = day
        else:
            self.report("withheld", f"the entry is withheld as a forecast for {day}, which was not open then")

    def _take_computed(self, message: Message, time: datetime) -> None:
        task = fold.task_done_by(self.book, message.body)
        if task is None or task.due > time:
            when = f"before it was due, at {utc_text(task.due)}" if task else "when none was due"
            self.report("not-due", f"the coordinator entered this {message.kind} {when}")
            return
        if is_overdue(self.book, time - OVERDUE_AFTER) and task == self.book.agenda.first:
            self.report("missing-entry", f"the {task} is late, and no outage is on record before it")
        while (first := self.book.agenda.first) and first < task:
            self._make_up_for(first)
        recomputed = self._perform(task, time, message.body)
        if recomputed != message.body:
            self.report(f"wrong-{message.kind}", f"{task}: {describe_differences(message.body, recomputed)}")

    def _catch_up(self, time: datetime) -> None:
        while task := self.book.agenda.due_by(time):
            self._make_up_for(task)

    def _make_up_for(self, task: Task) -> None:
        self.report("missing-entry", f"the {task} was due at {utc_text(task.due)}, and is missing here")
        self._perform(task, max(task.due, self.book.time or task.due), None)

    def _perform(self, task: Task, time: datetime, claimed: Record | None) -> Record:
        body = fold.perform(self.book, task, time, claimed)
        self._tell(Stamp(self.book.size, time, COORDINATOR), body)
        return body

    def _tell(self, stamp: Stamp, body: Record) -> None:
        for observer in self._observers:
            observer(self.book, stamp, body)
