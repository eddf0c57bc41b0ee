"""The administrator's commands for an operating day."""

from datetime import date, datetime
from typing import Annotated, NamedTuple

import typer

from participants.output.motions import zone_change_lines
from participants.output.notices import notices_in
from participants.protocol.replies import Live, Status
from pool.cli.arguments import Reason, day_option, parse_time
from pool.cli.business import move, say_disputes, say_motions
from pool.cli.invocation import Invocation, command, group
from pool.cli.output import say_json, say_lines, say_table
from rules.calendar import day_of, duration_text, local_text
from rules.messages.governance import Postponement
from rules.record import Resource
from rules.units import amount
from rules.zones import Zone

app = group()


class ReadingsDue(NamedTuple):
    member: str
    day: date
    missing_hours: dict[Resource, int]
    due: datetime


@command(app)
def status(call: Invocation) -> None:
    """Show who owes a forecast or readings, the balances, telemetry, open business and any trouble."""
    from pool.administration.prices.index import prices_due
    from pool.daemon.presence import DOWN_REMEDY, DOWN_TEXT, is_running

    with call.administrator() as administrator:
        now = administrator.status()
        with administrator.coordinator.viewing() as book:
            unpriced = prices_due(book, now.time)
    owed = _readings_due(now)
    if call.as_json:
        due = {"readings_due": owed, "prices_due": unpriced}
        say_json({"awaited": now.awaited(), **due, "status": now, "daemon_running": is_running(call.home)})
        return
    rulebook, awaited = now.rulebook, now.awaited()
    say_lines(f"{rulebook.name}: {now.entries:,} entries, at {local_text(now.time, now.zone)}")
    if not is_running(call.home):
        say_lines(f"Warning: {DOWN_TEXT}; {DOWN_REMEDY}.")
    for each in notices_in(now):
        say_lines(each.text)
    say_lines(f"A quorum has cosigned {now.final_entries:,} of them.")
    say_lines(f"The gate for {now.open_day} closes at {local_text(now.gate, now.zone)}.")
    say_lines(f"Yet to submit: {', '.join(awaited) or 'nobody'}.")
    for day in unpriced:
        say_lines(f"{day.text(now.zone)}.")
    _say_readings_due(owed, now)
    say_table(
        [
            "Member",
            "From",
            "Until",
            "Forecasts in hand",
            "Entries not cosigned",
            f"Balance {rulebook.currency}",
        ],
        [
            (
                name,
                each.first_day,
                each.last_day,
                " ".join(f"{day:%m-%d}" for day in each.forecast_days),
                now.entries - each.witnessed_entries,
                amount(each.balance_cents),
            )
            for name, each in now.members.items()
        ],
        text_columns=4,
    )
    if now.live:
        _say_live(now.live, now.time, now.zone)
    if now.motions:
        say_lines("")
        say_motions(now)
    if now.disputes:
        say_lines("")
        say_disputes(now)


def _readings_due(now: Status) -> list[ReadingsDue]:
    """The most urgent first."""
    return sorted(
        (
            ReadingsDue(name, day, each.missing_hours[day], due)
            for name, each in now.members.items()
            for day, due in each.actuals_due.items()
        ),
        key=lambda each: (each.due, each.day),
    )


def _say_readings_due(owed: list[ReadingsDue], now: Status) -> None:
    say_lines(f"Owing meter readings: {', '.join(sorted({each.member for each in owed})) or 'nobody'}.", "")
    rows = [
        (
            each.member,
            each.day,
            ", ".join(f"{hours} h of {resource}" for resource, hours in each.missing_hours.items()),
            local_text(each.due, now.zone),
            duration_text(each.due - now.time),
        )
        for each in owed
    ]
    if rows:
        say_table(["Member", "Day", "Readings missing", "Due by", "Time left"], rows, text_columns=4)
        say_lines("")


def _say_live(live: Live, now: datetime, zone: Zone) -> None:
    from participants.agent.standing import FIRM_ONLY_TEXT, standing_text, unacknowledged_text

    say_lines("", f"Telemetry at the last cut-off; the next is at {local_text(live.next_cutoff, zone)}:")
    for name, each in live.members.items():
        say_lines(f"{name}: {standing_text(each, zone)}.")
        if each.firm_only:
            say_lines(f"{name}: {FIRM_ONLY_TEXT}.")
    for awaited in live.unacknowledged:
        say_lines(f"{unacknowledged_text(awaited, now, zone)}.")


@command(app, example='admin postpone --until 2026-03-01T14:00 --reason "The vendor is late"')
def postpone(
    call: Invocation,
    until: Annotated[str, typer.Option(metavar="TIME", help="The new gate, in pool time or with an offset.")],
    reason: Reason,
    day: Annotated[date | None, day_option("--day", "The operating day; by default the next open.")] = None,
) -> None:
    """Postpone a gate that has not closed yet."""
    with call.administrator() as administrator:
        now = administrator.status()
        day, zone = day or now.open_day, now.zone
        gate = parse_time(until, zone)
        done = f"The gate for {day} now closes at {local_text(gate, zone)}"
        move(call, administrator, Postponement(day, gate, reason), done, day=day, gate=gate)


@command(app, example="admin update-zone --dry-run")
def update_zone(
    call: Invocation,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what it changes, and send nothing.")
    ] = False,
) -> None:
    """Follow a change in the law on clocks.

    It puts this machine's rules for the zone in the ledger, from the first day that is not under way.
    Like an amendment, it needs the members' quorum.
    """
    with call.administrator() as administrator:
        now, change = administrator.status(), administrator.zone_change()
        changes = list(zone_change_lines(change, now.zone))
        if dry_run:
            call.report([*changes, "Nothing was sent."], changes=changes)
        else:
            move(call, administrator, change, f"Updated the offsets of {now.zone}", changes, changes=changes)


@command(app)
def bias(
    call: Invocation,
    days: Annotated[int, typer.Option(min=7, max=400, metavar="N", help="How far to look back.")] = 60,
) -> None:
    """Report each member's forecast bias, and flag those that under-report, over-report or withhold."""
    from pool.administration.bias import forecast_bias

    with call.administrator() as administrator, administrator.coordinator.viewing() as book:
        report = forecast_bias(book, day_of(administrator.coordinator.now(book), book.zone), days)
    if call.as_json:
        say_json({"members": report})
    else:
        say_table(
            ["Member", "Days", "Missing", "Forecast MW", "Actual MW", "Bias MW", "Bias %", "Flag"], report
        )
