"""The member's requests and notices for 15-minute blocks."""

from collections.abc import Callable
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from participants.errors import OldDaemonError
from participants.output.declarations import (
    declaration_text,
)
from participants.protocol.replies import Estimate
from pool.cli.arguments import mw_option
from pool.cli.invocation import Invocation, command, group
from pool.cli.member.runs import Blocks, Start, Way, first_block, report_run
from pool.cli.output import notice_lines, say_json, say_table
from rules.calendar import local_text, utc_text
from rules.messages.operation import MAX_RUN_BLOCKS, Decline, OwnUse, Request, Run
from rules.units import mw

if TYPE_CHECKING:
    pass

app = group()


Need = Annotated[int, mw_option("--mw", "What you need beyond your own reserve.")]


@command(app, example="member request --mw 40 --start 14:00 --blocks 8")
def request(
    call: Invocation, power_kw: Need, start: Start = None, blocks: Blocks = 4, direction: Way = "up"
) -> None:
    """Ask the pool for energy, in place of any earlier request for these blocks.

    It declares that you are using all of your own reserve. Energy that your meter shows you did not need is
    charged for as leaning.
    """
    _send(
        call,
        start,
        lambda first: Request(first, blocks, direction, power_kw),
        f"Requested {mw(power_kw)} MW {direction}",
    )


@command(app, example="member withdraw --start 15:00")
def withdraw(
    call: Invocation,
    start: Start = None,
    blocks: Annotated[
        int | None,
        typer.Option(
            min=1, max=MAX_RUN_BLOCKS, metavar="N", help="How many 15-minute blocks; by default all."
        ),
    ] = None,
) -> None:
    """Withdraw all that is still open of your requests, or of those in the blocks given.

    It says what is past its cut-off and so stands. If nothing is open, it sends nothing and exits with status 1.
    """
    from participants.agent import declaring

    try:
        with call.agent() as agent:
            plan, acknowledged = declaring.withdraw(
                agent, first_block(agent, start) if start else None, blocks
            )
    except OldDaemonError:
        notice_lines("This pool's daemon is an earlier release, which does not tell what you have requested.")
        _send(call, start, lambda first: Request(first, blocks or 4, "up", 0), "Withdrew any request")
        return
    zone, index = agent.zone, acknowledged.index
    call.report(
        [
            *(f"Withdrew the {declaration_text(each, zone)}: entry {index}." for each in plan.withdrawn),
            *declaring.unwithdrawn_lines(plan.closed, plan.left, zone),
        ],
        start=plan.run.start,
        blocks=plan.run.blocks,
        entry=index,
        withdrawn=plan.withdrawn,
        closed=plan.closed,
        left=plan.left,
    )


@command(app)
def estimate(
    call: Invocation, power_kw: Need, start: Start = None, blocks: Blocks = 4, direction: Way = "up"
) -> None:
    """Show what a request would get if its blocks closed now. Nothing is sent."""
    from pool.api.handlers import MAX_ESTIMATE_BLOCKS

    if not power_kw or blocks > MAX_ESTIMATE_BLOCKS:
        raise typer.BadParameter(
            f"an estimate needs --mw above 0, and at most {MAX_ESTIMATE_BLOCKS} --blocks"
        )
    with call.agent() as agent:
        first = utc_text(first_block(agent, start))
        estimated = agent.connection.get(
            "/v1/estimate", Estimate, start=first, blocks=blocks, direction=direction, power_kw=power_kw
        )
    rows = {
        start: [mw(kw.get(agent.name, 0)) for kw in (flows.firm_kw, flows.non_firm_kw, flows.unserved_kw)]
        for start, flows in estimated.blocks.items()
    }
    if call.as_json:
        names = ("time", "firm_mw", "non_firm_mw", "unserved_mw")
        say_json({"blocks": [dict(zip(names, (time, *row), strict=True)) for time, row in rows.items()]})
        return
    say_table(
        ["Block", "Firm MW", "Non-firm MW", "Unserved MW"],
        [(local_text(time, agent.zone), *row) for time, row in rows.items()],
    )
    notice_lines("An estimate: others may still request or give notice before each cut-off.")


@command(app, example="member own-use --mw 25 --blocks 8")
def own_use(
    call: Invocation,
    power_kw: Annotated[int, mw_option("--mw", "How much of your own reserve you are using; 0 withdraws.")],
    start: Start = None,
    blocks: Blocks = 4,
    direction: Way = "up",
) -> None:
    """Give notice that you are using your own reserve, so that it is not dispatched to others.

    Firm energy that you escape by own use that your meter does not bear out is charged for.
    """
    _send(
        call,
        start,
        lambda first: OwnUse(first, blocks, direction, power_kw),
        f"Gave notice of {mw(power_kw)} MW own use {direction}",
    )


@command(app)
def decline(
    call: Invocation,
    start: Start = None,
    blocks: Blocks = 4,
    direction: Way = "up",
    undo: Annotated[bool, typer.Option("--undo", help="Offer it again.")] = False,
) -> None:
    """Decline to supply non-firm energy. There is no charge."""
    done = f"{'Offered' if undo else 'Declined'} non-firm supply {direction}"
    _send(call, start, lambda first: Decline(first, blocks, direction, not undo), done)


def _send(call: Invocation, start: str | None, make: Callable[[datetime], Run], done: str) -> None:
    with call.agent() as agent:
        run = make(first_block(agent, start))
        report_run(call, agent, run, done, agent.send(run).index)
