"""The administrator's commands for drawing statements."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from pool.cli import details, statements
from pool.cli.admin.members import Member
from pool.cli.arguments import day_option
from pool.cli.invocation import Invocation, command, group
from pool.cli.output import notice_lines
from pool.cli.statements import AnyDay, Brief, DetailsFile, Form
from rules.messages.message import ADMINISTRATOR

app = group()
command(app, "details", example=f"admin {details.EXAMPLE}")(details.administrator_details)


@command(app, example="admin statement ash --day 2026-03-02 --format html")
def statement(
    call: Invocation,
    member: Member,
    day: AnyDay = None,
    form: Form = "table",
    brief: Brief = False,
    details_file: DetailsFile = None,
) -> None:
    """Show one account's statement, invoice or credit note, with the working of each amount."""
    from participants.agent.details import read_details, with_details
    from pool.coordination.papers import Office

    known = read_details(details_file) if details_file else {}
    with call.administrator() as administrator:
        zone = administrator.status().zone
        drawn = Office(administrator.coordinator).draw(member, day, statements.working_zone(call, form, zone))
    statements.show(call, with_details(drawn, known), form, zone, brief=brief)


@command(app, "statements", example="admin statements --day 2026-03-02 --out invoices")
def draw_all(
    call: Invocation,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Write each one's page and CSV here, and a register.")
    ],
    day: Annotated[
        date | None, day_option("--day", "Any day of the period; by default the latest that is final.")
    ] = None,
    details_file: DetailsFile = None,
) -> None:
    """Draw every account's statement for one period."""
    from ledger.files import write_atomically
    from participants.agent.details import read_details, with_details
    from participants.agent.statement_csv import file_stem, lines_csv, register_csv, register_row
    from pool.coordination.papers import Office
    from pool.reports.statement import statements_page

    known, rows, written = read_details(details_file) if details_file else {}, [], []
    with call.administrator() as administrator:
        office, status = Office(administrator.coordinator), administrator.status()
        first_day, names = office.holders(day)
        if strangers := known.keys() - {ADMINISTRATOR, *status.members}:
            notice_lines(
                f"Warning: {details_file} has details of {', '.join(sorted(strangers))}, who are not members."
            )
        for name in names:
            drawn, in_utc = (
                with_details(office.draw(name, first_day, zone), known) for zone in (status.zone, "UTC")
            )
            for suffix, text in (
                (".html", statements_page([drawn], status.zone)),
                (".csv", lines_csv([in_utc])),
            ):
                written.append(out / f"{file_stem(drawn)} {name}{suffix}")
                write_atomically(written[-1], text.encode())
            rows.append(register_row(drawn))
    write_atomically(register := out / f"register-{first_day}.csv", register_csv(rows).encode())
    call.report(
        f"Drew {len(names)} statements from {first_day} into {out}; {register.name} lists them.",
        first_day=first_day,
        files=[str(each) for each in (*written, register)],
    )
