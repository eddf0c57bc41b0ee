"""Find the members' messages that an amount rests on, and who signed each.

They are those that its transaction cites, and the word of the member whose amount it is: its forecast, and in each
block its standing request, notices, cuts and newest telemetry. A charge is the amount of the member that pays it.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, datetime
from functools import cache, lru_cache
from typing import Any, get_args

from ledger.store import Store
from participants.agent.agent import Logged
from participants.protocol.papers import Signed
from participants.working.bookings import Booking
from pool.coordination.records import recorded, recorded_at
from rules.calendar import BLOCK, DAY, HOUR, days_from
from rules.messages.computed import Adjustment, Allocation, Dispatch, Transaction
from rules.messages.governance import Approval
from rules.messages.message import ADMINISTRATOR, COORDINATOR, KINDS
from rules.messages.money import Charge, Decision, Dispute, Strike, Waiver
from rules.messages.operation import MAX_RUN_BLOCKS, Decline, LimitCut, OwnUse, Request, Run, TieCut
from rules.messages.series import TELEMETRY_HOURS, Actuals, Telemetry
from rules.record import Record
from rules.settlement.transactions import undone_by

Messages = Sequence[Logged[Record]]
_RUN_KINDS: tuple[type[Run], ...] = (Request, OwnUse, Decline, LimitCut, TieCut)
# A run may begin late on its first day.
_RUN_DAYS = (MAX_RUN_BLOCKS * BLOCK) // DAY + 1
_MEMBER_DAYS_KEPT = 64


class Signers:
    """It remembers what it has read, so make one for each job."""

    def __init__(self, store: Store, dispatches: Callable[[date], list[Logged[Dispatch]]]) -> None:
        self._store, self._dispatches = store, dispatches
        self._at = cache(self._entry)
        self._forecast = cache(self._read_forecast)
        self._word = lru_cache(_MEMBER_DAYS_KEPT)(self._read_word)
        self._sent = lru_cache(_MEMBER_DAYS_KEPT)(self._read_sent)

    def of(self, name: str, index: int, booking: Booking, transaction: Transaction) -> tuple[Signed, ...]:
        """For this account's line of a transaction, which is booked in that entry."""
        booked = undone_by(transaction) if transaction.reversal else transaction
        if booked.item in get_args(Charge):
            name = min(booked.energy_wh, key=booked.energy_wh.__getitem__)
        messages = list(self._behind(name, booking.day, booked))
        if isinstance(booking, Adjustment) and transaction.reversal:
            messages += self._undoing(name, index, booking, booked)
        entries = defaultdict[tuple[str, str | None, str], set[int]](set)
        for each in sorted(messages, key=lambda each: each.index):
            if each.author not in (ADMINISTRATOR, COORDINATOR):
                entries[each.author, each.delegate, KINDS[type(each.body)]].add(each.index)
        return tuple(Signed(*key, tuple(sorted(indexes))) for key, indexes in entries.items())

    def _behind(self, name: str, day: date, booked: Transaction) -> Iterator[Logged[Record]]:
        dispatches = {each.index: each.body for each in self._dispatches(day)}
        yield from (self._at(index) for index in booked.entries if index not in dispatches)
        if booked.item == "false-report":
            return
        blocks = [dispatches[index] for index in booked.entries if index in dispatches]
        if booked.item == "fee":
            # It cites every block of the day, and is due only on those with a need.
            blocks = [each for each in blocks if any(name in way.requested_kw for way in each.flows.values())]
        if blocks or booked.item == "holding":
            yield from self._forecast(day, name)
        for block in blocks:
            yield from self._word(day, name)[block.start]

    def _undoing(self, name: str, index: int, adjustment: Adjustment, booked: Transaction) -> Messages:
        """Why an amount was reversed, which no new amount may be there to tell."""
        cause = self._at(adjustment.cause)
        if isinstance(cause.body, Approval):
            cause = self._at(cause.body.motion)
        if isinstance(cause.body, Decision) and cause.body.upheld:
            dispute = self._at(cause.body.dispute)
            match dispute.body:
                case Dispute(claim=Strike(entry=entry)) if entry in booked.entries:
                    return [dispute]
                case Dispute(claim=Waiver(charge=booked.item, hour=None | booked.start)) if (
                    dispute.author == name
                ):
                    return [dispute]
        if booked.item in ("leaning", "non-delivery"):
            return [each for each in self._sent(Actuals, adjustment.day, name) if each.index < index][-1:]
        return []

    def _read_forecast(self, day: date, name: str) -> Messages:
        """A substitute is nobody's word."""
        (allocation,) = self._sent(Allocation, day, COORDINATOR)
        assert isinstance(allocation.body, Allocation)
        index = allocation.body.forecast_entries.get(name)
        return [self._at(index)] if index else []

    def _read_word(self, day: date, name: str) -> dict[datetime, list[Logged[Record]]]:
        """By block."""
        dispatches = self._dispatches(day)
        word = {each.body.start: list[Logged[Record]]() for each in dispatches}
        days = list(days_from(day - _RUN_DAYS * DAY, day))
        for kind in _RUN_KINDS:
            for start, run in _standing(recorded(self._store, kind, days, author=name), word):
                word[start].append(run)
        telemetry = [each for on in days[-2:] for each in self._sent(Telemetry, on, name)]
        telemetry.sort(key=lambda each: each.index)
        for dispatch in dispatches:
            if (outlook := dispatch.body.outlooks.get(name)) and outlook.is_used:
                word[dispatch.body.start] += _newest_by_each_signer(telemetry, dispatch)
        return word

    def _read_sent(self, kind: type[Record], day: date, name: str) -> Messages:
        return recorded(self._store, kind, [day], author=name)

    def _entry(self, index: int) -> Logged[Record]:
        logged = recorded_at(self._store, index)
        assert logged
        return logged


def _standing(
    runs: Sequence[Logged[Run]], starts: Iterable[datetime]
) -> Iterator[tuple[datetime, Logged[Any]]]:
    """Of runs of one kind, the last for each of these blocks. None is taken after a block's cut-off."""
    unclaimed = defaultdict[object, list[datetime]](lambda: sorted(starts))
    for each in reversed(runs):
        run = each.body
        way = run.direction if isinstance(run, OwnUse | Decline) else None
        left = unclaimed[run.neighbour if isinstance(run, TieCut) else way]
        covered = slice(bisect_left(left, run.start), bisect_left(left, run.start + run.blocks * BLOCK))
        yield from ((start, each) for start in left[covered])
        del left[covered]


def _newest_by_each_signer(telemetry: Messages, dispatch: Logged[Dispatch]) -> Iterable[Logged[Record]]:
    """Of the hours that the dispatch could read."""
    first = bisect_left(telemetry, dispatch.time - TELEMETRY_HOURS * HOUR, key=lambda each: each.time)
    stop = bisect_left(telemetry, dispatch.index, key=lambda each: each.index)
    return {each.delegate: each for each in telemetry[first:stop]}.values()
