"""One day's dispatches: what was needed, who supplied whom, and what went unserved."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import islice
from typing import NamedTuple

from participants.output.rows import margin_kw
from pool.console.dispatch import unacknowledged
from pool.console.entries import day_shown, entries_of
from pool.console.visit import Page, Visit
from pool.coordination.affairs import given_up_on
from pool.pages.charts import Chart, Trace
from rules.book.deliveries import delivered_in
from rules.book.state import Book, OperatingDay
from rules.calendar import BLOCK, BLOCKS_PER_HOUR, WH_PER_KW_BLOCK, day_of, day_start, hours_in
from rules.messages.computed import Dispatch
from rules.record import DIRECTIONS, Direction

RECENT_DAYS = 14


class Side(NamedTuple):
    """A day's energy in one direction, by recipient."""

    requested_wh: Counter[str]
    firm_wh: Counter[str]
    non_firm_wh: Counter[str]
    unserved_wh: Counter[str]
    margin_wh: int
    lent_wh: dict[str, Counter[str]]
    recipients: list[str]
    suppliers: list[str]


def page(visit: Visit) -> Page:
    latest = [day_of(each.body.start, visit.zone) for each in entries_of(visit, Dispatch, latest=1)]
    day = visit.query.day or _day_with_requests(visit, latest)
    dispatches = entries_of(visit, Dispatch, [day])
    with visit.coordinator.viewing() as book:
        record = book.days.get(day) or OperatingDay()
        given_up = {each.start: each for each in given_up_on(book, day)}
        waiting = [
            (start, name, each)
            for start, block in sorted(record.blocks.items())
            if not block.dispatch and start not in given_up
            for name, each in sorted(block.requests.items())
        ]
        recent = list(islice(_recent_days(book), RECENT_DAYS))
        by_telemetry = book.rulebook_on(day).version > 1
        awaited = unacknowledged(book, day)
        delivered_kw = {
            (start, direction): sum(each.supplied_kw.values())
            for start, block in record.blocks.items()
            if start + BLOCK <= visit.now
            for direction, each in delivered_in(block).items()
        }
    blocks = [*(each.body for each in dispatches), *given_up.values()]
    sides = {
        way: _side(listed, way)
        for way in DIRECTIONS
        if (listed := [each for each in blocks if way in each.flows])
    }
    values = {
        "day": day,
        "dispatches": dispatches,
        "by_telemetry": by_telemetry,
        "unacknowledged": awaited,
        "waiting": waiting,
        "given_up": given_up,
        "delivered_kw": delivered_kw,
        "sides": sides,
        "recent": recent,
        "last_dispatched": next(iter(latest), None),
    }
    charts = {f"requests-{way}": _chart(visit, day, blocks, way) for way in sides}
    return Page("deployment.html", values, charts)


def _day_with_requests(visit: Visit, last_dispatched: Sequence[date]) -> date:
    """Today if it has any; else the next day that has; else the last that had."""
    with visit.coordinator.viewing() as book:
        coming = [
            day
            for day, record in book.days.items()
            if day >= visit.today
            and any(block.requests or block.dispatch for block in record.blocks.values())
        ]
    return min(coming or last_dispatched or [day_shown(visit)])


def _recent_days(book: Book) -> Iterator[tuple[date, int, int, int]]:
    """Each day with a request or a flow, newest first, with the Wh requested, dispatched and unserved."""
    for day, record in sorted(book.days.items(), reverse=True):
        made = (block.dispatch for block in record.blocks.values() if block.dispatch)
        if flows := [
            each for dispatch in (*made, *given_up_on(book, day)) for each in dispatch.flows.values()
        ]:
            yield (
                day,
                sum(sum(each.requested_kw.values()) for each in flows) * WH_PER_KW_BLOCK,
                sum(sum(map(each.supplied_kw, each.suppliers())) for each in flows) * WH_PER_KW_BLOCK,
                sum(sum(each.unserved_kw.values()) for each in flows) * WH_PER_KW_BLOCK,
            )


def _side(dispatches: Sequence[Dispatch], direction: Direction) -> Side:
    flows, lent_wh = [each.flows[direction] for each in dispatches], _lent_wh(dispatches, direction)
    return Side(
        _energy_wh(each.requested_kw for each in flows),
        _energy_wh(each.firm_kw for each in flows),
        _energy_wh(each.non_firm_kw for each in flows),
        _energy_wh(each.unserved_kw for each in flows),
        sum(map(margin_kw, flows)) * WH_PER_KW_BLOCK,
        lent_wh,
        sorted({name for each in flows for name in each.recipients()}),
        sorted({name for each in lent_wh.values() for name in each}),
    )


def _energy_wh(blocks_kw: Iterable[Mapping[str, int]]) -> Counter[str]:
    energy_wh: Counter[str] = Counter()
    for block_kw in blocks_kw:
        energy_wh.update({name: kw * WH_PER_KW_BLOCK for name, kw in block_kw.items()})
    return energy_wh


def _lent_wh(dispatches: Sequence[Dispatch], direction: Direction) -> dict[str, Counter[str]]:
    """By recipient, then supplier. Version 1 has no schedules, so there each recipient draws on all in proportion."""
    lent_wh = defaultdict[str, Counter[str]](Counter)
    for dispatch in dispatches:
        flows = dispatch.flows[direction]
        supplied_kw = {name: flows.supplied_kw(name) for name in flows.suppliers()}
        for schedule in dispatch.schedules if supplied_kw else ():
            supplier, recipient = schedule.ends(direction)
            lent_wh[recipient][supplier] += schedule.power_kw * WH_PER_KW_BLOCK
        total_kw = sum(supplied_kw.values())
        for recipient in () if dispatch.schedules else flows.recipients():
            received_wh = flows.received_kw(recipient) * WH_PER_KW_BLOCK
            for supplier, part_kw in supplied_kw.items():
                lent_wh[recipient][supplier] += received_wh * part_kw // total_kw
    return lent_wh


def _chart(visit: Visit, day: date, dispatches: Sequence[Dispatch], direction: Direction) -> Chart:
    midnight = day_start(day, visit.zone)
    starts = [midnight + block * BLOCK for block in range(hours_in(day, visit.zone) * BLOCKS_PER_HOUR)]
    flows = {each.start: each.flows[direction] for each in dispatches if direction in each.flows}

    def total_mw(*fields: str) -> list[float]:
        return [
            sum(sum(getattr(flows[at], field).values()) for field in fields) / 1000 if at in flows else 0
            for at in starts
        ]

    traces = [
        Trace("Dispatched", total_mw("firm_kw", "non_firm_kw"), "area"),
        Trace("Unserved", total_mw("unserved_kw"), "step"),
        Trace("Requested", total_mw("requested_kw"), "step"),
    ]
    return Chart(f"{direction.capitalize()}ward energy", "Block", starts, "MW", traces, visit.zone, visit.now)
