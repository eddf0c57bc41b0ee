"""What the commands for 15-minute blocks share: naming the blocks, and saying what was sent."""

from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from participants.agent.wall_clock import nearest, time_of_day
from participants.output.declarations import span_text
from pool.cli.arguments import parse_time
from pool.cli.invocation import Invocation
from pool.cli.output import notice_lines
from rules.calendar import BLOCK, block_after, day_of, local_text
from rules.messages.operation import MAX_RUN_BLOCKS, Run
from rules.record import Direction

if TYPE_CHECKING:
    from participants.agent.agent import Agent

Start = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help="The first block, like 14:15 or 2026-03-01T14:15 in pool time; by default the next open.",
    ),
]
Blocks = Annotated[
    int, typer.Option(min=1, max=MAX_RUN_BLOCKS, metavar="N", help="How many 15-minute blocks.")
]
Way = Annotated[Direction, typer.Option(help="up covers a shortfall, down a surplus.")]


def report_run(
    call: Invocation, agent: "Agent", run: Run, done: str, index: int | None, **facts: object
) -> None:
    span = span_text(run.start, run.start + run.blocks * BLOCK, agent.zone)
    outcome = f": entry {index}." if index else ". Nothing was sent."
    call.report(f"{done} {span}{outcome}", start=run.start, blocks=run.blocks, entry=index, **facts)


def first_block(
    agent: "Agent", start: str | None, *, ahead: bool = True, lead: timedelta = timedelta()
) -> datetime:
    """A time of day is the next such, or else the last, counted from `lead` after now."""
    if start and not time_of_day(start):
        return parse_time(start, agent.zone)
    status = agent.status()
    if not (start and (clock := time_of_day(start))):
        return block_after(status.time + timedelta(minutes=status.rulebook.deployment.cutoff_minutes))
    first = nearest(clock, agent.zone, status.time + lead, ahead=ahead)
    if day_of(first, agent.zone) != day_of(status.time, agent.zone):
        notice_lines(f"{start} is taken as {local_text(first, agent.zone)}, which is not today.")
    return first
