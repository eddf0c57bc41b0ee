"""Reserve size against loss-of-load probability, and how far the tail fit reaches beyond the data."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pool.adequacy.assessment import Adequacy
from pool.adequacy.distribution import TAIL_PROBABILITY, Distribution
from pool.pages.charts import Chart, Trace
from pool.reports.writing import write_report

# Ranks are spaced evenly on the chart's scale, which keeps every one of the worst days.
_MOST_RANKS = 150


def write_adequacy_report(folder: Path, result: Adequacy, given: Sequence[str]) -> None:
    """`given` says how often each size that the user named falls short."""
    days = Trace("Most in the day", result.power.maxima, "points")
    size = Trace("Size needed", [result.sizing.power_mw] * len(result.days))
    write_report(
        folder,
        "adequacy.html",
        result=result,
        source=Path(result.source).name,
        given=given,
        tail_probability=TAIL_PROBABILITY,
        power_chart=_size_chart("Power against probability", "MW", result.power, result),
        energy_chart=_size_chart("Energy against probability", "MWh", result.energy, result),
        days_chart=Chart("Reserve power by day", "Day", result.days, "MW", [days, size], result.zone),
    )


def _size_chart(title: str, unit: str, fit: Distribution, result: Adequacy) -> Chart:
    worst_first, lolp = sorted(fit.maxima, reverse=True), result.sizing.lolp
    ranks = np.geomspace(1, len(worst_first) // 2, _MOST_RANKS).round().astype(int).tolist()
    seen = {(rank - 0.5) / len(worst_first): worst_first[rank - 1] for rank in ranks}
    # Enough points for the tail to look smooth where there are no days.
    beyond = np.geomspace(min(each.lolp for each in result.curve), min(seen), 20, endpoint=False).tolist()
    sizes = {each: fit.size(each) for each in sorted({*seen, *beyond, lolp, TAIL_PROBABILITY})}
    traces = [
        Trace("Days seen", [seen.get(each) for each in sizes], "points"),
        Trace("Fitted tail", [size if each <= TAIL_PROBABILITY else None for each, size in sizes.items()]),
        Trace("Kernel density", [size if each >= TAIL_PROBABILITY else None for each, size in sizes.items()]),
        Trace("Size needed", [size if each == lolp else None for each, size in sizes.items()], "points"),
    ]
    return Chart(title, "Loss-of-load probability per day", list(sizes), unit, traces, log_x=True)
