"""The member's commands for running from day to day: one screen of status, and the unattended service."""

import math
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from participants.output.declarations import standing_line
from participants.output.delegates import powers_text
from participants.output.notices import lacking_text
from participants.readers.options import ReadOptions
from pool.cli.invocation import Invocation, command, group
from pool.cli.member.files import Profile
from pool.cli.output import notice_lines, say_json, say_lines
from pool.cli.reading import reads_files
from rules.calendar import duration_text, local_text
from rules.zones import Zone

if TYPE_CHECKING:
    from participants.agent.overview import Overview

app = group()

OnEvent = Annotated[
    str | None,
    typer.Option(
        metavar="COMMAND", help="Run this on each event, with RESERVEPOOL_EVENT, _DETAIL and _FILE set."
    ),
]
SettleSeconds = Annotated[
    int, typer.Option(min=0, max=3600, metavar="N", help="How long a file must lie unchanged.")
]

_DAY_TEXTS = {
    "forecast-missing": "NO FORECAST YET. The gate closes at {gate}",
    "forecast-recorded": "forecast recorded. You can replace it until {gate}",
    "allocated": "allocated from your forecast",
    "substituted": "allocated from a SUBSTITUTE: no forecast came before the gate",
    "not-allocated": "NOT ALLOCATED, although its gate has closed. Hold what you would alone",
    "not-a-member": "you are not in the pool on this day",
}


@command(app)
def status(call: Invocation) -> None:
    """Am I all right for tomorrow, and what do I owe right now?"""
    from participants.agent.overview import overview

    with call.agent() as agent:
        now = overview(agent)
    if call.as_json:
        say_json(now)
        return
    say_lines(f"{now.member} in {now.pool}, {local_text(now.time, agent.zone)}", "")
    if now.signer.delegate:
        say_lines(f"{'Delegate':<12}{powers_text(now.signer, agent.zone)}")
    for label, text in _status_lines(now, agent.zone):
        say_lines(f"{label:<12}{text}")


@command(app, example="member watch drop --profile vendor --on-event ./notify")
@reads_files(telemetry=True)
def watch(
    call: Invocation,
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="FOLDER",
            help="Drop files in its forecast, telemetry, actuals, history and capacity folders.",
        ),
    ],
    options: ReadOptions,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where instructions go; by default FOLDER/instructions."),
    ] = None,
    on_event: OnEvent = None,
    profile: Profile = None,
    actuals_profile: Annotated[
        str | None, typer.Option(metavar="NAME", help="Another profile for actuals.")
    ] = None,
    telemetry_profile: Annotated[
        str | None, typer.Option(metavar="NAME", help="Another for telemetry; by default that for actuals.")
    ] = None,
    history_profile: Annotated[str | None, typer.Option(metavar="NAME", help="Another for history.")] = None,
    capacity_profile: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="One for available capacity; without it only --tz applies."),
    ] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Set aside a file that gives a warning.")] = False,
    settle_seconds: SettleSeconds = 3,
    gate_warning_minutes: Annotated[
        int,
        typer.Option(
            min=1, max=1440, metavar="N", help="How long before the gate a missing forecast is an event."
        ),
    ] = 60,
    misconduct_status: Annotated[
        int,
        typer.Option(min=1, max=125, metavar="N", help="The exit status on proof that the log was changed."),
    ] = 1,
) -> None:
    """Run unattended: send dropped files, write out allocations and schedules, and witness the log.

    Files wait in FOLDER/outbox through outages and restarts, then move to FOLDER/sent or, with the reason,
    to FOLDER/refused. Telemetry is read where it lies, and only its newest readings go. It stops on SIGTERM,
    or with status 1 on proof that the log was changed. No other failure has that status.

    The events are allocation, dispatch, gate-near, actuals-due, statement, motion, decision, warning, refused,
    telemetry, firm-only, unacknowledged, roll-call, delivery-report, claim, revoked, limit, set-aside, outage,
    zone, ties, cleared, unreachable, reachable and verification-failed.
    """
    from participants.agent.profiles import with_profile
    from participants.clock import wait_for
    from participants.errors import MisconductError
    from participants.output.logs import start_logging
    from participants.watch.service import Settings, watching
    from participants.watch.signals import stop_on_signals

    start_logging(as_json=call.as_json)
    with call.agent(witnessing=False) as agent:
        names = profile, actuals_profile or profile, telemetry_profile or actuals_profile or profile
        usual, metered, live = (with_profile(agent.home, name, options) for name in names)
        past = with_profile(agent.home, history_profile or profile, options)
        settings = Settings(
            folder,
            out or folder / "instructions",
            {"forecast": usual, "history": past, "actuals": metered},
            call.passphrase,
            on_event,
            strict,
            settle_seconds,
            timedelta(minutes=gate_warning_minutes),
            live,
            with_profile(
                agent.home, capacity_profile, ReadOptions(tz=None if capacity_profile else options.tz)
            ),
        )
        try:
            with watching(agent, settings) as service:
                stop_on_signals(service.stopping)
                call.report(f"Watching {folder} for {agent.name}.", folder=str(folder))
                wait_for(service.stopping, math.inf)
        except MisconductError as error:
            notice_lines(f"Error: {error}")
            raise typer.Exit(misconduct_status) from None


