"""Recording and reversing a payment, which are alike for the administrator and a member."""

from collections.abc import Callable, Sequence
from datetime import date
from typing import Annotated, NamedTuple

import typer
from msgspec.structs import replace

from participants.protocol.papers import Unpaid
from participants.protocol.replies import AccountStatus
from pool.cli.arguments import amount_option, parse_day
from pool.cli.invocation import Invocation
from rules.errors import RefusalError
from rules.messages.money import Payment
from rules.units import amount

Period = Annotated[
    str,
    typer.Option(
        "--statement",
        metavar="DATE|NUMBER",
        help="The first day of its period, or its number if it is unpaid.",
    ),
]
Amount = Annotated[int, amount_option("--amount", "How much arrived.")]
Reference = Annotated[
    str, typer.Option(metavar="TEXT", help="The bank's reference, so that it is not recorded twice.")
]
Overpaid = Annotated[bool, typer.Option("--overpaid", help="More arrived than is due; record all of it.")]
PaymentEntry = Annotated[
    int, typer.Argument(min=0, max=2**53, metavar="ENTRY", help="The entry that recorded the payment.")
]


class Payee(NamedTuple):
    """Whoever received the money: how it reads the account, and how it has a payment recorded."""

    account: Callable[[], AccountStatus]
    send: Callable[[Payment], int]


def first_day_of(period: str, unpaid: Sequence[Unpaid]) -> date:
    if not period[:1].isalpha():
        return parse_day(period)
    days = {each.number: each.first_day for each in unpaid}
    if period.upper() not in days:
        numbers = ", ".join(list(days)[:5]) or "none"
        raise RefusalError("nothing-due", f"this account has no unpaid statement {period}; unpaid: {numbers}")
    return days[period.upper()]


def record(call: Invocation, payee: Payee, payment: Payment, version: int, *, overpaid: bool) -> None:
    _check_amount(payee.account(), payment, version, overpaid=overpaid)
    done = f"Recorded {amount(payment.amount_cents):,} against"
    _send(call, payee, payment, done)


def reverse(call: Invocation, payee: Payee, entry: int) -> None:
    payments = payee.account().payments
    if entry not in payments:
        raise RefusalError(
            "no-payment", f"entry {entry} is no payment to you that stands; it may have been reversed already"
        )
    done = f"Reversed {amount(payments[entry].amount_cents):,}, recorded in entry {entry} against"
    _send(call, payee, replace(payments[entry], reverses=entry), done)


def _check_amount(account: AccountStatus, payment: Payment, version: int, *, overpaid: bool) -> None:
    """Only against a slip. A repeat, or a payment the wrong way round, is for the pool to answer."""
    due_cents = _due_cents(account, payment)
    is_repeat = any(
        (each.first_day, each.reference) == (payment.first_day, payment.reference)
        for each in account.payments.values()
    )
    if is_repeat or not 0 <= due_cents < payment.amount_cents:
        return
    unpaid = f"{amount(due_cents):,} of {payment.member}'s statement from {payment.first_day} is unpaid"
    if not due_cents:
        unpaid = f"{payment.member} has no unpaid final statement from {payment.first_day}"
    if version == 1 and overpaid:
        raise RefusalError(
            "needs-version-2",
            f"{unpaid}, and version 1 of the rules records no more than that. Record what was due, and pay "
            "the rest back outside the pool",
        )
    if version > 1 and not overpaid:
        raise RefusalError(
            "overpaid" if due_cents else "nothing-due",
            f"{unpaid}. Check the day and the amount. If {amount(payment.amount_cents):,} did arrive against a "
            "final statement, give --overpaid",
        )


def _send(call: Invocation, payee: Payee, payment: Payment, done: str) -> None:
    index, name = payee.send(payment), payment.member
    account = payee.account()
    unpaid_cents = account.unpaid_cents.get(payment.first_day, 0)
    left = f"{name} {'owes' if unpaid_cents < 0 else 'is owed'} {amount(abs(unpaid_cents)):,}"
    if _due_cents(account, payment) < 0:
        outcome = f"It is OVERPAID, so {left} back"
    else:
        outcome = f"On it, {left}" if unpaid_cents else "It is paid in full"
    call.report(
        f"{done} {name}'s statement from {payment.first_day}: entry {index}. {outcome}.",
        entry=index,
        unpaid_cents=unpaid_cents,
    )


def _due_cents(account: AccountStatus, payment: Payment) -> int:
    """In the direction of this payment."""
    return account.unpaid_cents.get(payment.first_day, 0) * (1 if payment.paid_out else -1)
