"""Running totals over a replay: what the pool held, lent, saved and charged."""

from collections import Counter, defaultdict

from msgspec import Struct

from participants.auditor.incidents import Incidents
from rules.book.accounts import transactions_in
from rules.book.state import Book
from rules.calendar import WH_PER_KW_BLOCK
from rules.messages.computed import Allocation, Dispatch, Item
from rules.messages.message import KINDS, Stamp
from rules.record import Record


class MemberTotals(Struct):
    """Reserve is summed over hours and over the upward products, so it is in kWh."""

    standalone_kwh: int = 0
    held_kwh: int = 0
    obligation_kwh: int = 0
    received_wh: int = 0
    supplied_wh: int = 0
    unserved_wh: int = 0
    substitute_days: int = 0
    fallback_days: int = 0


class Totals:
    def __init__(self) -> None:
        self.hours = 0
        self.kinds: Counter[str] = Counter()
        self.members: defaultdict[str, MemberTotals] = defaultdict(MemberTotals)
        # Each product that was ever sized by percentage of capacity, with the input that it lacked.
        self.lacking: set[tuple[str, str]] = set()
        # By item, then account.
        self.postings_cents: defaultdict[Item, Counter[str]] = defaultdict(Counter)
        self.incidents = Incidents()

    def observe(self, book: Book, stamp: Stamp, body: Record) -> None:
        self.kinds[KINDS[type(body)]] += 1
        self.incidents.observe(book, stamp, body)
        for transaction in transactions_in(body, stamp):
            self.postings_cents[transaction.item].update(transaction.postings_cents)
        if isinstance(body, Allocation):
            self._add_allocation(body)
        elif isinstance(body, Dispatch):
            for flows in body.flows.values():
                for name in flows.members():
                    totals = self.members[name]
                    totals.received_wh += flows.received_kw(name) * WH_PER_KW_BLOCK
                    totals.supplied_wh += flows.supplied_kw(name) * WH_PER_KW_BLOCK
                    totals.unserved_wh += flows.unserved_kw.get(name, 0) * WH_PER_KW_BLOCK

    def _add_allocation(self, allocation: Allocation) -> None:
        self.hours += len(allocation.products[0].pooled_kw)
        self.lacking |= {
            (each.product, missing) for each in allocation.products for missing in each.lacking.values()
        }
        upward = [product for product in allocation.products if product.direction == "up"]
        for name in allocation.forecast_kw:
            totals = self.members[name]
            totals.substitute_days += name in allocation.substitutes
            totals.fallback_days += any(name in product.lacking for product in allocation.products)
            for product in upward:
                totals.standalone_kwh += sum(product.standalone_kw[name])
                totals.held_kwh += sum(product.requirement_kw[name]) + sum(product.traded_kw.get(name, ()))
                totals.obligation_kwh += sum(product.obligation_kw[name])
