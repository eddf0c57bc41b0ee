"""Settle a day once its meter readings are due."""

from collections.abc import Iterator
from datetime import date, datetime

from rules.book.accounts import post
from rules.book.agenda import Task
from rules.book.state import Book, OperatingDay
from rules.messages.computed import Settlement, Transaction
from rules.messages.message import Stamp
from rules.record import Record
from rules.rulebook.model import Rulebook
from rules.settlement.transactions import energy
from rules.units import cents_from_amount


def compute_settlement(book: Book, task: Task, time: datetime, claimed: Record | None) -> Settlement:
    day = date.fromisoformat(task.subject)
    return Settlement(day, tuple(_transactions(book, day)))


def record_settlement(book: Book, settlement: Settlement, stamp: Stamp) -> None:
    record = book.days[settlement.day]
    record.settlement_entry, record.transactions = stamp.index, settlement.transactions
    post(book, settlement.day, settlement.transactions, stamp, book.members_on(settlement.day))
    for day in [day for day in book.days if book.revision_deadline(day) < stamp.time]:
        if book.days[day].settlement_entry is not None:
            del book.days[day]


def block_price(rulebook: Rulebook, record: OperatingDay, start: datetime) -> int:
    return cents_from_amount(rulebook.price.per_mwh)


def _transactions(book: Book, day: date) -> Iterator[Transaction]:
    for start, block in sorted(book.days[day].blocks.items()):
        for direction, flows in block.dispatch.flows.items() if block.dispatch else ():
            if suppliers := flows.suppliers():
                yield energy(
                    start,
                    direction,
                    [block.dispatch_entry],
                    block_price(book.rulebook_on(day), book.days[day], start),
                    received_kw={name: flows.received_kw(name) for name in flows.requested_kw},
                    supplied_kw={name: flows.supplied_kw(name) for name in suppliers},
                )
