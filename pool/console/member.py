"""One member's day: what it holds, how its forecast fared, why its requirement is what it is, and its dispatches."""

from datetime import datetime
from http import HTTPStatus
from math import isnan
from typing import NamedTuple

from pool.console.dispatch import unacknowledged
from pool.console.entries import allocation_of, day_shown, entries_of
from pool.console.reasons import reasons_for
from pool.console.visit import NoPageError, Page, Visit
from pool.pages.charts import Chart, Trace
from rules.book.tallies import load_following, metered_mw
from rules.calendar import BLOCK, BLOCKS_PER_HOUR, HOUR, hour_starts
from rules.messages.computed import Allocation, Dispatch
from rules.record import DIRECTIONS, Direction
from rules.rulebook.model import Rulebook


class Hour(NamedTuple):
    """Summed over all products of one direction."""

    start: datetime
    forecast_kw: int
    actual_mw: float | None
    standalone_kw: int
    held_kw: int
    entitlement_kw: int
    obligation_kw: int


def page(visit: Visit) -> Page:
    day, direction = day_shown(visit), visit.query.direction
    with visit.coordinator.viewing() as book:
        names, active = sorted(filter(visit.may_see, book.members)), book.members_on(day)
        name = visit.query.member or min(names, key=lambda each: each not in active, default="")
        visit.require_sight_of(name)
        if name and name not in book.members:
            raise NoPageError(HTTPStatus.NOT_FOUND, "The pool has no such member.")
        rulebook, gate = book.rulebook_on(day), book.gate(day)
        # Version 1 has no acknowledgements, and a closed day keeps none.
        awaited = unacknowledged(book, day) if rulebook.version > 1 and day in book.days else None
        actual_mw = (
            [None if isnan(each) else each for each in metered_mw(book, name, day).tolist()] if name else []
        )
    directions = [way for way in DIRECTIONS if any(each.direction == way for each in rulebook.products)]
    direction = direction if direction in directions else directions[0]
    values: dict[str, object] = {
        "names": names,
        "name": name,
        "day": day,
        "gate": gate,
        "direction": direction,
        "directions": directions,
    }
    logged = allocation_of(visit, day)
    if logged is None or name not in logged.body.forecast_kw:
        return Page("member.html", {**values, "allocation": None, "active": name in active})
    allocation, starts = logged.body, hour_starts(day, visit.zone)
    products = [each for each in allocation.products if each.direction == direction]
    hours = [
        Hour(
            start,
            allocation.forecast_kw[name][hour],
            actual_mw[hour],
            sum(each.standalone_kw[name][hour] for each in products),
            sum(each.held_kw(name, hour) for each in products),
            sum(each.entitlement_kw[name][hour] for each in products),
            sum(each.obligation_kw[name][hour] for each in products),
        )
        for hour, start in enumerate(starts)
    ]
    chosen = _chosen_hour(visit, hours)
    reasons = [
        reasons_for(name, chosen, allocation, allocated, product, rulebook)
        for allocated, product in zip(allocation.products, rulebook.products, strict=True)
        if product.direction == direction
    ]
    charts = {
        "shares": _shares_chart(visit, hours, direction),
        "band": _band_chart(visit, hours, name, allocation, rulebook),
    }
    dispatches = [each for each in entries_of(visit, Dispatch, [day]) if _concerns(each.body, name)]
    if dispatches:
        charts["interchange"] = _interchange_chart(visit, hours, name, [each.body for each in dispatches])
    in_hour = [each for each in dispatches if starts[chosen] <= each.body.start < starts[chosen] + HOUR]
    values |= {
        "allocation": logged,
        "hours": hours,
        "chosen": chosen,
        "reasons": reasons,
        "dispatches": in_hour,
        "unacknowledged": awaited,
    }
    return Page("member.html", values, charts)


def _concerns(dispatch: Dispatch, name: str) -> bool:
    return (
        name in dispatch.outlooks
        or dispatch.moves(name)
        or any(name in flows.members() for flows in dispatch.flows.values())
    )


def _chosen_hour(visit: Visit, hours: list[Hour]) -> int:
    """The hour asked for; else the present one; else the one with the most held."""
    if visit.query.hour is not None and visit.query.hour < len(hours):
        return visit.query.hour
    return max(
        range(len(hours)),
        key=lambda at: (hours[at].start <= visit.now < hours[at].start + HOUR, hours[at].held_kw),
    )


def _shares_chart(visit: Visit, hours: list[Hour], direction: str) -> Chart:
    traces = [
        Trace("Requirement held", [each.held_kw / 1000 for each in hours], "area"),
        Trace("Entitlement", [each.entitlement_kw / 1000 for each in hours], "step"),
        Trace("Maximum obligation", [each.obligation_kw / 1000 for each in hours], "step"),
        Trace("Stand-alone requirement", [each.standalone_kw / 1000 for each in hours], "step"),
    ]
    return Chart(
        f"{direction.capitalize()}ward reserve",
        "Hour",
        [each.start for each in hours],
        "MW",
        traces,
        visit.zone,
        visit.now,
    )


def _interchange_chart(visit: Visit, hours: list[Hour], name: str, dispatches: list[Dispatch]) -> Chart:
    starts = [each.start + block * BLOCK for each in hours for block in range(BLOCKS_PER_HOUR)]
    imported_mw = {each.start: each.interchange_kw(name) / 1000 for each in dispatches}
    expected_mw = {
        each.start: outlook.expected_kw / 1000
        for each in dispatches
        if (outlook := each.outlooks.get(name)) and outlook.is_used
    }
    traces = [Trace("Net import", [imported_mw.get(start, 0) for start in starts], "area")]
    if expected_mw:
        traces.append(Trace("Expected shortfall", list(map(expected_mw.get, starts)), "step"))
    return Chart("Dispatched interchange", "Block", starts, "MW", traces, visit.zone, visit.now)


def _band_chart(
    visit: Visit, hours: list[Hour], name: str, allocation: Allocation, rulebook: Rulebook
) -> Chart:
    def edge_mw(direction: Direction, sign: int) -> list[float]:
        products = load_following(allocation.products, rulebook, direction)
        return [
            (each.forecast_kw + sign * sum(product.standalone_kw[name][hour] for product in products)) / 1000
            for hour, each in enumerate(hours)
        ]

    traces = [
        Trace("Forecast", [each.forecast_kw / 1000 for each in hours], "step"),
        Trace("Actual", [each.actual_mw for each in hours], "step"),
        Trace("Reserve band", [max(0, each) for each in edge_mw("up", -1)], "band", edge_mw("down", 1)),
    ]
    return Chart(
        "Solar and wind output", "Hour", [each.start for each in hours], "MW", traces, visit.zone, visit.now
    )
