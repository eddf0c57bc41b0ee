"""The commands that need no pool."""

import sys
from collections.abc import Collection, Iterable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from participants.readers.options import ReadOptions
from pool.cli.arguments import (
    DEFAULT_ADDRESS,
    Listen,
    RulebookFile,
    day_option,
    load_rulebook,
    mw_option,
    number_option,
)
from pool.cli.help_pages import example_text
from pool.cli.invocation import AsJson, group
from pool.cli.output import notice, notice_lines, say, say_json, say_table
from pool.cli.reading import POWER_OPTIONS, TIME_OPTIONS, read_index, reads_files
from pool.daemon.listening import listen_on
from rules.rulebook.model import AllocationRule, AllocationRules, Rulebook
from rules.units import mw

if TYPE_CHECKING:
    from pool.inputs.ties import TiesFile

app = group()

Zone = Annotated[
    str | None, typer.Option(metavar="TZ", help="The zone of operating days, like Europe/Berlin.")
]
TiesOption = Annotated[
    Path | None,
    typer.Option(
        "--ties", metavar="FILE", help="CSV of from,to,mw: the ties, and limits as rows to or from pool."
    ),
]


def load_ties(
    path: Path | None, members: Collection[str], options: ReadOptions, rulebooks: Iterable[Rulebook]
) -> "TiesFile":
    from pool.inputs.ties import NO_TIES, read_ties

    file = read_ties(path, members, options) if path else NO_TIES
    for text in file.notices:
        notice_lines(text)
    if file.ties and any(each.ties for each in rulebooks):
        notice_lines(f"The ties of {file.source} replace those of the rulebook.")
    return file


@app.command(epilog=example_text("demo --members 3 --days 7 --serve"))
@reads_files(*POWER_OPTIONS)
def demo(
    options: ReadOptions,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="One CSV for each member; else made up.")
    ] = None,
    timezone: Zone = None,
    start: Annotated[
        date | None, day_option("--start", "The first day; what lies before is history.")
    ] = None,
    days: Annotated[int, typer.Option(min=1, max=3660, help="How many days to run.")] = 14,
    members: Annotated[int, typer.Option(min=1, max=300, help="How many members to make up.")] = 5,
    seed: Annotated[int, typer.Option(min=0, help="The seed of the made-up weather and holding costs.")] = 1,
    rulebook: RulebookFile = None,
    ties: TiesOption = None,
    prices: Annotated[
        Path | None, typer.Option(metavar="FILE", help="CSV of time,price per MWh, to settle against.")
    ] = None,
    home: Annotated[
        Path | None, typer.Option(envvar="RESERVEPOOL_HOME", metavar="DIR", help="Where to leave the pool.")
    ] = None,
    serve: Annotated[
        bool,
        typer.Option("--serve", help="Then go on dispatching, and print links to the console and a desk."),
    ] = False,
    speed: Annotated[
        float | None,
        number_option(
            "TIMES",
            1,
            10_000,
            "A steady pace for --serve; 1 is real time. Else 300, and quiet blocks pass at once.",
        ),
    ] = None,
    listen: Listen = DEFAULT_ADDRESS,
    no_passphrase: Annotated[bool, typer.Option("--no-passphrase", hidden=True)] = False,
    as_json: AsJson = False,
) -> None:
    """Run a whole pool under a simulated clock, then audit it.

    The real coordinator and real agents run, with unencrypted keys. The ledger is left in HOME/bundle.
    Members send telemetry and foresee nothing; under a rulebook of version 1 they request what they will lack.
    """
    from pool.cli.demo_summary import show_summary
    from pool.demo.run import Demo
    from pool.demo.scenario import DAYS_AHEAD, from_folder, made_up, tied, with_index

    rules = load_rulebook(rulebook, timezone=timezone, name=None if rulebook else "Demo pool")
    days_ahead = DAYS_AHEAD * serve
    scenario = (
        from_folder(data, seed, rules, start, days, options, days_ahead)
        if data
        else made_up(members, seed, rules, start, days + days_ahead)
    )
    scenario = tied(
        scenario, load_ties(ties, scenario.members, options, [rules]), rulebook.stem if rulebook else ""
    )
    if prices:
        scenario = with_index(scenario, read_index(prices, options, rules.timezone, rules.currency))
    played = scenario.days[:days]
    # Before the run, so that an address in use is told at once.
    listener = listen_on(listen) if serve else None
    with Demo.open(scenario, home) as pool:
        with typer.progressbar(played, label=f"Running {len(played)} days", file=sys.stderr) as bar:
            for day in bar:
                pool.run_into(day)
        if listener is None:
            pool.wind_up()
        else:
            pool.run_to_morning_after(played[-1])
        pool.witness()
        clean = show_summary(scenario, played, pool.export(), as_json)
        if listener:
            from pool.cli.demo_live import show_live

            show_live(pool, speed, listener, listen)
    if not clean:
        raise typer.Exit(1)


@app.command(epilog=example_text("allocate hour.csv --pooled 1200 --rule equal-saving"))
@reads_files(*POWER_OPTIONS, *TIME_OPTIONS, "price")
def allocate(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="CSV: member,standalone_mw,forecast_mw and perhaps import_limit_mw,export_limit_mw.",
        ),
    ],
    sized_kw: Annotated[int, mw_option("--pooled", "The pooled requirement.")],
    options: ReadOptions,
    rule: Annotated[AllocationRule, typer.Option(help="How it is split.")] = "forecast-share",
    as_json: AsJson = False,
) -> None:
    """Split one hour's pooled requirement among members."""
    from pool.inputs.positions import read_positions
    from rules import allocation

    positions, notices = read_positions(file, options)
    for text in notices:
        notice(text)
    if rule == "risk-share" and all(each.risk_kw is None for each in positions.values()):
        raise typer.BadParameter(
            f"risk-share needs a column risk_mw in {file}: each member's part of the pool's error"
        )
    pooled_kw = allocation.pooled_requirement(sized_kw, positions)
    shares = allocation.allocate(sized_kw, positions, AllocationRules(rule))
    rows = [
        {
            "member": name,
            "standalone_mw": mw(position.standalone_kw),
            "requirement_mw": mw(shares[name].requirement_kw),
            "entitlement_mw": mw(shares[name].entitlement_kw),
            "max_obligation_mw": mw(shares[name].obligation_kw),
        }
        for name, position in positions.items()
    ]
    if as_json:
        say_json({"pooled_mw": mw(pooled_kw), "members": rows})
        return
    say_table(
        ["Member", "Alone MW", "Requirement MW", "Entitlement MW", "Max obligation MW"],
        [list(row.values()) for row in rows],
    )
    clamped = (
        ", kept between the largest stand-alone requirement and their sum" if pooled_kw != sized_kw else ""
    )
    say(f"\nPooled requirement: {mw(pooled_kw):,} MW{clamped}.")
