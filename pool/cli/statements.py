"""Showing a statement and what is unpaid, which are alike for the administrator and a member."""

from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from participants.protocol.papers import Unpaid
from pool.cli.arguments import day_option
from pool.cli.invocation import Invocation
from pool.cli.output import notice_lines, say, say_json, say_lines, say_table, table_text
from rules.calendar import local_text
from rules.zones import Zone

if TYPE_CHECKING:
    from participants.agent.statements import Explained

Format = Literal["table", "csv", "json", "beancount", "html"]
Form = Annotated[Format, typer.Option("--format", help="How to write it. html is a page to print.")]
AnyDay = Annotated[date | None, day_option("--day", "Any day of the period; by default the latest.")]
Brief = Annotated[bool, typer.Option("--brief", help="Leave the working out of the table.")]
DetailsFile = Annotated[
    Path | None,
    typer.Option("--details", metavar="FILE", help="TOML with the details of parties that had signed none."),
]


def working_zone(call: Invocation, form: Format, zone: Zone) -> Zone:
    return zone if form in ("table", "html") and not call.as_json else "UTC"


def show(call: Invocation, statement: "Explained", form: Format, zone: Zone, *, brief: bool) -> None:
    from participants.agent.journal import beancount_journal
    from participants.agent.statement_csv import lines_csv

    if call.as_json or form == "json":
        say_json(statement)
    elif form == "csv":
        say(lines_csv([statement]).rstrip())
    elif form == "beancount":
        say(beancount_journal(statement, zone))
    elif form == "html":
        from pool.reports.statement import statements_page

        # Whatever encoding the shell writes the file in.
        say(statements_page([statement], zone).encode("ascii", "xmlcharrefreplace").decode())
    else:
        _say_statement(statement, zone, brief=brief)


def say_steps(steps: Iterable[str], depth: int) -> None:
    for step in steps:
        say_lines("  " * (depth + (not step.endswith(":"))) + step)


def say_unpaid(unpaid: Sequence[Unpaid]) -> None:
    rows = [
        (each.member, each.first_day, each.number, each.due, each.unpaid, each.days_overdue or None)
        for each in unpaid
    ]
    headings = ["Account", "Statement from", "Number", "Due", f"Unpaid, {unpaid[0].currency}", "Days overdue"]
    say_table(headings, rows, text_columns=4)


def _say_statement(statement: "Explained", zone: Zone, *, brief: bool) -> None:
    from participants.agent import statement_text as words

    currency, member, invoice = statement.currency, statement.member, statement.invoice
    entry = "not issued yet" if statement.entry is None else f"entry {statement.entry}"
    say_lines(f"{member}, {statement.first_day} to {statement.last_day}: {statement.status}, {entry}")
    if invoice:
        say_lines(f"{statement.title} of {statement.pool}, issued {invoice.issued}")
        for label, party in (("From:", statement.issuer), ("To:  ", statement.recipient)):
            say_lines(f"{label} {', '.join(words.address_lines(party))}")
    say_lines("")
    _say_amounts(statement, zone, brief=brief)
    if statement.subtotals:
        rows = [
            (words.subtotal_text(each), each.energy_mwh or None, each.amount) for each in statement.subtotals
        ]
        say_lines("")
        say_table(["Subtotal", "MWh", currency], rows)
    say_lines("")
    if statement.entry is not None and any(line.entry > statement.entry for line in statement.lines):
        say_lines(
            f"Lines after entry {statement.entry} are adjustments that the final statement will include."
        )
    for what, owed in (
        ("for this period", statement.total),
        ("of that, after payments", statement.unpaid),
        (
            "brought forward, unpaid of earlier statements at its issue",
            (invoice.brought_forward or None) if invoice else None,
        ),
        ("over all periods, after payments", statement.balance),
    ):
        if owed is not None:
            say_lines(f"{member} {'owes' if owed < 0 else 'is owed'} {abs(owed):,} {currency} {what}.")
    for text in words.deadline_lines(statement, zone):
        say_lines(text)
    if remittance := [f"  {label}: {text}" for label, text in words.remittance(statement)]:
        say_lines("", "Payment", *remittance)
    for paid in statement.payments:
        done = "Reversed" if paid.reverses else "Paid"
        say_lines(
            f"  {done} {paid.day}, signed by {paid.signer} in entry {paid.entry}: "
            f"{abs(paid.amount):,} {currency}, {paid.reference}"
        )
    for text in filter(None, (words.account_warning(statement), *words.alerts(statement))):
        notice_lines(text)


def _say_amounts(statement: "Explained", zone: Zone, *, brief: bool) -> None:
    from participants.agent.statement_text import signed_lines

    currency, lines = statement.currency, statement.lines
    energies = [f"{each}\nMWh" for each in ("Requested", "Dispatched", "Settled")]
    table = table_text(
        ["Time", "Item", *energies, f"{currency}/MWh", currency, "Entry"],
        [(local_text(line.time, zone), line.label, *line[4:10]) for line in lines],
        text_columns=2,
    ).split("\n")
    # A fee may rest on every dispatch of its day. As a column of the table, that would widen each row.
    headings, units, rule, *rows = table
    say_lines(f"{headings}  Rests on", units, f"{rule}  --------")
    for row, line in zip(rows, lines, strict=True):
        say_lines(f"{row}  {line.rests_on}")
        say_steps(() if brief else (*line.working, *signed_lines(line)), 1)
