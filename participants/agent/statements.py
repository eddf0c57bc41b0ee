"""A statement, with each amount traced to its block, quantity, price and entry, and with its working."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple, Protocol

import msgspec

from participants.agent.agent import Agent, Logged
from participants.errors import NothingYetError, UntrustworthyError
from participants.protocol.papers import Addressee, Arrears, Invoice, Paid, Papers, Signed, Unpaid
from participants.protocol.replies import AccountStatus
from participants.working.accounts import working_text
from rules.calendar import WH_PER_KW_BLOCK, period_around
from rules.messages.computed import Adjustment, Dispatch, Settlement, Statement, Transaction
from rules.rulebook.model import Rulebook
from rules.units import amount, mwh
from rules.zones import Zone

# By item: what it is called for whoever gives the energy or receives the sum, and for the other side.
_HEADINGS = {
    "energy": ("Energy sold", "Energy bought"),
    "holding": ("Reserve held for others", "Reserve held by others"),
    "leaning": ("Share of others' leaning charges", "Leaning charges"),
    "non-delivery": ("Share of others' non-delivery charges", "Non-delivery charges"),
    "false-report": ("Share of others' false-report charges", "False-report charges"),
    "fee": ("Members' fees", "Administrator's fee"),
    "fee on energy": ("Members' fees on energy", "Administrator's fee on energy"),
    "compensation": ("Compensation received", "Compensation paid"),
}
_ORDER = [heading for pair in _HEADINGS.values() for heading in reversed(pair)]


class Line(NamedTuple):
    """Positive energy was given, and a positive amount is owed to the member."""

    time: datetime
    item: str
    direction: str
    # "settled", or in an adjustment "reversed" or "rebooked".
    booking: str
    # On energy lines only. Requested is by hand or from telemetry, and a margin may be dispatched beyond it.
    requested_mwh: Decimal | None
    dispatched_mwh: Decimal | None
    # What is paid for: energy delivered, energy charged for, or MW held for an hour.
    energy_mwh: Decimal
    price: Decimal
    amount: Decimal
    entry: int
    rests_on: str
    # The operating day, which an adjustment may bring from an earlier period.
    day: date
    working: tuple[str, ...]
    signed: tuple[Signed, ...]

    @property
    def label(self) -> str:
        return " ".join(filter(None, (self.item, self.direction, self.booking))).removesuffix(" settled")

    @property
    def heading(self) -> str:
        """A reversal goes where the amount first went."""
        item = self.item + " on energy" * (self.item == "fee" and bool(self.energy_mwh))
        return _HEADINGS[item][((self.energy_mwh or self.amount) < 0) != (self.booking == "reversed")]


class Subtotal(NamedTuple):
    heading: str
    # It adjusts days before the period.
    is_earlier: bool
    energy_mwh: Decimal
    amount: Decimal


class Explained(msgspec.Struct, frozen=True):
    member: str
    currency: str
    timezone: str
    first_day: date
    last_day: date
    # "running" until the period's statement is issued.
    status: str
    entry: int | None
    lines: list[Line]
    total: Decimal
    # Of a final statement.
    unpaid: Decimal | None
    balance: Decimal
    pool: str
    issuer: Addressee
    recipient: Addressee
    subtotals: list[Subtotal]
    # What the statement's entry came to. Adjustments may have followed a provisional one.
    stated_total: Decimal | None
    # Of a provisional statement: the first deadline among its own days, and every day that has another.
    dispute_by: datetime | None
    other_deadlines: dict[date, datetime]
    invoice: Invoice | None
    later_accounts: dict[str, Addressee]
    payments: tuple[Paid, ...]
    # Of all the member's statements.
    overdue: list[Unpaid]

    @property
    def title(self) -> str:
        if self.invoice:
            return f"{self.invoice.kind.capitalize()} {self.invoice.number}"
        return f"{self.status.capitalize()} statement"


class Records(Protocol):
    """The pool's records, whether read from its store or asked of its daemon."""

    @property
    def booking(self) -> Callable[[int], Settlement | Adjustment]: ...
    def dispatches(self, day: date) -> list[Dispatch]: ...
    def statements(self, name: str) -> list[Logged[Statement]]: ...
    def account(self, name: str) -> AccountStatus: ...
    def papers(self, name: str, day: date) -> Papers: ...
    def unpaid(self, name: str) -> tuple[Unpaid, ...]: ...


