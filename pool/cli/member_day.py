"""The member's commands for an operating day."""

from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from participants.errors import NothingYetError
from participants.rows import allocation_rows, deployment_rows
from pool.cli.arguments import day_option, mw_option, parse_time
from pool.cli.invocation import Invocation, command, group
from pool.cli.output import notice, say, say_json, say_table
from rules.calendar import BLOCK, block_after, day_of, local_text
from rules.messages.computed import Allocation, Dispatch
from rules.messages.operation import MAX_RUN_BLOCKS, Request
from rules.record import Direction
from rules.units import mw

if TYPE_CHECKING:
    from participants.agent.agent import Agent

app = group()

Start = Annotated[
    str | None,
    typer.Option(
        metavar="TIME", help="The first block, in pool time or with an offset; by default the next open."
    ),
]
Blocks = Annotated[int, typer.Option(min=1, max=MAX_RUN_BLOCKS, help="How many 15-minute blocks.")]
Way = Annotated[Direction, typer.Option(help="up covers a shortfall, down a surplus.")]


@command(app)
def allocation(
    call: Invocation,
    day: Annotated[
        date | None, day_option("--day", "The operating day; by default the latest allocated.")
    ] = None,
) -> None:
    """Show what you must hold, may draw and may have to supply, hour by hour."""
    with call.agent() as agent:
        status = agent.status()
        day = day or status.last_allocated or status.open_day
        found = [each for each in agent.computed(Allocation, day) if agent.name in each.body.forecast_kw]
    if not found:
        raise NothingYetError(
            f"{agent.name} has no allocation for {day}; the next gate, for {status.open_day}, "
            f"closes at {local_text(status.gate, agent.zone)}"
        )
    _show_allocation(call, agent, found[0].body, found[0].index)


@command(app)
def request(
    call: Invocation,
    power_kw: Annotated[int, mw_option("--mw", "What you need beyond your own reserve.")],
    start: Start = None,
    blocks: Blocks = 4,
    direction: Way = "up",
) -> None:
    """Ask the pool for energy. It declares that you are using all of your own reserve."""
    with call.agent() as agent:
        first = first_block(agent, start)
        receipt = agent.send(Request(first, blocks, direction, power_kw))
    call.report(
        f"Requested {mw(power_kw)} MW {direction} {run_text(agent, first, blocks)}: entry {receipt.index}.",
        start=first,
        blocks=blocks,
        entry=receipt.index,
    )


@command(app)
def dispatches(
    call: Invocation,
    day: Annotated[date | None, day_option("--day", "The operating day; by default today.")] = None,
) -> None:
    """Show what you requested, received and supplied in each block of a day."""
    with call.agent() as agent:
        day = day or day_of(agent.connection.clock(), agent.zone)
        rows = [
            row for each in agent.computed(Dispatch, day) for row in deployment_rows(each.body, agent.name)
        ]
    if call.as_json:
        say_json({"day": day, "dispatches": rows})
    elif not rows:
        say(f"Nothing has been dispatched to or from {agent.name} on {day}.")
    else:
        say_table(
            [
                "Block",
                "Direction",
                "Requested MW",
                "Received MW",
                "Supplied MW",
                "Of it firm MW",
                "Unserved MW",
                "",
            ],
            [
                (local_text(row.time, agent.zone), row.direction, *row[3:8], "missed" * row.missed)
                for row in rows
            ],
            text_columns=2,
        )


def first_block(agent: "Agent", start: str | None) -> datetime:
    if start:
        return parse_time(start, agent.zone)
    status = agent.status()
    return block_after(status.time + timedelta(minutes=status.rulebook.deployment.cutoff_minutes))


def run_text(agent: "Agent", first: datetime, blocks: int) -> str:
    return f"from {local_text(first, agent.zone)} to {local_text(first + blocks * BLOCK, agent.zone)}"


def _show_allocation(call: Invocation, agent: "Agent", allocated: Allocation, index: int) -> None:
    rows = list(allocation_rows(allocated, agent.zone, agent.name))
    if agent.name in allocated.substitutes:
        source = allocated.substitutes[agent.name]
        notice(
            f"No forecast came before the gate; {f'that of {source}' if source else 'zero'} stands in for it."
        )
    for product in allocated.products:
        if lacking := product.lacking.get(agent.name):
            notice(
                f"{product.product} {product.direction} is a percentage of capacity, for lack of {lacking}."
            )
    if call.as_json:
        say_json({"day": allocated.day, "entry": index, "allocations": rows})
        return
    say(f"Allocation of {allocated.day} for {agent.name}, in MW (entry {index})\n")
    say_table(
        ["Hour", "Product", "Forecast", "Alone", "Hold", "May draw", "May have to supply"],
        [
            (local_text(row.time, agent.zone), f"{row.product} {row.direction}", *map(float, row[4:9]))
            for row in rows
        ],
        text_columns=2,
    )
