"""`reservepool study`: should we pool, and under which rules?"""

import re
import sys
from datetime import date
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Annotated, Any

import typer
from msgspec.structs import replace

from participants.readers.options import ReadOptions
from pool.cli.arguments import day_option, load_rulebook, number_option
from pool.cli.help_pages import example_text
from pool.cli.invocation import AsJson, group
from pool.cli.output import notice, say_json
from pool.cli.reading import POWER_OPTIONS, read_index, reads_files
from pool.cli.trying import TiesOption, Zone, load_ties
from rules.rulebook.checks import MAX_PRICE_PER_MWH
from rules.rulebook.model import AllocationRule

app = group()

DEFAULT_COVERAGE = Decimal("0.975")
# A round figure for want of the user's own, and the price of a shortage of non-spinning reserve in
# Kahrl et al. (2024).
DEFAULT_RESERVE_PRICE, DEFAULT_SCARCITY_PRICE = 10.0, 2500.0
MAX_SCALE = 100


def _coverage(text: str) -> Decimal:
    try:
        share = Decimal(text) / 100 if 1 < Decimal(text) < 100 else Decimal(text)
        if Decimal("0.51") <= share <= Decimal("0.99999"):
            return round(share, 6)
    except InvalidOperation:
        pass
    raise typer.BadParameter(f"{text!r} is not a coverage from 0.51 to 0.99999, like 0.975 or 97.5")


def _currency(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", text):
        raise typer.BadParameter(f"{text!r} is not a currency's code of three letters, like EUR")
    return text.upper()


def _price_option(help_text: str) -> Any:
    return number_option("PRICE", 0, MAX_PRICE_PER_MWH, help_text)


@app.command(epilog=example_text("study data --timezone Europe/Berlin --method all --out report"))
@reads_files(*POWER_OPTIONS)
def study(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="One CSV for each member, named after it.")],
    options: ReadOptions,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A sizing method, or all; repeatable. The default is adaptive."),
    ] = None,
    rulebook: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A whole TOML rulebook to compare; repeatable.")
    ] = None,
    ties: TiesOption = None,
    coverage: Annotated[
        Decimal, typer.Option(parser=_coverage, metavar="P", help="What each --method is to cover.")
    ] = DEFAULT_COVERAGE,
    rule: Annotated[AllocationRule | None, typer.Option(help="How the pooled requirement is split.")] = None,
    kept_back: Annotated[
        float | None, number_option("PERCENT", 0, 100, "The share of the saving that the pool holds anyway.")
    ] = None,
    first: Annotated[date | None, day_option("--from", "The first day; what lies before is history.")] = None,
    last: Annotated[date | None, day_option("--to", "The last day; else that of the data.")] = None,
    timezone: Zone = None,
    prices: Annotated[
        Path | None, typer.Option(metavar="FILE", help="CSV of time,price per MWh, to value the sharing.")
    ] = None,
    reserve_price: Annotated[
        float | None, _price_option(f"Per MW held for an hour; else {DEFAULT_RESERVE_PRICE:g}.")
    ] = None,
    scarcity_price: Annotated[
        float | None, _price_option(f"Per MWh unserved; else {DEFAULT_SCARCITY_PRICE:g}.")
    ] = None,
    price_cap: Annotated[float | None, _price_option("The most that any price may be.")] = None,
    currency: Annotated[
        str | None,
        typer.Option(
            parser=_currency, metavar="CODE", help="That of the prices; else the rulebook's, or USD."
        ),
    ] = None,
    solar_scale: Annotated[float, number_option("FACTOR", 0, MAX_SCALE, "Multiply all solar by this.")] = 1,
    wind_scale: Annotated[float, number_option("FACTOR", 0, MAX_SCALE, "Multiply all wind by this.")] = 1,
    exact_subgroups: Annotated[
        bool, typer.Option("--exact-subgroups", help="Walk each subgroup too, not estimate it. Slow.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a report, CSV, JSON and a rulebook here.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Backtest pooling on your own data, with no pool set up.

    Each day is sized, allocated and deployed from telemetry by the code that runs a pool,
    from what was known then.
    """
    from ledger.files import make_folder
    from pool.cli.study_summary import show_study
    from pool.inputs.datafolder import read_data_folder
    from pool.inputs.ties import with_ties
    from pool.reports.study import write_study_report
    from pool.study.candidates import candidates
    from pool.study.conclusions import coarseness, leading
    from pool.study.data import lay_out
    from pool.study.files import write_study
    from pool.study.results import Tariff
    from pool.study.run import plan_study, run_study

    own = [(path.stem, load_rulebook(path, timezone=timezone)) for path in rulebook or ()]
    share = None if kept_back is None else Decimal(f"{kept_back:.6f}".rstrip("0"))
    rulebooks = candidates(method or (), own, coverage, rule, timezone, share, currency)
    zone, in_currency = next((each.timezone, each.currency) for each in rulebooks.values())
    if prices and not (currency or own):
        notice(f"The prices are taken to be in {in_currency}. If they are not, give --currency.")
    tariff = None
    if any(each is not None for each in (prices, reserve_price, scarcity_price, price_cap)):
        tariff = Tariff(
            DEFAULT_RESERVE_PRICE if reserve_price is None else reserve_price,
            DEFAULT_SCARCITY_PRICE if scarcity_price is None else scarcity_price,
            price_cap,
        )
    index = read_index(prices, options, timezone, in_currency) if prices else None
    data = lay_out(read_data_folder(folder, options), zone, {"solar": solar_scale, "wind": wind_scale})
    tied = load_ties(ties, data.members, options, rulebooks.values())
    rulebooks = {name: with_ties(each, name, tied, data.members) for name, each in rulebooks.items()}
    data = replace(data, limits=tied.limits)
    plan = plan_study(data, rulebooks, first, tariff, index, last=last, exact_subgroups=exact_subgroups)
    if out:
        make_folder(out)
    label = f"Studying {len(plan.period.days)} days"
    with typer.progressbar(length=plan.days_to_walk, label=label, file=sys.stderr) as bar:
        result, requirements = run_study(plan, bar.update)
    if out:
        write_study(out, result, requirements)
        write_study_report(out, result, requirements)
    for name, findings in result.methods.items():
        if not findings.live:
            notice(f"{name} is of version 1, so it has no figures from telemetry. `version = 2` gives them.")
    if as_json:
        for note in (*result.notes, *filter(None, [coarseness(result.methods[leading(result)])])):
            notice(note)
        say_json(result)
    else:
        show_study(result)
