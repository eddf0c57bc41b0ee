"""What parties have said that the pool's status does not show, looked up in the log."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from ledger import entry
from participants.agent.agent import Agent, B, Logged
from participants.protocol.messages import read_message
from rules.calendar import BLOCK, day_end, day_start
from rules.messages.governance import Terms, TermsChange
from rules.messages.message import KINDS
from rules.messages.operation import Delivery
from rules.units import mw


class ReportRow(NamedTuple):
    entry: int
    author: str
    supplier: str
    direction: str
    start: datetime
    end: datetime
    delivered_mw: Decimal
    # Of a report on a tie: its receiving end. `supplier` is then the sending end.
    to: str | None


def delivery_reports(agent: Agent, day: date) -> list[ReportRow]:
    """As they were sent, replaced and struck ones too. A run that touches the day may start before it."""
    rows = []
    for logged in sent(agent, Delivery):
        said = logged.body
        end = said.start + said.blocks * BLOCK
        if said.start < day_end(day, agent.zone) and end > day_start(day, agent.zone):
            what = said.supplier, said.direction, said.start, end, mw(said.power_kw), said.to or None
            rows.append(ReportRow(logged.index, logged.author, *what))
    return rows


def terms_after(agent: Agent, day: date) -> dict[date, Terms]:
    """The member's changes of terms that are still to come, by their first day."""
    changes: dict[date, Terms] = {}
    for change in (each.body for each in sent(agent, TermsChange) if each.body.member == agent.name):
        changes = {since: terms for since, terms in changes.items() if since < change.first_day}
        changes[change.first_day] = change.terms
    return {since: terms for since, terms in changes.items() if since > day}


def sent(agent: Agent, kind: type[B], start: int = 0, stop: int | None = None) -> Iterator[Logged[B]]:
    for logged in map(entry.decode, agent.lines(start, stop, kind=KINDS[kind])):
        message = read_message(logged.envelope) if isinstance(logged, entry.Entry) else None
        if message and isinstance(message.body, kind):
            yield Logged(logged.index, logged.time, message.author, message.body, message.delegate)
