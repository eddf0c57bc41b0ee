"""A member's statement, with each amount traced to its block, quantity, price and entry."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

import msgspec

from participants.agent.agent import Agent, Logged
from participants.errors import NothingYetError, UntrustworthyError
from participants.protocol.replies import AccountStatus
from rules.calendar import WH_PER_KW_BLOCK, period_around
from rules.messages.computed import Adjustment, Dispatch, Settlement, Statement, Transaction
from rules.record import Record
from rules.rulebook.model import Rulebook
from rules.units import amount, mwh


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


def explain_statement(
    agent: Agent, rulebook: Rulebook, day: date | None, last_allocated: date | None
) -> Explained:
    """The statement of the period that holds `day`; by default the latest, or else the running one."""
    issued = [each for each in agent.computed(Statement, agent.name) if each.body.member == agent.name]
    account = agent.connection.get("/v1/account", AccountStatus)
    day = day or max((each.body.first_day for each in issued), default=last_allocated)
    if day is None:
        raise NothingYetError("there is no statement yet: the pool has not run a day")
    first_day, last_day = period_around(day, rulebook.settlement.period)
    if issued and first_day not in account.bills and first_day < min(each.body.first_day for each in issued):
        raise NothingYetError(f"{agent.name} has no statement for {day}, which is before its first")
    statement = next((each for each in reversed(issued) if each.body.first_day == first_day), None)
    # A provisional statement is shown with any adjustment that its final one will have.
    entries = account.bills.get(first_day, statement.body.entries if statement else ())
    lines = [line for index in entries for line in _lines_in(agent, agent.computed_at(index))]
    if statement:
        stated = sum((line.amount for line in lines if line.entry in statement.body.entries), amount(0))
        if stated != amount(statement.body.total_cents):
            raise UntrustworthyError(
                f"the statement in entry {statement.index} is not the sum of its lines, {stated}"
            )
    status = statement.body.status if statement else "running"
    return Explained(
        member=agent.name,
        currency=rulebook.currency,
        timezone=rulebook.timezone,
        first_day=first_day,
        last_day=last_day,
        status=status,
        entry=statement.index if statement else None,
        lines=lines,
        total=sum((line.amount for line in lines), amount(0)),
        unpaid=amount(account.unpaid_cents.get(first_day, 0)) if status == "final" else None,
        balance=amount(account.balance_cents),
    )


def statement_lines(
    member: str, index: int, booking: Settlement | Adjustment, dispatches: Iterable[Dispatch]
) -> Iterator[Line]:
    by_start = {dispatch.start: dispatch for dispatch in dispatches}
    booked = "settled" if isinstance(booking, Settlement) else "rebooked"
    for each in sorted(booking.transactions, key=lambda each: each.start):
        if member in each.energy_wh or member in each.postings_cents:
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
            )


def _lines_in(agent: Agent, logged: Logged[Record]) -> Iterator[Line]:
    if not isinstance(booking := logged.body, Settlement | Adjustment):
        raise UntrustworthyError(f"entry {logged.index} is on a bill, but is no settlement or adjustment")
    dispatches = [each.body for each in agent.computed(Dispatch, booking.day)] if booking.transactions else []
    return statement_lines(agent.name, logged.index, booking, dispatches)


def _requested_and_dispatched(
    member: str, transaction: Transaction, dispatches: Mapping[datetime, Dispatch]
) -> tuple[Decimal | None, Decimal | None]:
    dispatch = dispatches.get(transaction.start)
    if transaction.item != "energy" or dispatch is None or transaction.direction not in dispatch.flows:
        return None, None
    flows = dispatch.flows[transaction.direction]
    dispatched_kw = flows.received_kw(member) + flows.supplied_kw(member)
    return mwh(flows.requested_kw.get(member, 0) * WH_PER_KW_BLOCK), mwh(dispatched_kw * WH_PER_KW_BLOCK)
