"""What the pool promised and what it achieved, over all settled days."""

from collections.abc import Sequence
from datetime import date

from msgspec.structs import replace

from pool.administration.bias import DEFAULT_DAYS, forecast_bias
from pool.console.coverage import recent_coverage
from pool.console.entries import entries_of
from pool.console.telemetry import RECORD_DAYS, recent_dispatches, records_of
from pool.console.visit import Page, Visit
from pool.pages.charts import Chart, Trace
from rules.book.state import Tally
from rules.messages.service import Outage
from rules.names import POOL
from rules.record import Direction

# Fewer days than this make no time axis, and are drawn as bars.
LEAST_CURVE_DAYS = 3
MOST_OUTAGES = 500


def page(visit: Visit) -> Page:
    outages = entries_of(visit, Outage, latest=MOST_OUTAGES)
    with visit.coordinator.viewing() as book:
        tallies = {
            way: {name: replace(each) for name, each in side.items()} for way, side in book.tallies.items()
        }
        days = sorted(book.upward_by_day.items())
        products = book.rulebook_on(visit.today).products
        bias = [each for each in forecast_bias(book, visit.today) if each.days or each.flag]
        dispatches = recent_dispatches(book, visit.today)
        direction: Direction = "down" if tallies.keys() == {"down"} else "up"
        coverage = recent_coverage(book, direction, visit.now, outages)
    charts = {"saving": _saving_chart(visit, days)} if days else {}
    if bias:
        traces = [
            Trace(
                "Forecast minus actual", [each.bias_percent and round(each.bias_percent, 1) for each in bias]
            )
        ]
        charts["bias"] = Chart(
            "Forecast bias", "Member", [each.member for each in bias], "% of output", traces
        )
    values = {
        "tallies": tallies,
        "direction": direction,
        "coverage": coverage,
        "pool": POOL,
        "follows_load": any(each.kind == "load-following" for each in products),
        "records": records_of(dispatches),
        "record_days": RECORD_DAYS,
        "blocks": len(dispatches),
        "bias": bias,
        "bias_days": DEFAULT_DAYS,
    }
    return Page("performance.html", values, charts)


def _saving_chart(visit: Visit, days: Sequence[tuple[date, Tally]]) -> Chart:
    alone_mw = [each.standalone_kwh / each.hours / 1000 for _, each in days]
    held_mw = [each.held_kwh / each.hours / 1000 for _, each in days]
    traces = [
        Trace("Sum of stand-alone requirements", alone_mw, "step"),
        Trace("Pooled requirement", held_mw, "area"),
    ]
    dates = [day for day, _ in days]
    x = dates if len(dates) >= LEAST_CURVE_DAYS else list(map(str, dates))
    return Chart("Upward load-following reserve, daily mean", "Operating day", x, "MW", traces, visit.zone)
