"""The member's command for its schedules."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from ledger import files
from participants.errors import NothingYetError
from participants.output.declarations import span_text
from participants.output.schedules import TagRow, border_rows
from pool.cli.arguments import day_option
from pool.cli.invocation import Invocation, command, group
from pool.cli.member.runs import first_block
from pool.cli.output import notice_lines, say_json, say_lines, say_table
from rules.calendar import BLOCK, DAY, day_end, day_of, day_start, is_block_start, local_text
from rules.messages.operation import MAX_RUN_BLOCKS
from rules.zones import Zone

app = group()


class Format(StrEnum):
    BORDERS = "borders"
    TAGS = "tags"
    XML = "xml"


@command(app, example="member schedules --start 2026-03-02T14:00 --blocks 4 --out schedules")
def schedules(
    call: Invocation,
    day: Annotated[date | None, day_option("--day", "The operating day; by default today.")] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Or the first block, in pool time. 14:15 means the nearest such."),
    ] = None,
    blocks: Annotated[
        int | None,
        typer.Option(min=1, max=MAX_RUN_BLOCKS, metavar="N", help="With --start: how many; by default 1."),
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the files here.")] = None,
    only: Annotated[
        list[Format] | None, typer.Option("--format", help="With --out: write only this kind; repeatable.")
    ] = None,
) -> None:
    """Show the schedules that you are on, and write them for a scheduling system.

    The files are a CSV of your borders, a CSV of what a North American tag needs, and an IEC 62325-451-2
    document for each border in use. A document that lacks a party's code is left out with a warning; under
    --format xml that is a failure. What it shows counts as taken in, and is acknowledged.
    """
    from participants.agent.acknowledging import take_in_shown
    from participants.agent.timetable import FORMATS, Files, Timetable

    if (day and start) or (blocks and not start) or (only and not out):
        raise typer.BadParameter("give --day or --start; --blocks goes with --start, and --format with --out")
    with call.agent() as agent:
        status, zone = agent.status(), agent.zone
        timetable, day = Timetable(agent, status), day or day_of(status.time, zone)
        first, end = day_start(day, zone), day_end(day, zone)
        if start:
            first = first_block(agent, start, ahead=False, lead=DAY / 2)
            end = first + (blocks or 1) * BLOCK
        if not is_block_start(first):
            raise typer.BadParameter(f"blocks start on the quarter hour, not at {start}")
        if not (closed := timetable.blocks(first, end)):
            raise NothingYetError(
                f"{agent.name} has no block {span_text(first, end, zone)} that is past its cut-off "
                "and under version 2 of the rules"
            )
        made = (
            timetable.files(closed, [each for each in FORMATS if not only or each in only])
            if out
            else Files({}, {})
        )
        if Format.XML in (only or ()) and "xml" in made.lacking:
            raise NothingYetError(f"nothing was written: {'. '.join(made.lacking['xml'])}")
        written = {out / name: data for name, data in made.by_name.items()} if out else {}
        for path, data in written.items():
            files.write_atomically(path, data)
        warnings, tags = [text for texts in made.lacking.values() for text in texts], timetable.tags(closed)
        first, end = closed[0].dispatch.start, closed[-1].dispatch.start + BLOCK
        for text in warnings:
            notice_lines(f"Warning: {text}.")
        if call.as_json:
            borders = [row for each in closed for row in border_rows(each)]
            facts = {"borders": borders, "files": list(map(str, written)), "warnings": warnings}
            say_json({"start": first, "end": end, "schedules": tags, **facts})
        else:
            say_lines(
                f"{'Schedules' if tags else 'No schedules'} of {agent.name} {span_text(first, end, zone)}."
            )
            _say_tags(tags, zone)
            for path in written:
                say_lines(f"Wrote {path}")
        if index := take_in_shown(agent, timetable.entries(closed)):
            notice_lines(f"You have now acknowledged these dispatches: entry {index}.")


def _say_tags(tags: list[TagRow], zone: Zone) -> None:
    rows = [
        (
            row.schedule,
            row.status,
            local_text(row.start, zone),
            local_text(row.stop, zone),
            row.path,
            row.entered_by,
            row.mw,
            row.ramp_minutes,
        )
        for row in tags
    ]
    if rows:
        headers = ["Schedule", "Status", "Start", "Stop", "Path", "Entered by", "MW", "Ramp, minutes"]
        say_table(headers, rows, text_columns=6)
