"""Members' accounts, and the statements drawn from them."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime

from rules.book.agenda import Duty, Task
from rules.book.state import Account, Bill, Book
from rules.calendar import DAY, period_around
from rules.errors import InvariantError
from rules.messages.computed import Statement, Transaction
from rules.messages.message import Stamp
from rules.record import Record


def post(
    book: Book, day: date, transactions: Sequence[Transaction], stamp: Stamp, billed: Iterable[str]
) -> None:
    """Enter a day's transactions in the accounts, and on the bills of these members."""
    bills = {name: _bill_for(book, name, day) for name in billed}
    for bill in bills.values():
        bill.entries.append(stamp.index)
    for transaction in transactions:
        if sum(transaction.postings_cents.values()):
            raise InvariantError(f"postings at {transaction.start} do not sum to zero")
        for name, amount_cents in transaction.postings_cents.items():
            (
                book.accounts.get(name) or book.accounts.setdefault(name, Account())
            ).balance_cents += amount_cents
            if name in bills:
                items_cents = bills[name].items_cents
                items_cents[transaction.item] = items_cents.get(transaction.item, 0) + amount_cents


def compute_statement(book: Book, task: Task, time: datetime, claimed: Record | None) -> Statement:
    first_day, last_day = _period(book, date.fromisoformat(task.subject))
    bill = book.accounts[task.member].bills[first_day]
    return Statement(
        member=task.member,
        first_day=first_day,
        last_day=last_day,
        status="provisional" if bill.provisional_entry is None else "final",
        entries=tuple(bill.entries),
        items_cents=dict(sorted(bill.items_cents.items())),
        total_cents=sum(bill.items_cents.values()),
    )


def record_statement(book: Book, statement: Statement, stamp: Stamp) -> None:
    bills = book.accounts[statement.member].bills
    if statement.status == "final":
        del bills[statement.first_day]
        return
    bills[statement.first_day].provisional_entry = stamp.index
    # Counted from the entry, so that a late statement does not shorten the window.
    final = stamp.time + book.rulebook_on(statement.last_day).settlement.dispute_days * DAY
    book.agenda.add(Task(final, Duty.STATEMENT, statement.first_day.isoformat(), statement.member))


def _period(book: Book, day: date) -> tuple[date, date]:
    return period_around(day, book.rulebook_on(day).settlement.period)


def _bill_for(book: Book, name: str, day: date) -> Bill:
    first_day, last_day = _period(book, day)
    bills = book.accounts[name].bills
    if first_day not in bills:
        bills[first_day] = Bill()
        book.agenda.add(Task(book.metering_deadline(last_day), Duty.STATEMENT, first_day.isoformat(), name))
    return bills[first_day]
