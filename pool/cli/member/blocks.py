"""The member's commands for 15-minute blocks: requests, notices and reports."""

from collections.abc import Callable
from datetime import date, datetime, timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from participants.agent.wall_clock import nearest, time_of_day
from participants.errors import DoubtfulError, OldDaemonError
from participants.output.declarations import (
    charge_lines,
    declaration_text,
    firm_only_lines,
    span_text,
    standing_line,
)
from participants.output.notices import report_text
from participants.output.rows import DeploymentRow, deployment_rows
from participants.protocol.position import Preview
from participants.protocol.replies import Deliveries, Estimate
from pool.cli.arguments import Reason, day_option, mw_option, parse_time
from pool.cli.invocation import Invocation, command, group
from pool.cli.output import notice_lines, say_json, say_lines, say_table
from pool.cli.terms import ExportLimit, ImportLimit
from rules.calendar import BLOCK, block_after, day_end, day_of, day_start, local_text, utc_text
from rules.errors import RefusalError
from rules.messages.computed import Dispatch
from rules.messages.operation import MAX_RUN_BLOCKS, Decline, Delivery, LimitCut, OwnUse, Request, Run
from rules.record import Direction
from rules.units import mw
from rules.zones import Zone

if TYPE_CHECKING:
    from participants.agent.agent import Agent
    from participants.agent.lookups import ReportRow

app = group()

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
                agent, _first_block(agent, start) if start else None, blocks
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
        first = utc_text(_first_block(agent, start))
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


@command(
    app, example='member cut --export-limit-mw 50 --start 2026-03-01T08:00 --blocks 32 --reason "Line work"'
)
def cut(
    call: Invocation,
    reason: Reason,
    import_kw: ImportLimit = None,
    export_kw: ExportLimit = None,
    start: Start = None,
    blocks: Blocks = 4,
    undo: Annotated[bool, typer.Option("--undo", help="Restore the limits of your terms.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what it may cost, and send nothing.")
    ] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Send nothing if it may cost anything.")] = False,
) -> None:
    """Reduce your import or export limit for a time.

    Before a day's gate it shapes the allocation. After the gate, firm energy that it spares you is charged
    for unless a dispute is upheld, and a warning first says how much that may be.
    """
    if undo != (import_kw is None and export_kw is None):
        raise typer.BadParameter("give --import-limit-mw, --export-limit-mw or both; or else --undo")
    with call.agent(witnessing=not dry_run) as agent:
        run = LimitCut(_first_block(agent, start), blocks, import_kw, export_kw, reason)
        previewed, warnings = _warn_of_cost(agent, run, insist=dry_run or strict)
        if strict and warnings:
            raise DoubtfulError("nothing was sent, because of the warnings")
        index = None if dry_run else agent.send(run).index
        done = ("Would restore" if undo else "Would cut") if dry_run else "Restored" if undo else "Cut"
        exposures = previewed.exposures if previewed else None
        _report(call, agent, run, f"{done} the limits", index, warnings=warnings, exposures=exposures)


@command(app, example="member delivered --mw 12 --start 2026-03-01T14:00 --blocks 2 --supplier birch")
def delivered(
    call: Invocation,
    power_kw: Annotated[int, mw_option("--mw", "All that the supplier really delivered, to all recipients.")],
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
) -> None:
    """Report that less was delivered than dispatched, as the supplier or as a recipient.

    Under version 2 of the rules, a recipient's report waits for the supplier's answer, and a report that a
    dispute strikes is charged for.
    """
    with call.agent() as agent:
        name = supplier or agent.name
        run = Delivery(_first_block(agent, start, ahead=False), blocks, direction, name, power_kw)
        _report(call, agent, run, f"Reported {mw(power_kw)} MW delivered by {name}", agent.send(run).index)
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

    Your requests, notices and cuts that still stand follow.

    Under version 2 of the rules, what it shows counts as taken in, and is acknowledged.
    """
    from participants.agent.acknowledging import take_in_shown
    from participants.agent.declaring import declarations
    from participants.agent.lookups import delivery_reports
    from participants.agent.standing import unacknowledged_text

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
        waiting = [each for each in agent.status().waiting_reports if each.day == day]
        left_out = [each.body.start for each in dispatched if name in each.body.excluded]
        if call.as_json:
            say_json(
                {
                    "day": day,
                    "dispatches": rows,
                    "reports": reports,
                    "unacknowledged": awaited,
                    "waiting_reports": waiting,
                    "left_out": left_out,
                    "declarations": declared,
                }
            )
        elif not rows:
            say_lines(f"Nothing has been dispatched to or from {name} on {day}.")
        else:
            say_lines(f"Dispatches of {day} for {name}, in MW", "")
            _say_dispatches(
                rows, [each for each in reports if all(each.entry != other.entry for other in waiting)], zone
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


def _say_dispatches(rows: list[DeploymentRow], reports: "list[ReportRow]", zone: Zone) -> None:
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
    for each in reports:
        say_lines(
            f"Entry {each.entry}: {each.author} reports that {each.supplier} delivered {each.delivered_mw} MW "
            f"{each.direction} from {local_text(each.start, zone)} to {local_text(each.end, zone)}."
        )


def _send(call: Invocation, start: str | None, make: Callable[[datetime], Run], done: str) -> None:
    with call.agent() as agent:
        run = make(_first_block(agent, start))
        _report(call, agent, run, done, agent.send(run).index)


def _report(
    call: Invocation, agent: "Agent", run: Run, done: str, index: int | None, **facts: object
) -> None:
    span = span_text(run.start, run.start + run.blocks * BLOCK, agent.zone)
    outcome = f": entry {index}." if index else ". Nothing was sent."
    call.report(f"{done} {span}{outcome}", start=run.start, blocks=run.blocks, entry=index, **facts)


def _warn_of_cost(agent: "Agent", run: Run, *, insist: bool) -> tuple[Preview | None, list[str]]:
    """A line that trips cannot wait, so a cut goes even where its cost cannot be told, unless the caller insists."""
    from participants.agent.declaring import preview

    try:
        previewed = preview(agent, run)
    except (RefusalError, OldDaemonError) as error:
        if insist:
            raise
        if isinstance(error, OldDaemonError):
            notice_lines("Warning: this pool's daemon cannot tell what a cut after the gate may cost.")
        return None, []
    warnings = [
        *charge_lines(run, previewed, agent.status().rulebook.currency),
        *firm_only_lines(run, previewed),
    ]
    for text in warnings:
        notice_lines(f"Warning: {text}")
    if warnings:
        notice_lines(f"All of it can be changed until {local_text(previewed.cutoff, agent.zone)}.")
    return previewed, warnings


def _first_block(agent: "Agent", start: str | None, *, ahead: bool = True) -> datetime:
    if start and not time_of_day(start):
        return parse_time(start, agent.zone)
    status = agent.status()
    if not (start and (clock := time_of_day(start))):
        return block_after(status.time + timedelta(minutes=status.rulebook.deployment.cutoff_minutes))
    first = nearest(clock, agent.zone, status.time, ahead=ahead)
    if day_of(first, agent.zone) != day_of(status.time, agent.zone):
        notice_lines(f"{start} is taken as {local_text(first, agent.zone)}, which is not today.")
    return first
