"""A member's statement, with each amount traced to its block, quantity, price and entry."""

from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

import msgspec

from participants.agent.agent import Agent, Logged
from participants.errors import NothingYetError, UntrustworthyError
from rules.calendar import days_from, period_around
from rules.messages.computed import Settlement, Statement
from rules.rulebook.model import Rulebook
from rules.units import amount, mwh


class Line(NamedTuple):
    """Positive energy was given, and a positive amount is owed to the member."""

    time: datetime
    item: str
    direction: str
    energy_mwh: Decimal
    price: Decimal
    amount: Decimal
    entry: int
    rests_on: str


class Explained(msgspec.Struct, frozen=True):
    member: str
    currency: str
    first_day: date
    last_day: date
    # "running" until the period's statement is issued.
    status: str
    entry: int | None
    lines: list[Line]
    total: Decimal


def explain_statement(
    agent: Agent, rulebook: Rulebook, day: date | None, last_allocated: date | None
) -> Explained:
    """The statement of the period that holds `day`; by default the latest, or else the running one."""
    issued = [each for each in agent.computed(Statement, agent.name) if each.body.member == agent.name]
    day = day or max((each.body.first_day for each in issued), default=last_allocated)
    if day is None:
        raise NothingYetError("there is no statement yet: the pool has not run a day")
    first_day, last_day = period_around(day, rulebook.settlement.period)
    statement = next((each for each in reversed(issued) if each.body.first_day == first_day), None)
    if statement is None:
        booked = [
            found for each in days_from(first_day, last_day) for found in agent.computed(Settlement, each)
        ]
    else:
        booked = [
            found for at in statement.body.entries for found in agent.computed(Settlement, None, at, at + 1)
        ]
    lines = [line for each in booked for line in _lines(agent.name, each)]
    total = sum((line.amount for line in lines), amount(0))
    if statement and total != amount(statement.body.total_cents):
        raise UntrustworthyError(
            f"the statement in entry {statement.index} is not the sum of its lines, {total}"
        )
    status, index = (statement.body.status, statement.index) if statement else ("running", None)
    return Explained(agent.name, rulebook.currency, first_day, last_day, status, index, lines, total)


def _lines(member: str, booked: Logged[Settlement]) -> list[Line]:
    return [
        Line(
            time=each.start,
            item=each.item,
            direction=each.direction or "",
            energy_mwh=mwh(each.energy_wh.get(member, 0)),
            price=amount(each.price_cents_per_mwh),
            amount=amount(each.postings_cents.get(member, 0)),
            entry=booked.index,
            rests_on=" ".join(map(str, each.entries)),
        )
        for each in booked.body.transactions
        if member in each.energy_wh or member in each.postings_cents
    ]
