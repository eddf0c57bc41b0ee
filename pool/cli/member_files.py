"""The member's commands that send a file."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec.structs import replace

from pool.cli.arguments import day_option
from pool.cli.invocation import Invocation, command, group
from pool.cli.orders import Bids, Offers, parse_orders
from pool.cli.output import notice, say, say_json
from rules.calendar import day_of, hours_in
from rules.messages.series import Actuals, Forecast, History

if TYPE_CHECKING:
    from participants.agent.agent import Agent
    from participants.readers.series import Reading

app = group()

File = Annotated[Path, typer.Argument(help="CSV with time, solar_mw and wind_mw; - for standard input.")]
Zone = Annotated[str | None, typer.Option("--tz", metavar="ZONE", help="The zone of times that state none.")]
OneDay = Annotated[date | None, day_option("--day", "Send this operating day only.")]


@command(app)
def history(
    call: Invocation,
    file: Annotated[Path, typer.Argument(help="CSV with columns like wind_forecast_mw and wind_actual_mw.")],
    tz: Zone = None,
) -> None:
    """Send past forecasts and actuals, from which your reserve is sized.

    It goes a month at a time. If it is cut short, run it again: nothing is recorded twice.
    """
    from participants.agent import submissions
    from participants.readers.series import series_in_role

    reading = _read(file, tz)
    forecasts, actuals = series_in_role(reading, "forecast"), series_in_role(reading, "actual")
    with call.agent() as agent:
        status = agent.status()
        first_day, today = submissions.own_status(agent, status).first_day, day_of(status.time, agent.zone)
        parts = submissions.plan_history(forecasts, actuals, agent.zone, first_day, today)
        _send(call, agent, "history", parts, reading)


@command(app)
def forecast(
    call: Invocation,
    file: File,
    tz: Zone = None,
    day: OneDay = None,
    offers: Offers = None,
    bids: Bids = None,
) -> None:
    """Send your forecast for each open day in a file. The last one before the gate counts."""
    from participants.agent import submissions
    from participants.readers.series import pick

    reading = _read(file, tz)
    series = pick(reading, "forecast")
    with call.agent() as agent:
        days = submissions.open_days(agent, agent.status())
        forecasts, notices = submissions.plan_forecasts(series, agent.zone, days, day)
        forecasts = [
            replace(each, orders=parse_orders(offers or (), bids or (), hours_in(each.day, agent.zone)))
            for each in forecasts
        ]
        for text in notices:
            notice(text)
        _send(call, agent, "forecast", forecasts, reading)


@command(app)
def actuals(call: Invocation, file: File, tz: Zone = None, day: OneDay = None) -> None:
    """Send metered output, hourly or finer. Send it again to revise it."""
    from participants.agent import submissions
    from participants.readers.series import pick

    reading = _read(file, tz)
    series = pick(reading, "actual")
    with call.agent() as agent:
        _send(call, agent, "actuals", submissions.plan_actuals(series, agent.zone, day), reading)


def _read(file: Path, tz: str | None) -> "Reading":
    from participants.readers.options import ReadOptions
    from participants.readers.series import read_series

    reading = read_series(file, ReadOptions(tz=tz))
    for text in reading.notices:
        notice(text)
    return reading


def _send(
    call: Invocation,
    agent: "Agent",
    kind: str,
    bodies: Sequence[Forecast | Actuals | History],
    reading: "Reading",
) -> None:
    from participants.agent.extras import Extras
    from participants.agent.submissions import send_days

    extras, sent = Extras.of(agent, reading), []
    for days, receipt in send_days(agent, [extras.added_to(body) for body in bodies]):
        sent.append({"days": days, "entry": receipt.index, "repeated": receipt.repeated})
        if not call.as_json:
            say(
                f"{'Already recorded' if receipt.repeated else 'Recorded'}: {kind} for {days}, entry {receipt.index}."
            )
    if call.as_json:
        say_json({"kind": kind, "sent": sent})
