"""The member's commands for money."""

from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from participants.output.descriptions import claim_text
from participants.protocol.replies import AccountStatus
from pool.cli import payments
from pool.cli.arguments import Reason, amount_option, day_option, parse_time
from pool.cli.invocation import Invocation, command, group
from pool.cli.output import notice_lines, say, say_json, say_lines, say_table
from pool.cli.payments import Amount, Overpaid, PaymentEntry, Period, Reference
from rules.calendar import local_text
from rules.messages.money import Charge, Compensation, Dispute, Payment, Strike, Waiver
from rules.zones import Zone

if TYPE_CHECKING:
    from participants.agent.agent import Agent
    from participants.agent.statements import Explained

app = group()


@command(app, example="member statement --day 2026-03-02 --format csv")
def statement(
    call: Invocation,
    day: Annotated[date | None, day_option("--day", "Any day of the period; by default the latest.")] = None,
    form: Annotated[
        Literal["table", "csv", "json", "beancount"], typer.Option("--format", help="How to write it.")
    ] = "table",
) -> None:
    """Show a statement, with each amount's block, quantity, price and entry."""
    from participants.agent.journal import beancount_journal
    from participants.agent.statements import Line, explain_statement
    from participants.output.spreadsheet import csv_text

    with call.agent() as agent:
        status = agent.status()
        explained = explain_statement(agent, status.rulebook, day, status.last_allocated)
    if call.as_json or form == "json":
        say_json(explained)
    elif form == "csv":
        say(csv_text([Line._fields, *explained.lines]).rstrip())
    elif form == "beancount":
        say(beancount_journal(explained, agent.zone))
    else:
        _say_statement(explained, agent.zone)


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
    if claim is None:
        notice_lines(
            "Warning: this dispute makes no claim, so upholding it moves no money by itself. "
            "To claim something, raise one with --waive, --strike, or --amount and --against."
        )
    call.report(f"Raised dispute {index} about {day}. Claim: {claim_text(raised)}.", entry=index)


@command(app, example="member received --statement 2026-03-02 --amount 1250.50 --reference B-1041")
def received(
    call: Invocation,
    first_day: Period,
    amount_cents: Amount,
    reference: Reference,
    overpaid: Overpaid = False,
) -> None:
    """Record money that the pool has paid you against a final statement."""
    with call.agent() as agent:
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


def _say_statement(explained: "Explained", zone: Zone) -> None:
    currency, member = explained.currency, explained.member
    entry = "not issued yet" if explained.entry is None else f"entry {explained.entry}"
    say_lines(f"{member}, {explained.first_day} to {explained.last_day}: {explained.status}, {entry}", "")
    say_table(
        [
            "Time",
            "Item",
            "Requested\nMWh",
            "Dispatched\nMWh",
            "Settled\nMWh",
            f"{currency}/MWh",
            currency,
            "Entry",
            "Rests on",
        ],
        [
            (
                local_text(line.time, zone),
                " ".join(filter(None, line[1:4])).removesuffix(" settled"),
                *line[4:],
            )
            for line in explained.lines
        ],
        text_columns=2,
    )
    say_lines("")
    if explained.entry is not None and any(line.entry > explained.entry for line in explained.lines):
        say_lines(
            f"Lines after entry {explained.entry} are adjustments that the final statement will include."
        )
    for what, owed in (
        ("for this period", explained.total),
        ("of that, after payments", explained.unpaid),
        ("over all periods, after payments", explained.balance),
    ):
        if owed is not None:
            say_lines(f"{member} {'owes' if owed < 0 else 'is owed'} {abs(owed):,} {currency} {what}.")
