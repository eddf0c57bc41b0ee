"""Payments of final statements. Only the payee's word counts, and only it can take that back."""

from msgspec import UNSET

from rules.book.accounts import enter, transactions_in
from rules.book.guards import require_version_2
from rules.book.state import Account, Book, Debt
from rules.calendar import DAY
from rules.errors import RefusalError
from rules.messages.message import ADMINISTRATOR, Stamp
from rules.messages.money import Payment
from rules.units import amount
from rules.version1.payments import check_payment as check_under_version_1

REVERSIBLE_FOR = 400 * DAY


def take_payment(book: Book, payment: Payment, stamp: Stamp) -> None:
    """More than is due leaves the statement owing the other way."""
    account = book.accounts.get(payment.member, Account())
    if payment.reverses is not UNSET:
        require_version_2(book, "reversing a payment")
    (check_under_version_1 if book.version == 1 else _check)(book, account, payment, stamp)
    (transaction,) = transactions_in(payment, stamp)
    enter(book, transaction)
    debt = account.unpaid.setdefault(payment.first_day, Debt(0))
    debt.amount_cents += transaction.postings_cents[payment.member]
    if not debt.amount_cents:
        del account.unpaid[payment.first_day]
    if payment.reverses:
        _forget(account, payment.reverses)
    else:
        account.payments[stamp.index] = stamp.time, payment
        account.references.add((payment.first_day, payment.reference))
    while account.payments and _can_forget(account, oldest := next(iter(account.payments)), stamp):
        _forget(account, oldest)


def _forget(account: Account, entry: int) -> None:
    _, payment = account.payments.pop(entry)
    account.references.discard((payment.first_day, payment.reference))


def _can_forget(account: Account, entry: int, stamp: Stamp) -> bool:
    time, payment = account.payments[entry]
    return time < stamp.time - REVERSIBLE_FOR and payment.first_day not in account.unpaid


def _check(book: Book, account: Account, payment: Payment, stamp: Stamp) -> None:
    name, first_day = payment.member, payment.first_day
    payee = name if payment.paid_out else ADMINISTRATOR
    if stamp.author != payee:
        raise RefusalError("wrong-role", f"a payment is recorded by whoever received it, here {payee}")
    if payment.reverses is not UNSET:
        _check_reversal(account, payment, payment.reverses)
        return
    if first_day not in account.stated:
        unpaid = ", ".join(map(str, sorted(account.unpaid)[:5])) or "none"
        raise RefusalError("nothing-due", f"{name} has no final statement from {first_day}; unpaid: {unpaid}")
    if (first_day, payment.reference) in account.references:
        raise RefusalError("reference-used", f"the payment {payment.reference!r} is already recorded")
    if (debt := account.unpaid.get(first_day)) and payment.paid_out != (debt.amount_cents > 0):
        raise RefusalError("wrong-way", f"{name} {'owes' if payment.paid_out else 'is owed'} that amount")


def _check_reversal(account: Account, reversal: Payment, entry: int) -> None:
    if entry not in account.payments:
        raise RefusalError(
            "no-payment",
            f"entry {entry} is no payment of {reversal.member}'s that stands; "
            f"one can be reversed once, for {REVERSIBLE_FOR.days} days",
        )
    _, paid = account.payments[entry]
    if (paid.first_day, paid.paid_out, paid.amount_cents) != (
        reversal.first_day,
        reversal.paid_out,
        reversal.amount_cents,
    ):
        raise RefusalError(
            "bad-amount",
            f"entry {entry} paid {amount(paid.amount_cents)} {'out' if paid.paid_out else 'in'} on the "
            f"statement from {paid.first_day}; reverse all of it, then record what was right",
        )
