"""What the pool promised and what it achieved, over all settled days."""

from msgspec.structs import replace

from pool.bias import DEFAULT_DAYS, forecast_bias
from pool.console.visit import Page, Visit
from pool.pages.charts import Chart, Trace
from rules.names import POOL


def page(visit: Visit) -> Page:
    with visit.coordinator.viewing() as book:
        tallies = {
            way: {name: replace(each) for name, each in side.items()} for way, side in book.tallies.items()
        }
        days = sorted(book.upward_by_day.items())
        bias = [each for each in forecast_bias(book, visit.today) if each.days or each.flag]
    charts = {}
    if days:
        traces = [
            Trace(
                "Sum of stand-alone requirements",
                [each.standalone_kwh / each.hours / 1000 for _, each in days],
                "step",
            ),
            Trace("Held in the pool", [each.held_kwh / each.hours / 1000 for _, each in days], "area"),
        ]
        charts["saving"] = Chart(
            "Upward load-following reserve, daily mean",
            "Operating day",
            [day for day, _ in days],
            "MW",
            traces,
            visit.zone,
        )
    if bias:
        traces = [Trace("Forecast minus actual", [each.bias_percent for each in bias])]
        charts["bias"] = Chart(
            "Forecast bias", "Member", [each.member for each in bias], "% of output", traces
        )
    values = {
        "tallies": tallies,
        "pool": POOL,
        "days": [day for day, _ in days],
        "bias": bias,
        "bias_days": DEFAULT_DAYS,
    }
    return Page("performance.html", values, charts)
