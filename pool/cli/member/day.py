"""The member's commands for its allocation."""

from datetime import date
from typing import TYPE_CHECKING, Annotated

from participants.output.rows import AllocationRow, advisory_rows, allocation_rows
from participants.protocol.replies import Advisory
from pool.cli.arguments import day_option
from pool.cli.invocation import Invocation, command, group
from pool.cli.output import notice_lines, say_json, say_lines, say_table
from rules.calendar import local_text
from rules.messages.computed import Allocation
from rules.zones import Zone

if TYPE_CHECKING:
    from participants.agent.agent import Agent

app = group()


@command(app)
def allocation(
    call: Invocation,
    day: Annotated[
        date | None, day_option("--day", "The operating day; by default the latest allocated.")
    ] = None,
) -> None:
    """Show what you must hold, may draw and may have to supply, hour by hour.

    If the pool is out of reach, it shows the copy that this command or the watch service fetched earlier.
    """
    from participants.agent.allocations import allocation_of

    with call.agent(witnessing=False) as agent:
        found, notice = allocation_of(agent, day)
    if notice:
        notice_lines(notice)
    _show_allocation(call, agent, found.body, found.index)


@command(app)
def advisory(
    call: Invocation,
    day: Annotated[date | None, day_option("--day", "The operating day; by default the next open.")] = None,
) -> None:
    """Preview your allocation before the gate. Substitutes stand in for the others' forecasts."""
    with call.agent() as agent:
        advised = agent.connection.get("/v1/advisory", Advisory, day=day or agent.status().open_day)
    rows = list(advisory_rows(advised, agent.name, agent.zone))
    if advised.substitute:
        notice_lines(f"You have sent no forecast for {advised.day}, so a substitute stands in for yours too.")
    if call.as_json:
        say_json({"day": advised.day, "gate": advised.gate, "allocations": rows})
        return
    say_lines(
        f"Advisory for {advised.day}, in MW. The binding one comes at {local_text(advised.gate, agent.zone)}.",
        "",
    )
    _say_rows(rows, agent.zone)


def _show_allocation(call: Invocation, agent: "Agent", allocated: Allocation, index: int) -> None:
    rows = list(allocation_rows(allocated, agent.zone, agent.name))
    if agent.name in allocated.substitutes:
        source = allocated.substitutes[agent.name]
        notice_lines(
            f"No forecast came before the gate; {f'that of {source}' if source else 'zero'} stands in for it."
        )
    for product in allocated.products:
        if lacking := product.lacking.get(agent.name):
            notice_lines(
                f"{product.product} {product.direction} is a percentage of capacity, for lack of {lacking}."
            )
    if call.as_json:
        say_json({"day": allocated.day, "entry": index, "allocations": rows})
        return
    say_lines(f"Allocation of {allocated.day} for {agent.name}, in MW (entry {index})", "")
    _say_rows(rows, agent.zone)


def _say_rows(rows: list[AllocationRow], zone: Zone) -> None:
    say_table(
        ["Hour", "Product", "Forecast", "Alone", "Hold", "May draw", "May have to supply"],
        [
            (
                local_text(row.time, zone),
                f"{row.product} {row.direction}",
                *map(
                    float,
                    (
                        row.forecast_mw,
                        row.standalone_mw,
                        row.held_mw,
                        row.entitlement_mw,
                        row.max_obligation_mw,
                    ),
                ),
            )
            for row in rows
        ],
        text_columns=2,
    )
