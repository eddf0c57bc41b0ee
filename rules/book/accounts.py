"""Members' accounts, and the statements drawn from them."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime

from rules.book.agenda import Duty, Task
from rules.book.state import Account, Bill, Book, Debt, Issued
from rules.calendar import DAY, day_of, period_around
from rules.errors import InvariantError
from rules.messages.computed import Adjustment, Settlement, Statement, Transaction
from rules.messages.message import CLEARING, Stamp
from rules.messages.money import Payment
from rules.record import Record
from rules.rulebook.versions import PAYMENT_DAYS
from rules.settlement.transactions import lump_sum, reversal_of


def post(
    book: Book, day: date, transactions: Sequence[Transaction], stamp: Stamp, billed: Iterable[str]
) -> date:
    """Enter a day's transactions in the accounts and on their bills. The `billed` get a bill in any case.

    Returns a day of the last period on whose statements they will stand.
    """
    names = {*billed, *(name for each in transactions for name in (*each.postings_cents, *each.energy_wh))}
    billed_on = {name: _billing_day(book, name, day, stamp.time) for name in sorted(names)}
    bills = {name: _bill_for(book, name, each) for name, each in billed_on.items()}
    for bill in bills.values():
        bill.entries.append(stamp.index)
    for transaction in transactions:
        enter(book, transaction)
        for name, amount_cents in transaction.postings_cents.items():
            items_cents = bills[name].items_cents
            items_cents[transaction.item] = items_cents.get(transaction.item, 0) + amount_cents
    return max([day, *billed_on.values()])


def period_of(book: Book, day: date) -> tuple[date, date]:
    return period_around(day, book.rulebook_on(day).settlement.period)


def statement_due(book: Book, day: date) -> datetime:
    return book.metering_deadline(period_of(book, day)[1])


def compute_statement(book: Book, task: Task, time: datetime, claimed: Record | None) -> Statement:
    first_day, last_day = period_of(book, date.fromisoformat(task.subject))
    account = book.accounts[task.member]
    bill = account.bills[first_day]
    return Statement(
        member=task.member,
        first_day=first_day,
        last_day=last_day,
        status="provisional" if bill.provisional_entry is None else "final",
        entries=tuple(bill.entries),
        items_cents=dict(sorted(bill.items_cents.items())),
        total_cents=sum(bill.items_cents.values()),
        balance_cents=account.balance_cents,
    )


def record_statement(book: Book, statement: Statement, stamp: Stamp) -> None:
    account = book.accounts[statement.member]
    if statement.status == "final":
        del account.bills[statement.first_day]
        account.final_until = max(account.final_until, statement.last_day)
        payment_days = book.rulebook_at(stamp.time).settlement.payment_days or PAYMENT_DAYS
        due = day_of(stamp.time, book.zone) + payment_days * DAY
        account.stated[statement.first_day] = Issued(len(account.stated) + 1, due, statement.total_cents)
        if statement.total_cents:
            account.unpaid[statement.first_day] = Debt(statement.total_cents)
        return
    account.bills[statement.first_day].provisional_entry = stamp.index
    # Counted from the entry, so that a late statement does not shorten the window.
    final = stamp.time + book.rulebook_on(statement.last_day).settlement.dispute_days * DAY
    book.agenda.add(Task(final, Duty.STATEMENT, statement.first_day.isoformat(), statement.member))
    for day, record in book.days.items():
        is_adjusted_on_it = book.version > 1 and record.booking_entry in statement.entries
        if record.disputes_close and (is_adjusted_on_it or statement.first_day <= day <= statement.last_day):
            record.disputes_close = max(record.disputes_close, final)


def transactions_in(body: Record, stamp: Stamp) -> tuple[Transaction, ...]:
    """What an entry of any kind posts."""
    if isinstance(body, Payment):
        # Being paid lowers the member's account; paying in raises it.
        payer, payee = (body.member, CLEARING) if body.paid_out else (CLEARING, body.member)
        paid = lump_sum(
            "payment", stamp.time, [body.reverses or stamp.index], {payer: body.amount_cents}, payee
        )
        return (reversal_of(paid) if body.reverses else paid,)
    return body.transactions if isinstance(body, Settlement | Adjustment) else ()


def enter(book: Book, transaction: Transaction) -> None:
    if sum(transaction.postings_cents.values()):
        raise InvariantError(f"postings at {transaction.start} do not sum to zero")
    for name, amount_cents in transaction.postings_cents.items():
        _account(book, name).balance_cents += amount_cents


def _account(book: Book, name: str) -> Account:
    return book.accounts.get(name) or book.accounts.setdefault(name, Account())


def _billing_day(book: Book, name: str, day: date, time: datetime) -> date:
    """The day itself until its statement is final; after that, today."""
    account = _account(book, name)
    is_final = day <= account.final_until and period_of(book, day)[0] not in account.bills
    return day_of(time, book.zone) if is_final else day


def _bill_for(book: Book, name: str, day: date) -> Bill:
    account, (first_day, _) = _account(book, name), period_of(book, day)
    if first_day not in account.bills:
        account.bills[first_day] = Bill()
        book.agenda.add(Task(statement_due(book, day), Duty.STATEMENT, first_day.isoformat(), name))
    return account.bills[first_day]
