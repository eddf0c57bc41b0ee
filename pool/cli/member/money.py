"""The member's commands for money."""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from participants.output.descriptions import claim_text, describe
from participants.protocol.papers import Arrears
from participants.protocol.replies import AccountStatus
from pool.cli import details, payments, statements
from pool.cli.arguments import Reason, amount_option, day_option, parse_time
from pool.cli.invocation import Invocation, command, group
from pool.cli.output import notice_lines
from pool.cli.payments import Amount, Overpaid, PaymentEntry, Period, Reference
from pool.cli.statements import AnyDay, Brief, DetailsFile, Form
from rules.messages.money import Charge, Compensation, Dispute, Payment, Strike, Waiver
from rules.messages.operation import Delivery

if TYPE_CHECKING:
    from participants.agent.agent import Agent

app = group()


command(app, "details", example=f"member {details.EXAMPLE}")(details.member_details)


@command(app, example="member statement --day 2026-03-02 --format csv")
def statement(
    call: Invocation,
    day: AnyDay = None,
    form: Form = "table",
    brief: Brief = False,
    details_file: DetailsFile = None,
) -> None:
    """Show a statement, invoice or credit note, with the working of each amount."""
    from participants.agent.details import read_details, with_details
    from participants.agent.statements import explain_statement

    known = read_details(details_file) if details_file else {}
    with call.agent() as agent:
        status = agent.status()
        zone = statements.working_zone(call, form, agent.zone)
        explained = explain_statement(agent, status.rulebook, day, status.last_allocated, zone)
    statements.show(call, with_details(explained, known), form, agent.zone, brief=brief)


@command(app)
def unpaid(call: Invocation) -> None:
    """List your unpaid invoices and credit notes, and which are overdue. Positive is owed to you."""
    with call.agent() as agent:
        found = agent.connection.get("/v1/unpaid", Arrears).unpaid
    if found and not call.as_json:
        statements.say_unpaid(found)
    else:
        call.report("Nothing is unpaid.", unpaid=found)


@command(app, example='member dispute --day 2026-03-02 --waive leaning --reason "The meter was faulty"')
def dispute(
    call: Invocation,
    day: Annotated[date, day_option("--day", "The operating day in dispute.")],
    reason: Reason,
    waive: Annotated[Charge | None, typer.Option(help="Ask to have this charge on you lifted.")] = None,
    hour: Annotated[str | None, typer.Option(metavar="TIME", help="With --waive: in this hour only.")] = None,
    strike: Annotated[
        int | None, typer.Option(min=0, metavar="ENTRY", help="Ask to have a delivery report disregarded.")
    ] = None,
    amount_cents: Annotated[int | None, amount_option("--amount", "Ask for this much compensation.")] = None,
    against: Annotated[
        str | None, typer.Option(metavar="NAME", help="With --amount: who should pay.")
    ] = None,
) -> None:
    """Raise a dispute, for the administrator to decide. It may make one claim."""
    from participants.agent.lookups import sent

    if (hour and not waive) or (amount_cents is None) != (against is None):
        raise typer.BadParameter("--hour goes with --waive, and --amount with --against")
    if sum(each is not None for each in (waive, strike, against)) > 1:
        raise typer.BadParameter("a dispute makes one claim: give one of --waive, --strike and --amount")
    with call.agent() as agent:
        claim: Waiver | Strike | Compensation | None = None
        if waive:
            claim = Waiver(waive, parse_time(hour, agent.zone) if hour else None)
        elif strike is not None:
            claim = Strike(strike)
        elif against is not None and amount_cents is not None:
            claim = Compensation(against, amount_cents)
        raised = Dispute(day, reason, claim)
        if not any((each.member, each.dispute) == (agent.name, raised) for each in agent.status().disputes):
            # The same words after a decision are a new dispute, not a retry.
            agent.forget_sent(Dispute)
        index = agent.send(raised).index
        for each in () if strike is None else sent(agent, Delivery, strike, strike + 1):
            notice_lines(f"You contest {each.author}'s report of {describe(each.body)}.")
    if claim is None:
        notice_lines(
            "Warning: this dispute makes no claim, so upholding it moves no money by itself. "
            "To claim something, raise one with --waive, --strike, or --amount and --against."
        )
    call.report(f"Raised dispute {index} about {day}. Claim: {claim_text(raised)}.", entry=index)


@command(app, example="member received --statement 2026-03-02 --amount 1250.50 --reference B-1041")
def received(
    call: Invocation,
    period: Period,
    amount_cents: Amount,
    reference: Reference,
    overpaid: Overpaid = False,
) -> None:
    """Record money that the pool has paid you against a final statement."""
    with call.agent() as agent:
        first_day = payments.first_day_of(period, agent.connection.get("/v1/unpaid", Arrears).unpaid)
        payment = Payment(agent.name, first_day, True, amount_cents, reference)
        payments.record(call, _payee(agent), payment, 2 if agent.status().live else 1, overpaid=overpaid)


@command(app)
def reverse_payment(call: Invocation, entry: PaymentEntry) -> None:
    """Take back a payment that you recorded wrongly. Then record what was right."""
    with call.agent() as agent:
        payments.reverse(call, _payee(agent), entry)


def _payee(agent: "Agent") -> payments.Payee:
    return payments.Payee(
        lambda: agent.connection.get("/v1/account", AccountStatus), lambda payment: agent.send(payment).index
    )
