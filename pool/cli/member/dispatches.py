"""The member's commands for what was dispatched: see it, and report what fell short."""

from datetime import date
from itertools import groupby
from typing import TYPE_CHECKING, Annotated

import typer

from participants.output.declarations import (
    span_text,
    standing_line,
)
from participants.output.notices import report_text, reported_text
from participants.output.rows import DeploymentRow, deployment_rows
from participants.output.schedules import BorderRow, border_rows
from participants.protocol.replies import Deliveries
from pool.cli.arguments import day_option, mw_option
from pool.cli.invocation import Invocation, command, group
from pool.cli.member.runs import Blocks, Way, first_block, report_run
from pool.cli.output import notice_lines, say_json, say_lines, say_table
from rules.calendar import MINUTE, day_end, day_of, day_start, local_text
from rules.messages.computed import Dispatch
from rules.messages.operation import Delivery, Run
from rules.units import mw
from rules.zones import Zone

if TYPE_CHECKING:
    from participants.agent.lookups import ReportRow

app = group()


@command(app, example="member delivered --mw 12 --start 2026-03-01T14:00 --blocks 2 --supplier birch")
def delivered(
    call: Invocation,
    power_kw: Annotated[int, mw_option("--mw", "All that the supplier delivered, or that crossed the tie.")],
    start: Annotated[
        str,
        typer.Option(
            metavar="TIME",
            help="The first block, in pool time. 14:15 means the last such time.",
        ),
    ],
    blocks: Blocks = 4,
    direction: Way = "up",
    supplier: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who was to supply; by default you.")
    ] = None,
    tie: Annotated[
        str | None,
        typer.Option(
            metavar="NEIGHBOUR", help="Report on your tie to this member, the way it was scheduled."
        ),
    ] = None,
) -> None:
    """Report that less was delivered than dispatched, as the supplier, a recipient or an end of a tie.

    Under version 2 of the rules, a recipient's report waits for the supplier's answer, and a report that a
    dispute strikes is charged for.
    """
    from participants.agent.ties import report_on_tie

    if tie and (supplier or direction != "up"):
        raise typer.BadParameter("--tie goes without --supplier and --direction: the schedule says which way")
    with call.agent() as agent:
        name, first = tie or supplier or agent.name, first_block(agent, start, ahead=False)
        if tie:
            run = report_on_tie(agent, tie, Run(first, blocks), power_kw)
            done = f"Reported {mw(power_kw)} MW on the tie from {run.supplier} to {run.to},"
        else:
            run = Delivery(first, blocks, direction, name, power_kw)
            done = f"Reported {mw(power_kw)} MW delivered by {name}"
        report_run(call, agent, run, done, agent.send(run).index)
    if name != agent.name:
        notice_lines(
            f"{name} may contest this. Under version 2 of the rules it first gets time to, "
            "and you are charged if the report is struck."
        )


@command(app)
def dispatches(
    call: Invocation,
    day: Annotated[date | None, day_option("--day", "The operating day; by default today.")] = None,
) -> None:
    """Show what was requested, dispatched and delivered, to you and by you, in each block of a day.

    Your borders follow, and your requests, notices and cuts that still stand.

    Under version 2 of the rules, what it shows counts as taken in, and is acknowledged.
    """
    from participants.agent.acknowledging import take_in_shown
    from participants.agent.declaring import declarations
    from participants.agent.lookups import delivery_reports
    from participants.agent.standing import unacknowledged_text
    from participants.agent.timetable import Timetable

    with call.agent() as agent:
        now, zone, name = agent.connection.clock(), agent.zone, agent.name
        declared = [
            each
            for each in declarations(agent) or ()
            if day is None or (each.start < day_end(day, zone) and each.end > day_start(day, zone))
        ]
        day = day or day_of(now, zone)
        dispatched = agent.computed(Dispatch, day)
        deliveries = agent.connection.get("/v1/deliveries", Deliveries, day=day)
        delivered_kw, reports = deliveries.delivered_kw or {}, delivery_reports(agent, day)
        rows = [
            row
            for each in dispatched
            for row in deployment_rows(each.body, delivered_kw.get(each.body.start), name)
        ]
        rows += [row for each in deliveries.given_up for row in deployment_rows(each, None, name)]
        rows.sort(key=lambda row: row.time)
        awaited = [each for each in deliveries.unacknowledged if each.concerns(name)]
        status = agent.status()
        blocks = Timetable(agent, status).blocks_of(day) if status.live else []
        borders = [row for each in blocks if not each.is_quiet for row in border_rows(each)]
        waiting = [each for each in status.waiting_reports if each.day == day]
        left_out = [each.body.start for each in dispatched if name in each.body.excluded]
        if call.as_json:
            say_json(
                {
                    "day": day,
                    "dispatches": rows,
                    "borders": borders,
                    "reports": reports,
                    "unacknowledged": awaited,
                    "waiting_reports": waiting,
                    "left_out": left_out,
                    "declarations": declared,
                }
            )
        elif not (rows or borders):
            say_lines(f"Nothing has been dispatched to or from {name} on {day}.")
        else:
            say_lines(f"Dispatches of {day} for {name}, in MW", "")
            if rows:
                _say_dispatches(rows, zone)
            if borders:
                say_lines(*[""] * bool(rows), "Borders, as your import from each; an export is negative", "")
                _say_borders(borders, zone)
            _say_reports(
                [each for each in reports if all(each.entry != other.entry for other in waiting)], zone
            )
            for report in waiting:
                say_lines(report_text(report, zone))
            for each in awaited:
                say_lines(f"{unacknowledged_text(each, now, zone)}.")
        if declared and not call.as_json:
            say_lines("", "By hand:", *(f"  {standing_line(each, zone)}" for each in declared))
        if left_out and not call.as_json:
            say_lines(f"Blocks that {name} was left out of, as its key was revoked: {len(left_out)}.")
        if index := take_in_shown(agent, dispatched):
            notice_lines(f"You have now acknowledged these dispatches: entry {index}.")


def _say_dispatches(rows: list[DeploymentRow], zone: Zone) -> None:
    say_table(
        [
            "Block",
            "Direction",
            "Requested",
            "To receive",
            "To supply",
            "Of it firm",
            "Unserved",
            "Delivered",
            "",
        ],
        [(local_text(row.time, zone), row.direction, *row[3:9], "missed" * row.missed) for row in rows],
        text_columns=2,
    )


def _say_reports(reports: "list[ReportRow]", zone: Zone) -> None:
    for each in reports:
        what = reported_text(each.supplier, each.to, each.direction, each.delivered_mw)
        say_lines(
            f"Entry {each.entry}: {each.author} reports that {what} {span_text(each.start, each.end, zone)}."
        )


def _say_borders(borders: list[BorderRow], zone: Zone) -> None:
    """A column for each neighbour."""
    others = sorted({row.neighbour for row in borders})
    lines = []
    for (start, ramp_start, ramp_end), rows in groupby(
        borders, lambda row: (row.time, row.ramp_start, row.ramp_end)
    ):
        import_mw = {row.neighbour: row.interchange_mw for row in rows}
        lines.append(
            (local_text(start, zone), *map(import_mw.get, others), (ramp_end - ramp_start) // MINUTE)
        )
    say_table(["Block", *others, "Ramp, minutes"], lines)