def _status_lines(now: "Overview", zone: Zone) -> Iterator[tuple[str, str]]:
    from participants.agent.standing import FIRM_ONLY_TEXT, standing_text, unacknowledged_text

    gate = f"{local_text(now.gate, zone)}, in {duration_text(now.gate - now.time)}"
    for notice in now.notices:
        yield "Notice", notice.text
    for day, state in now.days.items():
        yield f"{day:%a %d %b}", _DAY_TEXTS[state].format(gate=gate)
    for position, row in enumerate(now.this_hour):
        figures = f"hold {row.held_mw:,.1f} MW, may draw {row.entitlement_mw:,.1f}"
        yield (
            "" if position else "This hour",
            f"{row.product} {row.direction}: {figures}, may have to supply {row.max_obligation_mw:,.1f}",
        )
    dispatches = [f"{local_text(start, zone)}: {text}" for start, text in now.instructions.items()]
    for position, text in enumerate(dispatches or ["nothing to supply or receive"]):
        yield "" if position else "Dispatch", text
    for awaited in now.unacknowledged:
        yield "", unacknowledged_text(awaited, now.time, zone)
    for position, declared in enumerate(now.declarations or ()):
        yield "" if position else "By hand", standing_line(declared, zone)
    if now.declarations == []:
        yield "By hand", "no request, notice or cut"
    if now.telemetry:
        yield "Telemetry", standing_text(now.telemetry, zone)
        if now.telemetry.firm_only:
            yield "", FIRM_ONLY_TEXT
    due = [f"{day} by {local_text(deadline, zone)}" for day, deadline in now.actuals_due.items()]
    yield "Actuals", f"DUE for {', '.join(due)}" if due else "none due"
    for day, hours in now.missing_hours.items():
        yield "", lacking_text(day, hours)
    yield (
        "Account",
        f"you {'owe' if now.balance < 0 else 'are owed'} {abs(now.balance):,} {now.currency} for settled days",
    )
    if now.unpaid:
        owed = sum(now.unpaid.values())
        yield (
            "",
            f"{abs(owed):,} is {'to pay' if owed < 0 else 'to come'} on final statements since {min(now.unpaid)}",
        )
    if now.motions_to_approve:
        yield (
            "Motions",
            f"YOUR VOTE is awaited on {', '.join(map(str, now.motions_to_approve))}: see `member motions`",
        )
    yield "Ledger", f"{now.entries:,} entries, consistent with all you have seen; {now.final_entries:,} final"
