"""What came of a demo's days, from a replay of its ledger and not from the run."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from msgspec import Struct

from ledger.bundle import open_bundle
from participants.auditor.audit import audit_bundle
from participants.auditor.totals import Totals
from rules.book.assessment import assess
from rules.book.meters import metered_shortfalls_kw
from rules.book.state import Book
from rules.book.tallies import load_following
from rules.calendar import BLOCK, BLOCKS_PER_HOUR, WH_PER_KW_BLOCK, day_of, day_start
from rules.messages.computed import Allocation, Dispatch, Item, Settlement
from rules.messages.message import COORDINATOR, Stamp
from rules.record import DIRECTIONS, SIGNS, Direction, Record
from rules.schedule import held_in_hour

# A member is worse off if it is covered less often than alone by more than this.
COVERAGE_SLACK = 0.001


class Service(Struct):
    """How load following met a member's errors in one direction, over the blocks that its meter read."""

    blocks: int = 0
    covered_alone: int = 0
    covered_pooled: int = 0
    unserved_alone_wh: int = 0
    unserved_pooled_wh: int = 0

    def add(self, error_kw: int, alone_kw: int, pooled_kw: int) -> None:
        self.blocks += 1
        self.covered_alone += error_kw <= alone_kw
        self.covered_pooled += error_kw <= pooled_kw
        self.unserved_alone_wh += max(0, error_kw - alone_kw) * WH_PER_KW_BLOCK
        self.unserved_pooled_wh += max(0, error_kw - pooled_kw) * WH_PER_KW_BLOCK

    @property
    def is_worse_than_alone(self) -> bool:
        return (
            self.unserved_pooled_wh > self.unserved_alone_wh
            or self.covered_alone - self.covered_pooled > COVERAGE_SLACK * self.blocks
        )


class Outcome:
    """A demo that is served has gone past these days, and has not yet settled the last of them."""

    def __init__(self, bundle_folder: Path, days: Sequence[date]) -> None:
        self.totals = Totals()
        # By direction in which load following is held, then by member.
        self.service: defaultdict[Direction, defaultdict[str, Service]] = defaultdict(
            lambda: defaultdict(Service)
        )
        self.moved_wh: Counter[str] = Counter()
        # All that changed hands for each item, whichever way.
        self.turnover_cents: Counter[Item] = Counter()
        self._unsettled = set(days)
        bundle = open_bundle(bundle_folder)
        audit = audit_bundle(bundle, bundle.key, self._observe)
        self.entries, self.findings, book = audit.entries, audit.findings, audit.book
        for day in sorted(self._unsettled):
            stamp = Stamp(book.size, book.metering_deadline(day), COORDINATOR)
            self._observe(book, stamp, Settlement(day, assess(book, day)))

    def balances_cents(self) -> Counter[str]:
        balances_cents: Counter[str] = Counter()
        for by_account in self.totals.postings_cents.values():
            balances_cents.update(by_account)
        return balances_cents

    def _observe(self, book: Book, stamp: Stamp, body: Record) -> None:
        if not isinstance(body, Allocation | Dispatch | Settlement):
            return
        day = day_of(body.start, book.zone) if isinstance(body, Dispatch) else body.day
        if day not in self._unsettled:
            return
        self.totals.observe(book, stamp, body)
        if isinstance(body, Settlement):
            self._unsettled.remove(day)
            for each in body.transactions:
                self.turnover_cents[each.item] += sum(map(abs, each.postings_cents.values())) // 2
            for name in book.allocation(day).forecast_kw:
                self._measure(book, name, day)

    def _measure(self, book: Book, name: str, day: date) -> None:
        """Its own reserve answers at once, alone and pooled alike. Its interchange was fixed at the cut-off."""
        shortfalls_kw, midnight = metered_shortfalls_kw(book, name, day), day_start(day, book.zone)
        imports_kw = {
            (start - midnight) // BLOCK: block.dispatch.interchange_kw(name)
            for start, block in book.days[day].blocks.items()
            if block.dispatch
        }
        self.moved_wh[name] += sum(max(0, kw) for kw in imports_kw.values()) * WH_PER_KW_BLOCK
        for direction in DIRECTIONS:
            products = load_following(book.allocation(day).products, book.rulebook_on(day), direction)
            if not products:
                continue
            service, sign = self.service[direction][name], SIGNS[direction]
            for block, shortfall_kw in enumerate(shortfalls_kw):
                if shortfall_kw is not None:
                    hour = block // BLOCKS_PER_HOUR
                    service.add(
                        sign * shortfall_kw,
                        sum(each.standalone_kw[name][hour] for each in products),
                        held_in_hour(products, name, hour) + sign * imports_kw.get(block, 0),
                    )
