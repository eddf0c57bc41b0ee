"""Make again, byte for byte, entries that the coordinator wrote by itself and of which nobody has a copy.

Their bodies follow from the book, and Ed25519 signs the same bytes the same way. That leaves the second at
which each was written, which is searched for until the log hashes to a root that the pool has signed:

1. The daemon was up, and did each piece of work within seconds of when it fell due.
2. Or it was down once, and caught up within an hour of when the work fell due or the log is next known of.
3. Or it was away once while no work fell due, and came back within an hour of when the log is next known of.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import cache, lru_cache
from itertools import combinations_with_replacement, count, islice, pairwise
from typing import NamedTuple

from msgspec.structs import replace

from ledger import entry
from ledger.checkpoint import Checkpoint
from ledger.keys import SigningKey
from ledger.merkle import Frontier, leaf_hash
from participants.protocol.messages import sign_message
from pool.coordination import snapshot
from pool.coordination.duties import Duties, SetAsideError
from rules.book.outages import OVERDUE_AFTER
from rules.book.state import Book
from rules.messages.message import Message

SECOND = timedelta(seconds=1)
RESTART_WINDOW = timedelta(hours=1)
# Ways of being a little late that are tried for each gap, and all tries for it.
MAX_DELAY_TRIES, MAX_TRIES = 5000, 100_000


class Gap(NamedTuple):
    """From the book's end up to a signed checkpoint."""

    head: Checkpoint
    # The checkpoint's last entry, if that is held. It is no part of the gap.
    last_leaf: bytes | None
    # When the gap is known to have been written by.
    closed_by: datetime | None


class _Write(NamedTuple):
    """One transaction of the coordinator's."""

    time: datetime
    messages: tuple[Message, ...]


class _Restart(NamedTuple):
    """The one write of a gap that came after a pause."""

    nth: int
    time: datetime
    serving: bool = True
    was_away: bool = False


def recompute(book: Book, tree: Frontier, key: SigningKey, gap: Gap) -> list[bytes] | None:
    """The gap's leaves, or None if it held anything else, such as a party's message."""
    last = [leaf_hash(gap.last_leaf)] if gap.last_leaf else []
    search = _Search(book, key, gap.head.size - len(last) - book.size, gap.closed_by)
    for leaves in islice(search.candidates(), MAX_TRIES):
        grown = Frontier(tree.size, tree.peaks)
        for hashed in (*map(leaf_hash, leaves), *last):
            grown.append(hashed)
        if grown.root() == gap.head.root:
            return leaves
    return None


