"""Today and tomorrow: the gate, who has submitted, and what pooling saves by the hour."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from participants.agent.agent import Logged
from participants.agent.block_plans import BlockPlan, plans_of
from participants.agent.standing import unacknowledged_text
from participants.output.declarations import standing_line
from participants.output.motions import motion_lines, votes_text
from participants.output.notices import notices_in
from participants.protocol.position import Declaration
from pool.console.entries import allocation_of, entries_of
from pool.console.ties import ties_in
from pool.console.visit import Page, Visit
from pool.coordination.position import position_of
from pool.coordination.status import status_of
from pool.pages.charts import Chart, Trace
from rules.calendar import BLOCK, DAY, HOUR, block_after, day_of, hour_starts
from rules.messages.computed import Allocation, Dispatch
from rules.record import DIRECTIONS, Direction


class Present(NamedTuple):
    direction: Direction
    alone_mw: float
    held_mw: float


class Own(NamedTuple):
    # This block and the next, and any later one that has closed.
    plans: list[BlockPlan]
    declarations: Sequence[Declaration]


def page(visit: Visit) -> Page:
    status = status_of(visit.coordinator)
    allocations = [
        each.body for day in (visit.today, visit.today + DAY) if (each := allocation_of(visit, day))
    ]
    charts = {f"reserve-{way}": chart for way in DIRECTIONS if (chart := _chart(visit, allocations, way))}
    members = {
        name: each for name, each in status.members.items() if (each.last_day or visit.today) >= visit.today
    }
    start = block_after(visit.now) - BLOCK
    dispatches = _dispatches_now(visit, status.live.next_block) if status.live else {}
    running = dispatches.get(start)
    with visit.coordinator.viewing() as book:
        ties = ties_in(book, start, running.body if running else None)
    values = {
        "ties": ties,
        "running": running,
        "own": _own(visit) if visit.role == "member" else None,
        "standing_line": standing_line,
        "dispatches": dispatches,
        "unacknowledged_text": unacknowledged_text,
        "motion_lines": motion_lines,
        "votes_text": votes_text,
        # Roll calls head every page.
        "notices": [each.text for each in notices_in(status) if each.kind != "roll-call"],
        "status": status,
        "members": members,
        "allocations": allocations,
        "present": next(_present(visit, allocations), None),
        "submitted": [name for name, each in members.items() if status.open_day in each.forecast_days],
        "awaited": status.awaited(),
    }
    return Page("today.html", values, charts, ties.picture if ties else None)


def _own(visit: Visit) -> Own:
    with visit.coordinator.viewing() as book:
        position = position_of(book, visit.party, visit.now)
    days = sorted({day_of(each.start, visit.zone) for each in position.blocks})
    dispatches = {each.body.start: each.body for each in entries_of(visit, Dispatch, days)}
    plans = [
        each
        for each in plans_of(position, dispatches, visit.party, visit.now)
        if visit.now < each.start + BLOCK
    ]
    return Own([each for each in plans if each in plans[:2] or each.state != "open"], position.declarations)


def _dispatches_now(visit: Visit, next_open: datetime) -> dict[datetime, Logged[Dispatch] | None]:
    """Of this block and the next, and of the last that has closed."""
    starts = sorted({block_after(visit.now) - BLOCK, block_after(visit.now), next_open - BLOCK})
    days = sorted({day_of(start, visit.zone) for start in starts})
    found = {each.body.start: each for each in entries_of(visit, Dispatch, days)}
    return {start: found.get(start) for start in starts}


def _present(visit: Visit, allocations: Sequence[Allocation]) -> Iterator[Present]:
    for direction in DIRECTIONS:
        for start, alone_mw, held_mw in _hours(visit, allocations, direction):
            if start <= visit.now < start + HOUR:
                yield Present(direction, alone_mw, held_mw)


def _hours(
    visit: Visit, allocations: Sequence[Allocation], direction: Direction
) -> Iterator[tuple[datetime, float, float]]:
    """Each hour's start, the stand-alone sum and the members' requirements, in MW over all products."""
    for allocation in allocations:
        products = [each for each in allocation.products if each.direction == direction]
        for hour, start in enumerate(hour_starts(allocation.day, visit.zone) if products else ()):
            yield (
                start,
                sum(kw[hour] for each in products for kw in each.standalone_kw.values()) / 1000,
                sum(kw[hour] for each in products for kw in each.requirement_kw.values()) / 1000,
            )


def _chart(visit: Visit, allocations: Sequence[Allocation], direction: Direction) -> Chart | None:
    if not (hours := list(_hours(visit, allocations, direction))):
        return None
    starts, alone_mw, held_mw = zip(*hours, strict=True)
    traces = [
        Trace("Sum of stand-alone requirements", alone_mw, "step"),
        Trace("Pooled requirement", held_mw, "area"),
    ]
    title = f"{direction.capitalize()}ward reserve, all products"
    return Chart(title, "Hour", starts, "MW", traces, visit.zone, visit.now)
