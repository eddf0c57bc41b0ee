"""The delivery reports of a day, so that a member can find the entry to dispute."""

from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from ledger import entry
from participants.agent.agent import Agent
from participants.protocol.messages import read_message
from rules.calendar import BLOCK, day_end, day_start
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


def delivery_reports(agent: Agent, day: date) -> list[ReportRow]:
    """As they were sent, replaced and struck ones too. A run that touches the day may start before it."""
    rows = []
    for logged in map(entry.decode, agent.lines(kind=KINDS[Delivery])):
        message = read_message(logged.envelope) if isinstance(logged, entry.Entry) else None
        if message and isinstance(said := message.body, Delivery):
            end = said.start + said.blocks * BLOCK
            if said.start < day_end(day, agent.zone) and end > day_start(day, agent.zone):
                what = said.supplier, said.direction, said.start, end, mw(said.power_kw)
                rows.append(ReportRow(logged.index, message.author, *what))
    return rows
