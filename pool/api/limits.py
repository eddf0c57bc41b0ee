"""Share the daemon among the parties, so that none can keep another from the gate.

1. A request is charged only once its signature has fitted, so nobody can spend another's budget.
2. What someone else could be sending again is charged to no party, but to one budget for all repeats.
3. Each party is served one request at a time, so another's waits behind one at most.
4. Each delegate has a budget of its own, so none can keep its member from revoking it. They share the member's turn.

Everything here runs in the event loop's thread, and so needs no lock.
"""

import asyncio
import math
import time
from collections import OrderedDict, defaultdict
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from pool.api.access import Credential, VerifiedRead
from rules.book.delegates import MAX_DELEGATES
from rules.errors import RefusalError

UNITS_PER_S = 200
BURST_UNITS = 2000
REQUEST_BYTES_PER_UNIT = 4 * 1024
REPLY_BYTES_PER_UNIT = 128 * 1024
MAX_IN_FLIGHT = 16

_REMEMBERED_READS = 100_000


class TooManyRequestsError(RefusalError):
    def __init__(self, reason: str, retry_after_s: int) -> None:
        super().__init__("rate-limited", f"{reason}; try again in {retry_after_s} s")
        self.retry_after_s = retry_after_s


class Budget:
    """A token bucket that may be overdrawn, since what a reply costs is known only afterwards."""

    def __init__(self, clock: Callable[[], float], party_turn: asyncio.Lock | None = None) -> None:
        self._clock, self._party_turn = clock, party_turn or asyncio.Lock()
        self._units, self._counted_s = float(BURST_UNITS), clock()
        self._in_flight = 0
        self._serving = asyncio.Lock()

    @asynccontextmanager
    async def turn(self, units: float) -> AsyncIterator[None]:
        """Refuse at once, or else wait for the party's earlier requests."""
        if self._in_flight >= MAX_IN_FLIGHT:
            raise TooManyRequestsError(f"a party may have {MAX_IN_FLIGHT} requests under way at once", 1)
        if (lacking := 1 - self._balance()) > 0:
            raise TooManyRequestsError("the budget of requests is spent", math.ceil(lacking / UNITS_PER_S))
        self.charge(units)
        self._in_flight += 1
        try:
            async with self._serving, self._party_turn:
                yield
        finally:
            self._in_flight -= 1

    def charge(self, units: float) -> None:
        self._units = self._balance() - units

    def _balance(self) -> float:
        now_s = self._clock()
        self._units = min(BURST_UNITS, self._units + (now_s - self._counted_s) * UNITS_PER_S)
        self._counted_s = now_s
        return self._units


class Budgets:
    """One for each signer. Delegates come and go, so a member keeps only as many as it can have keys."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._turns = defaultdict[str, asyncio.Lock](asyncio.Lock)
        self._by_party = defaultdict[str, dict[str | None, Budget]](dict)

    def of(self, party: str, delegate: str | None) -> Budget:
        budgets = self._by_party[party]
        is_known = delegate in budgets
        budgets[delegate] = budgets.pop(delegate) if is_known else Budget(self._clock, self._turns[party])
        if len(budgets) > MAX_DELEGATES + 1:
            del budgets[next(iter(budgets))]
        return budgets[delegate]


class Limiter:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._budgets = Budgets(clock)
        self._repeats = Budget(clock)
        self._reads: OrderedDict[tuple[str, str], None] = OrderedDict()

    def budget_for(self, credential: Credential) -> Budget:
        if isinstance(credential, VerifiedRead):
            party, delegate = credential.read.author, credential.delegate
            repeat = self._note_read(party, credential.read.id)
        else:
            party, delegate = credential.payload.author, credential.payload.signing_delegate
            repeat = credential.may_be_a_repeat
        return self._repeats if repeat else self._budgets.of(party, delegate)

    def _note_read(self, party: str, read_id: str) -> bool:
        """Whether it was seen before. That only decides who pays: the store is what refuses a replay."""
        seen = (party, read_id) in self._reads
        self._reads[party, read_id] = None
        if len(self._reads) > _REMEMBERED_READS:
            self._reads.popitem(last=False)
        return seen
