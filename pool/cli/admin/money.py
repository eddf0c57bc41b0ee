"""The administrator's commands for disputes and payments."""

from typing import TYPE_CHECKING, Annotated

import typer
from msgspec import UNSET

from participants.protocol.replies import AccountStatus
from pool.cli import payments
from pool.cli.admin.members import Member
from pool.cli.arguments import Reason, amount_option
from pool.cli.business import move
from pool.cli.invocation import Invocation, command, group
from pool.cli.output import say_json, say_lines, say_table
from pool.cli.payments import Amount, Overpaid, PaymentEntry, Period, Reference
from pool.cli.statements import say_unpaid
from rules.messages.message import ADMINISTRATOR
from rules.messages.money import Decision, Payment
from rules.units import amount

if TYPE_CHECKING:
    from pool.administration.administrator import Administrator
    from pool.administration.deciding import Effect

app = group()


@command(app, example='admin decide 57 --uphold --reason "The meter was faulty"')
def decide(
    call: Invocation,
    dispute: Annotated[
        int, typer.Argument(min=0, metavar="ENTRY", help="The dispute's entry, from `admin status`.")
    ],
    reason: Reason,
    upheld: Annotated[bool | None, typer.Option("--uphold/--reject", help="The decision.")] = None,
    amount_cents: Annotated[
        int | None,
        amount_option("--amount", "Uphold this part of a claim of compensation, or award it with --against."),
    ] = None,
    against: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who pays the --amount, if the dispute made no claim.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what it would move, and send nothing.")
    ] = False,
) -> None:
    """Decide a dispute, and show what that moves. An upheld claim is put right by an adjustment."""
    from pool.administration.deciding import effect_of

    if upheld is None:
        raise typer.BadParameter("give the decision: --uphold or --reject")
    if amount_cents == 0:
        raise typer.BadParameter("--amount must be above 0; to award nothing, give --reject")
    if against is not None and not (upheld and amount_cents):
        raise typer.BadParameter("--against goes with --uphold and --amount")
    decision = Decision(dispute, upheld, reason, amount_cents, UNSET if against is None else against)
    with call.administrator() as administrator:
        now = administrator.status()
        with administrator.coordinator.viewing() as book:
            effect = effect_of(book, decision, now.time)
        done = f"{'Upheld' if upheld else 'Rejected'} dispute {dispute}"
        lines = _effect_lines(effect, decision, now.rulebook.currency)
        facts = {"moves_cents": effect.moves_cents, "settled": effect.is_settled}
        if dry_run:
            call.report([*lines, "Nothing was sent."], **facts)
        else:
            move(call, administrator, decision, done, lines, **facts)


@command(app, example="admin received ash --statement 2026-03-02 --amount 1250.50 --reference B-1041")
def received(
    call: Invocation,
    member: Member,
    period: Period,
    amount_cents: Amount,
    reference: Reference,
    overpaid: Overpaid = False,
) -> None:
    """Record money that a member has paid in against a final statement.

    Money paid out is recorded by the member that receives it. For your own fee, name `administrator`.
    """
    from pool.coordination.papers import Office

    with call.administrator() as administrator:
        version, payee = administrator.rulebooks().version, _payee(administrator, member)
        first_day = payments.first_day_of(period, Office(administrator.coordinator).unpaid(member))
        # The administrator records its own account's payments both ways.
        paid_out = member == ADMINISTRATOR and payee.account().unpaid_cents.get(first_day, 0) >= 0
        payment = Payment(member, first_day, paid_out, amount_cents, reference)
        payments.record(call, payee, payment, version, overpaid=overpaid)


@command(app)
def reverse_payment(call: Invocation, entry: PaymentEntry) -> None:
    """Take back a payment that you recorded wrongly. Then record what was right."""
    with call.administrator() as administrator:
        with administrator.coordinator.viewing() as book:
            holder = next(
                (name for name, each in book.accounts.items() if entry in each.payments), ADMINISTRATOR
            )
        payments.reverse(call, _payee(administrator, holder), entry)


@command(app)
def balances(call: Invocation) -> None:
    """Show every account, and what is unpaid or overdue. Positive is owed to the holder."""
    from pool.coordination.invoices import unpaid_of
    from pool.coordination.status import account_of

    with call.administrator() as administrator, administrator.coordinator.viewing() as book:
        accounts = {name: account_of(book, name) for name in sorted(book.accounts)}
        now = administrator.coordinator.now(book)
        unpaid, currency = unpaid_of(book, accounts, now), book.rulebook_at(now).currency
    if call.as_json:
        say_json({"accounts": accounts, "unpaid": unpaid})
        return
    rows = [(name, amount(each.balance_cents)) for name, each in accounts.items()]
    say_table(["Account", f"Balance, {currency}"], rows)
    if unpaid:
        say_lines("")
        say_unpaid(unpaid)


def _payee(administrator: "Administrator", holder: str) -> payments.Payee:
    from pool.coordination.status import account_of

    def account() -> AccountStatus:
        with administrator.coordinator.viewing() as book:
            return account_of(book, holder)

    # A final statement that has fallen due must be in the account.
    administrator.status()
    return payments.Payee(account, administrator.send)


def _effect_lines(effect: "Effect", decision: Decision, currency: str) -> list[str]:
    day = effect.case.dispute.day
    if effect.moves_cents is None:
        return [f"What it moves is not known, as the settling of {day} is set aside."]
    if decision.upheld and not (effect.case.dispute.claim or decision.against):
        return ["It moves NO MONEY, because the dispute made no claim."]
    so_far = "" if effect.is_settled else ", on the readings and prices in hand"
    if not effect.moves_cents:
        return [f"It moves NO MONEY{so_far}."]
    when = (
        f"By an adjustment of {day}, it moves" if effect.is_settled else f"When {day} is settled it will move"
    )
    return [
        f"{when}{so_far}:",
        *(
            f"  {name} {'pays' if cents < 0 else 'gets'} {amount(abs(cents)):,} {currency}"
            for name, cents in effect.moves_cents.items()
        ),
    ]
