"""A payment may not exceed what is unpaid."""

from rules.book.state import Account, Book
from rules.errors import RefusalError
from rules.messages.message import ADMINISTRATOR, Stamp
from rules.messages.money import Payment
from rules.units import amount


def check_payment(book: Book, account: Account, payment: Payment, stamp: Stamp) -> None:
    debt = account.unpaid.get(payment.first_day)
    if debt is None:
        unpaid = ", ".join(map(str, sorted(account.unpaid)[:5])) or "none"
        raise RefusalError(
            "nothing-due",
            f"{payment.member} has no unpaid final statement from {payment.first_day}; unpaid: {unpaid}",
        )
    payee = payment.member if debt.amount_cents > 0 else ADMINISTRATOR
    if stamp.author != payee:
        raise RefusalError("wrong-role", f"a payment is recorded by whoever received it, here {payee}")
    if (payment.first_day, payment.reference) in account.references:
        raise RefusalError("reference-used", f"the payment {payment.reference!r} is already recorded")
    if payment.amount_cents > abs(debt.amount_cents):
        raise RefusalError("overpaid", f"only {amount(abs(debt.amount_cents))} of that statement is unpaid")
    if payment.paid_out != (debt.amount_cents > 0):
        raise RefusalError(
            "wrong-way", f"{payment.member} {'owes' if payment.paid_out else 'is owed'} that amount"
        )
