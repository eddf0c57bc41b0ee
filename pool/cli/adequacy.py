"""The command that sizes reserves for a loss-of-load probability."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from msgspec.structs import asdict, replace

from participants.readers.options import ReadOptions
from pool.cli.arguments import load_rulebook, number_option
from pool.cli.help_pages import example_text
from pool.cli.invocation import AsJson, group
from pool.cli.output import notice_lines, say_json, say_lines, say_table
from pool.cli.reading import reads_files
from rules.record import Resource

if TYPE_CHECKING:
    from pool.adequacy.assessment import Adequacy

app = group()

# One day in ten years.
DEFAULT_LOLP = 0.00027


@app.command(epilog=example_text("adequacy system.csv --cutoff-hours 12 --out report"))
@reads_files("tz")
def adequacy(
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="CSV: time,load_actual_mw[,solar_actual_mw,wind_actual_mw]."),
    ],
    options: ReadOptions,
    lolp: Annotated[
        float, number_option("P", 1e-9, 0.5, "The probability that a day needs more.")
    ] = DEFAULT_LOLP,
    cutoff_hours: Annotated[
        float | None,
        number_option(
            "H", 0.1, 168, "The shortest cycle that generation follows; else from hydro_mw and thermal_mw."
        ),
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(
            "--timezone",
            "--tz",
            metavar="TZ",
            help="The zone of days (else UTC), and of times that state none.",
        ),
    ] = None,
    power_mw: Annotated[
        float | None, number_option("MW", 0, 1e7, "Also give the probability for this power.")
    ] = None,
    energy_mwh: Annotated[
        float | None, number_option("MWH", 0, 1e9, "Also give the probability for this energy.")
    ] = None,
    solar_scale: Annotated[
        float | None, number_option("X", 0, 100, "Future solar capacity over today's.")
    ] = None,
    wind_scale: Annotated[
        float | None, number_option("X", 0, 100, "Future wind capacity over today's.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write a report here.")] = None,
    as_json: AsJson = False,
) -> None:
    """Size reserve power and energy for a loss-of-load probability."""
    from pool.adequacy.assessment import assess
    from pool.adequacy.system import read_system
    from pool.reports.adequacy import write_adequacy_report

    zone = load_rulebook(None, timezone=timezone).timezone
    given: dict[Resource, float | None] = {"solar": solar_scale, "wind": wind_scale}
    scales = {resource: scale for resource, scale in given.items() if scale is not None}
    result = assess(read_system(file, replace(options, tz=timezone)), lolp, cutoff_hours, zone, scales)
    for text in result.notices:
        notice_lines(f"{result.source}: {text}")
    power_lolp = None if power_mw is None else result.power.probability(power_mw)
    energy_lolp = None if energy_mwh is None else result.energy.probability(energy_mwh)
    shortfalls = [
        f"{size:,.1f} {unit} falls short with probability {chance:.2g}: {365 * chance:.3g} days a year."
        for size, unit, chance in ((power_mw, "MW", power_lolp), (energy_mwh, "MWh", energy_lolp))
        if chance is not None
    ]
    if out:
        write_adequacy_report(out, result, shortfalls)
    if as_json:
        say_json(_summary(result) | {"given_power_lolp": power_lolp, "given_energy_lolp": energy_lolp})
        return
    _show(result)
    for text in shortfalls:
        say_lines(text)


def _summary(result: "Adequacy") -> dict[str, object]:
    return asdict(result.sizing) | {
        "worst_day": result.worst_day,
        "worst_day_mw": result.worst_day_mw,
        "worst_day_mwh": result.worst_day_mwh,
        "cutoff_hours": result.cutoff_hours,
        "days": len(result.days),
    }


def _show(result: "Adequacy") -> None:
    sizing = result.sizing
    say_table(
        ["", "Power MW", "Energy MWh"],
        [
            [f"Needed at a probability of {sizing.lolp:g} a day", sizing.power_mw, sizing.energy_mwh],
            [f"Most seen in {len(result.days):,} days", result.worst_day_mw, result.worst_day_mwh],
        ],
    )
    say_lines("", f"Cut-off: {result.cutoff_hours:.3g} hours. Worst day for power: {result.worst_day}.")
    say_lines(f"Energy index of reliability, on the days seen: {sizing.eir:.5f}.")
    if sizing.lolp * len(result.days) < 1:
        say_lines("This probability is rarer than the data can show, so the sizes come from the fitted tail.")