class _Search:
    def __init__(self, book: Book, key: SigningKey, entries: int, closed_by: datetime | None) -> None:
        self._book, self._key, self._entries, self._closed_by = book, key, entries, closed_by

    def candidates(self) -> Iterator[list[bytes]]:
        on_time = self._plan()
        if self._fills_gap(on_time):
            delays = _delays(len(on_time), OVERDUE_AFTER // SECOND)
            yield from self._signed(on_time, islice(delays, MAX_DELAY_TRIES))
        for nth, earliest, latest in self._quiet_windows(on_time):
            yield from self._after_restart(_Restart(nth, earliest, was_away=True), latest)
        for serving in (True, False):
            for nth, write in reversed(list(enumerate(on_time))):
                for earliest, latest in self._windows(write.time):
                    yield from self._after_restart(_Restart(nth, earliest, serving), latest)

    def _quiet_windows(self, on_time: Sequence[_Write]) -> Iterator[tuple[int, datetime, datetime]]:
        """Before each write and after the last, latest first."""
        if (closed_by := self._closed_by) and self._book.time and self._book.version > 1:
            times = [self._book.time, *(write.time for write in on_time), closed_by]
            for nth, (before, after) in reversed(list(enumerate(pairwise(times)))):
                earliest = max(before, closed_by - RESTART_WINDOW)
                yield nth, earliest, min(after + OVERDUE_AFTER, closed_by)

    def _windows(self, due: datetime) -> Iterator[tuple[datetime, datetime]]:
        soon = due + RESTART_WINDOW
        if closed_by := self._closed_by:
            yield max(due, closed_by - RESTART_WINDOW), closed_by
            soon = min(soon, closed_by - RESTART_WINDOW)
        yield due, soon

    def _after_restart(self, restart: _Restart, latest: datetime) -> Iterator[list[bytes]]:
        """Latest first. Bodies change at few moments, so they are computed only at the ends of each span."""
        nth, earliest = restart.nth, restart.time

        @cache
        def plan_at(time: datetime) -> list[_Write]:
            return self._plan(restart._replace(time=time))

        def bodies_at(time: datetime) -> list[list[object]]:
            return [[each.body for each in write.messages] for write in plan_at(time)]

        spans = [(earliest, latest)] * (earliest <= latest)
        while spans:
            first, last = spans.pop()
            span_s = (last - first) // SECOND
            # Work that the outage has put off moves with it.
            shifts_s = [
                (b.time - a.time) // SECOND for a, b in zip(plan_at(first), plan_at(last), strict=False)
            ]
            if bodies_at(first) != bodies_at(last) or not set(shifts_s) <= {0, span_s}:
                middle = first + span_s // 2 * SECOND
                spans += [(first, middle), (middle + SECOND, last)]
            elif self._fills_gap(plan := plan_at(first)):
                late = (
                    [
                        own_s + delay_s * bool(shift_s)
                        for own_s, shift_s in zip((*others[:nth], 0, *others[nth:]), shifts_s, strict=True)
                    ]
                    for delay_s in range(span_s, -1, -1)
                    for others in _delays(len(plan) - 1, 1)
                )
                yield from self._signed(plan, late)

    def _plan(self, restart: _Restart | None = None) -> list[_Write]:
        """Writes enough for the gap, each on time, but for a `restart`."""
        book, duties, plan = snapshot.copy_of(self._book), Duties(self._key), list[_Write]()
        for nth in count():
            if book.size - self._book.size >= self._entries or not (book.agenda.first and book.time):
                break
            # The end of an outage that is on record waits for no task.
            time = book.time if book.down_since else max(book.agenda.first.due, book.time)
            serving, was_away = True, False
            if restart and nth == restart.nth:
                _, time, serving, was_away = restart
            elif self._closed_by and time > self._closed_by:
                break
            # The rest of a write whose first entry is held.
            is_begun = book.agenda.due_by(book.time) is not None
            try:
                outage = () if is_begun else duties.outage(book, time, serving=serving, was_away=was_away)
                written = [*outage, *duties.due(book, time)]
            except SetAsideError:
                break
            plan.append(_Write(time, tuple(message for message, _ in written)))
        return plan

    def _fills_gap(self, plan: Sequence[_Write]) -> bool:
        return sum(len(write.messages) for write in plan) == self._entries

    def _signed(self, plan: Sequence[_Write], delays: Iterator[Sequence[int]]) -> Iterator[list[bytes]]:
        @lru_cache(maxsize=4 * len(plan) + 64)
        def leaves(nth: int, delay_s: int) -> list[bytes]:
            time = plan[nth].time + delay_s * SECOND
            before = self._book.size + sum(len(write.messages) for write in plan[:nth])
            return [
                entry.encode(entry.Entry(index, time, sign_message(replace(message, sent=time), self._key)))
                for index, message in enumerate(plan[nth].messages, before)
            ]

        for delays_s in delays:
            yield [leaf for nth, delay_s in enumerate(delays_s) for leaf in leaves(nth, delay_s)]


def _delays(writes: int, most_s: int) -> Iterator[list[int]]:
    """Each way to share out up to so many seconds among the writes, the least first."""
    for total_s in range(most_s + 1):
        for chosen in combinations_with_replacement(range(writes), total_s):
            yield [chosen.count(nth) for nth in range(writes)]
