"""Today and tomorrow: the gate, who has submitted, and what pooling saves by the hour."""

from collections.abc import Sequence

from pool.console.entries import allocation_of
from pool.console.visit import Page, Visit
from pool.pages.charts import Chart, Trace
from pool.status import status_of
from rules.calendar import DAY, HOUR, hour_starts
from rules.messages.computed import Allocation
from rules.record import DIRECTIONS, Direction


def page(visit: Visit) -> Page:
    status = status_of(visit.coordinator)
    days = {day: allocation_of(visit, day) for day in (visit.today, visit.today + DAY)}
    allocations = [each.body for each in days.values() if each]
    charts = {f"reserve-{way}": chart for way in DIRECTIONS if (chart := _chart(visit, allocations, way))}
    alone_mw = held_mw = None
    if chart := charts.get("reserve-up"):
        starts = [start for each in allocations for start in hour_starts(each.day, visit.zone)]
        for position, start in enumerate(starts):
            if start <= visit.now < start + HOUR:
                alone_mw, held_mw = (trace.values[position] for trace in chart.traces)
    members = {
        name: each for name, each in status.members.items() if (each.last_day or visit.today) >= visit.today
    }
    values = {"status": status, "members": members, "days": days, "alone_mw": alone_mw, "held_mw": held_mw}
    return Page("today.html", {**values, "awaited": status.awaited()}, charts)


def _chart(visit: Visit, allocations: Sequence[Allocation], direction: Direction) -> Chart | None:
    starts, alone_mw, held_mw = [], [], []
    for allocation in allocations:
        products = [each for each in allocation.products if each.direction == direction]
        for hour, start in enumerate(hour_starts(allocation.day, visit.zone) if products else ()):
            starts.append(start)
            alone_mw.append(sum(kw[hour] for each in products for kw in each.standalone_kw.values()) / 1000)
            held_mw.append(sum(kw[hour] for each in products for kw in each.requirement_kw.values()) / 1000)
    traces = [
        Trace("Sum of stand-alone requirements", alone_mw, "step"),
        Trace("Pooled requirement", held_mw, "area"),
    ]
    title = f"{direction.capitalize()}ward reserve, all products"
    return Chart(title, "Hour", starts, "MW", traces, visit.zone, visit.now) if starts else None