class Asked:
    """An agent's own records. Entries are checked against the pinned key; the rest is the daemon's word."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent

    def booking(self, index: int) -> Settlement | Adjustment:
        if not isinstance(body := self._agent.computed_at(index).body, Settlement | Adjustment):
            raise UntrustworthyError(f"entry {index} is on a bill, but is no settlement or adjustment")
        return body

    def dispatches(self, day: date) -> list[Dispatch]:
        return [each.body for each in self._agent.computed(Dispatch, day)]

    def statements(self, name: str) -> list[Logged[Statement]]:
        return [each for each in self._agent.computed(Statement, name) if each.body.member == name]

    def account(self, name: str) -> AccountStatus:
        return self._agent.connection.get("/v1/account", AccountStatus)

    def papers(self, name: str, day: date) -> Papers:
        return self._agent.connection.get("/v1/papers", Papers, day=day)

    def unpaid(self, name: str) -> tuple[Unpaid, ...]:
        return self._agent.connection.get("/v1/unpaid", Arrears).unpaid


def explain_statement(
    agent: Agent, rulebook: Rulebook, day: date | None, last_allocated: date | None, zone: Zone | None = None
) -> Explained:
    return draw_statement(Asked(agent), agent.name, rulebook, day, last_allocated, zone or agent.zone)


def draw_statement(
    records: Records, name: str, rulebook: Rulebook, day: date | None, last_allocated: date | None, zone: Zone
) -> Explained:
    """The statement of the period that holds `day`; by default the latest, or else the running one.

    Its workings give times in `zone`. Any of the pool's rulebooks will do.
    """
    account, issued = records.account(name), records.statements(name)
    day = day or max((each.body.first_day for each in issued), default=last_allocated)
    if day is None:
        raise NothingYetError("there is no statement yet: the pool has not run a day")
    first_day, last_day = period_around(day, rulebook.settlement.period)
    if issued and first_day not in account.bills and first_day < min(each.body.first_day for each in issued):
        raise NothingYetError(f"{name} has no statement for {day}, which is before its first")
    statement = next((each for each in reversed(issued) if each.body.first_day == first_day), None)
    status, papers = statement.body.status if statement else "running", records.papers(name, first_day)
    # A provisional statement is shown with any adjustment that its final one will have.
    entries = sorted({*account.bills.get(first_day, ()), *(statement.body.entries if statement else ())})
    lines: list[Line] = []
    for index in entries:
        booking = records.booking(index)
        dispatches = records.dispatches(booking.day) if booking.transactions else []
        lines += _lines(name, index, booking, dispatches, papers, zone)
    if statement:
        stated = _sum(line.amount for line in lines if line.entry in statement.body.entries)
        if stated != amount(statement.body.total_cents):
            raise UntrustworthyError(
                f"the statement in entry {statement.index} is not the sum of its lines, {stated}"
            )
    closing = papers.disputes_close if status != "final" else {}
    own_days = [time for each, time in closing.items() if each >= first_day and status == "provisional"]
    dispute_by, unpaid = min(own_days, default=None), records.unpaid(name)
    return Explained(
        member=name,
        currency=rulebook.currency,
        timezone=rulebook.timezone,
        first_day=first_day,
        last_day=last_day,
        status=status,
        entry=statement.index if statement else None,
        lines=lines,
        total=_sum(line.amount for line in lines),
        unpaid=_sum(each.unpaid for each in unpaid if each.first_day == first_day)
        if status == "final"
        else None,
        balance=amount(account.balance_cents),
        pool=papers.pool,
        issuer=papers.issuer,
        recipient=papers.recipient,
        subtotals=_subtotals(lines, first_day),
        stated_total=amount(statement.body.total_cents) if statement else None,
        dispute_by=dispute_by,
        other_deadlines={
            each: time
            for each, time in closing.items()
            if time != dispute_by and (dispute_by or each < first_day)
        },
        invoice=papers.invoice if status == "final" else None,
        later_accounts=papers.later_accounts,
        payments=papers.payments,
        overdue=[each for each in unpaid if each.days_overdue],
    )


def has_line(account: str, transaction: Transaction) -> bool:
    return account in transaction.energy_wh or account in transaction.postings_cents


def _lines(
    member: str,
    index: int,
    booking: Settlement | Adjustment,
    dispatches: Iterable[Dispatch],
    papers: Papers,
    zone: Zone,
) -> Iterator[Line]:
    by_start = {dispatch.start: dispatch for dispatch in dispatches}
    workings, signed = papers.workings.get(index, {}), papers.signed.get(index, {})
    booked = "settled" if isinstance(booking, Settlement) else "rebooked"
    for place, each in sorted(enumerate(booking.transactions), key=lambda each: each[1].start):
        if has_line(member, each):
            yield Line(
                each.start,
                each.item,
                each.direction or "",
                "reversed" if each.reversal else booked,
                *_requested_and_dispatched(member, each, by_start),
                energy_mwh=mwh(each.energy_wh.get(member, 0)),
                price=amount(each.price_cents_per_mwh),
                amount=amount(each.postings_cents.get(member, 0)),
                entry=index,
                rests_on=" ".join(map(str, each.entries)),
                day=booking.day,
                working=working_text(each, workings.get(place), member, zone),
                signed=signed.get(place, ()),
            )


def _subtotals(lines: Iterable[Line], first_day: date) -> list[Subtotal]:
    groups = defaultdict[tuple[bool, int], list[Line]](list)
    for line in lines:
        groups[line.day < first_day, _ORDER.index(line.heading)].append(line)
    return [
        Subtotal(
            _ORDER[place],
            is_earlier,
            sum((line.energy_mwh for line in alike), mwh(0)),
            _sum(line.amount for line in alike),
        )
        for (is_earlier, place), alike in sorted(groups.items())
    ]


def _sum(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, amount(0))


def _requested_and_dispatched(
    member: str, transaction: Transaction, dispatches: Mapping[datetime, Dispatch]
) -> tuple[Decimal | None, Decimal | None]:
    dispatch = dispatches.get(transaction.start)
    if transaction.item != "energy" or dispatch is None or transaction.direction not in dispatch.flows:
        return None, None
    flows = dispatch.flows[transaction.direction]
    dispatched_kw = flows.received_kw(member) + flows.supplied_kw(member)
    return mwh(flows.requested_kw.get(member, 0) * WH_PER_KW_BLOCK), mwh(dispatched_kw * WH_PER_KW_BLOCK)
