"""The member's commands that read a file."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from msgspec.structs import replace

from participants.errors import DoubtfulError, UnreachableError
from participants.output.notices import actuals_due_text
from participants.readers.options import ReadOptions
from pool.cli.arguments import day_option
from pool.cli.invocation import Invocation, command, group
from pool.cli.orders import Bids, Offers, parse_orders
from pool.cli.output import notice_lines, say, say_json, say_lines
from pool.cli.reading import reads_files
from rules.calendar import hours_in
from rules.errors import RefusalError
from rules.messages.series import Actuals, Forecast

if TYPE_CHECKING:
    from participants.agent.agent import Agent
    from participants.agent.intake import Kind
    from participants.readers.layout import Layout
    from participants.readers.series import Reading, Role

app = group()

File = Annotated[
    Path,
    typer.Argument(
        metavar="FILE", help="CSV, text, Excel, JSON or ENTSO-E XML, plain or packed; - for standard input."
    ),
]
OneDay = Annotated[date | None, day_option("--day", "Send this operating day only.")]
Profile = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Read by the layout saved under this name, and guess nothing."),
]
SaveProfile = Annotated[
    str | None, typer.Option(metavar="NAME", help="Save the file's layout under this name.")
]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what would be sent, and send nothing.")]
Strict = Annotated[bool, typer.Option("--strict", help="Send nothing if there is a warning.")]


@command(app, example='member read vendor.csv --tz Europe/Berlin --wind "Park A" --save-profile vendor')
@reads_files(either=True)
def read(
    call: Invocation,
    file: File,
    options: ReadOptions,
    role: Annotated[
        Literal["forecast", "actual", "price"] | None,
        typer.Option("--as", help="Which to take from a file that has several."),
    ] = None,
    profile: Profile = None,
    save_profile: SaveProfile = None,
) -> None:
    """Show what would be taken from a file, as CSV in UTC and in MW or per MWh. It needs no pool.

    Standard error shows the layout that it was read by, and a few rows beside what they became. If those are
    right, save the layout with --save-profile.
    """
    from participants.readers.account import examples_lines
    from participants.readers.canonical import canonical_rows, canonical_text, price_rows
    from participants.readers.layout import PRICE
    from participants.readers.layout_toml import layout_toml
    from participants.readers.prices import PriceSeries, read_prices
    from participants.readers.series import Reading, read_series

    options = profiled(call, profile, options)
    is_for_prices = (
        options.price or options.price_unit or (options.layout and options.layout.values[0].series == PRICE)
    )
    found: PriceSeries | Reading
    if role == "price" or (role is None and is_for_prices):
        if options.solar or options.wind or options.load or options.sum or options.sign:
            raise typer.BadParameter(
                "--solar, --wind, --load, --sum and --sign are for power; prices take --price"
            )
        found = read_prices(file, options)
        notice_lines(*found.notices)
        rows = price_rows(found)
    else:
        if options.price or options.price_unit:
            raise typer.BadParameter("--price and --price-unit go with --as price")
        found = read_series(file, options, role)
        notice_lines(*found.notices)
        rows = canonical_rows(found, role)
    if found.layout:
        notice_lines("", *layout_toml(found.layout).split("\n"), *examples_lines(found.examples), "")
    save_layout(call, save_profile, found.layout)
    if call.as_json:
        header = next(rows)
        say_json([dict(zip(header, row, strict=True)) for row in rows])
    else:
        for text in canonical_text(rows):
            say(text)


@command(app, example="member history meter-2025.csv --as actual --tz Europe/Berlin")
@reads_files()
def history(
    call: Invocation,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="With columns like wind_forecast_mw and wind_actual_mw.")
    ],
    options: ReadOptions,
    role: Annotated[
        Literal["forecast", "actual"] | None, typer.Option("--as", help="The file holds only these.")
    ] = None,
    profile: Profile = None,
    save_profile: SaveProfile = None,
    dry_run: DryRun = False,
    strict: Strict = False,
) -> None:
    """Send past forecasts and actuals, from which your reserve is sized, in one file or in two.

    It goes a month at a time. If it is cut short, run it again: nothing is recorded twice.
    """
    from participants.readers.series import in_role

    reading = _read(call, file, options, role, profile, save_profile)
    _send(call, "history", in_role(reading, role) if role else reading, None, dry_run, strict)


@command(app, example="member forecast vendor.csv --profile vendor --dry-run")
@reads_files()
def forecast(
    call: Invocation,
    file: File,
    options: ReadOptions,
    day: OneDay = None,
    offers: Offers = None,
    bids: Bids = None,
    profile: Profile = None,
    save_profile: SaveProfile = None,
    dry_run: DryRun = False,
    strict: Strict = False,
) -> None:
    """Send your forecast for each open day in a file.

    The last one before the gate counts. It says how it read the file, and warns of what looks wrong.
    """
    reading = _read(call, file, options, "forecast", profile, save_profile)
    _send(call, "forecast", reading, day, dry_run, strict, offers or (), bids or ())


@command(app)
@reads_files()
def actuals(
    call: Invocation,
    file: File,
    options: ReadOptions,
    day: OneDay = None,
    profile: Profile = None,
    save_profile: SaveProfile = None,
    dry_run: DryRun = False,
    strict: Strict = False,
) -> None:
    """Send metered output, hourly or finer. Send it again to revise it.

    Charges are assessed against it, and a reading still missing when its day is settled counts as no shortfall.
    Output held back on purpose goes in solar_held_back_mw and wind_held_back_mw.
    """
    _send(call, "actuals", _read(call, file, options, "actual", profile, save_profile), day, dry_run, strict)


def _read(
    call: Invocation,
    file: Path,
    given: ReadOptions,
    role: "Role | None",
    profile: str | None,
    save_as: str | None,
) -> "Reading":
    from participants.readers.series import read_series

    reading = read_series(file, profiled(call, profile, given), role)
    for text in reading.notices:
        notice_lines(text)
    save_layout(call, save_as, reading.layout)
    return reading


def profiled(call: Invocation, name: str | None, given: ReadOptions) -> ReadOptions:
    from participants.agent.home import Home
    from participants.agent.profiles import with_profile

    return with_profile(Home(call.home), name, given)


def save_layout(call: Invocation, name: str | None, layout: "Layout | None") -> None:
    from participants.agent.home import Home
    from participants.agent.profiles import save_profile

    if name and layout:
        path = save_profile(Home(call.home), name, layout)
        notice_lines(f"Saved the layout as {path}; next time give --profile {name}.")


def _send(
    call: Invocation,
    kind: "Kind",
    reading: "Reading",
    day: date | None,
    dry_run: bool,
    strict: bool,
    offers: Sequence[str] = (),
    bids: Sequence[str] = (),
) -> None:
    from participants.agent.intake import prepare, summary
    from participants.agent.submissions import days_text, send_days

    with call.agent(witnessing=not dry_run) as agent:
        intake = prepare(agent, kind, reading, day)
        for text in (*intake.notices, *(f"Warning: {each}" for each in intake.warnings)):
            notice_lines(text)
        if strict and intake.warnings:
            raise DoubtfulError("nothing was sent, because of the warnings")
        bodies = [
            replace(each, orders=parse_orders(offers, bids, hours_in(each.day, agent.zone)))
            if isinstance(each, Forecast)
            else each
            for each in intake.bodies
        ]
        sent = []
        for body, receipt in zip(
            bodies, [None] * len(bodies) if dry_run else send_days(agent, bodies), strict=True
        ):
            sent.append(
                {
                    "days": days_text(body),
                    "entry": receipt and receipt.index,
                    "repeated": receipt and receipt.repeated,
                }
            )
            if not call.as_json:
                done = "Already recorded" if receipt and receipt.repeated else "Recorded"
                say_lines(
                    f"{done} {summary(body)}: entry {receipt.index}."
                    if receipt
                    else f"Would send {summary(body)}."
                )
        if kind == "actuals" and not dry_run:
            _say_what_is_lacking(agent, [each.day for each in bodies if isinstance(each, Actuals)])
    if call.as_json:
        say_json({"kind": kind, "dry_run": dry_run, "sent": sent, "warnings": intake.warnings})


def _say_what_is_lacking(agent: "Agent", days: Sequence[date]) -> None:
    # The readings are recorded, so the command has not failed if this cannot be asked.
    with suppress(UnreachableError, RefusalError):
        own = agent.own_status(agent.status())
        for day in sorted(own.missing_hours.keys() & days):
            notice_lines(f"Still due: {actuals_due_text(own, day, agent.zone)}.")
