"""One day's requests: what was asked, who supplied whom, and what went unserved."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date

from participants.agent.agent import Logged
from pool.console.entries import day_shown, entries_of
from pool.console.visit import Page, Visit
from pool.pages.charts import Chart, Trace
from rules.book.deliveries import delivered_in
from rules.calendar import BLOCK, BLOCKS_PER_HOUR, WH_PER_KW_BLOCK, day_of, day_start, hours_in
from rules.messages.computed import Dispatch, Flows
from rules.record import DIRECTIONS, Direction


def page(visit: Visit) -> Page:
    day = day_shown(visit)
    dispatches = entries_of(visit, Dispatch, [day])
    with visit.coordinator.viewing() as book:
        record = book.days.get(day)
        blocks = sorted(record.blocks.items()) if record else []
        waiting = [
            (start, name, each)
            for start, block in blocks
            if not block.dispatch
            for name, each in block.requests.items()
        ]
        delivered_kw = {
            (start, direction): sum(each.supplied_kw.values())
            for start, block in blocks
            if record
            for direction, each in delivered_in(record, block).items()
        }
    flows = [each for dispatch in dispatches for each in dispatch.body.flows.values()]
    lent_wh = _lent_wh(flows)
    earlier = [] if dispatches else entries_of(visit, Dispatch, latest=1)
    values = {
        "day": day,
        "dispatches": dispatches,
        "waiting": waiting,
        "delivered_kw": delivered_kw,
        "totals_wh": {
            field: _by_member_wh(flows, field)
            for field in ("requested_kw", "firm_kw", "non_firm_kw", "unserved_kw")
        },
        "lent_wh": lent_wh,
        "suppliers": sorted({name for each in lent_wh.values() for name in each}),
        "last_dispatched": day_of(earlier[0].body.start, visit.zone) if earlier else None,
    }
    directions = [way for way in DIRECTIONS if any(way in each.body.flows for each in dispatches)]
    return Page(
        "deployment.html",
        values,
        {f"requests-{way}": _chart(visit, day, dispatches, way) for way in directions},
    )


def _by_member_wh(flows: Sequence[Flows], field: str) -> Counter[str]:
    energy_wh: Counter[str] = Counter()
    for each in flows:
        energy_wh.update({name: kw * WH_PER_KW_BLOCK for name, kw in getattr(each, field).items()})
    return energy_wh


def _lent_wh(flows: Sequence[Flows]) -> dict[str, Counter[str]]:
    """By recipient, then supplier. The pool has no pairs, so each recipient draws on all in proportion."""
    lent_wh = defaultdict[str, Counter[str]](Counter)
    for each in flows:
        for received_kw, supplied_kw in (
            (each.firm_kw, each.supplied_firm_kw),
            (each.non_firm_kw, each.supplied_non_firm_kw),
        ):
            total_kw = sum(supplied_kw.values())
            for recipient, power_kw in received_kw.items():
                for supplier, part_kw in supplied_kw.items():
                    lent_wh[recipient][supplier] += power_kw * part_kw * WH_PER_KW_BLOCK // total_kw
    return lent_wh


def _chart(visit: Visit, day: date, dispatches: Sequence[Logged[Dispatch]], direction: Direction) -> Chart:
    midnight = day_start(day, visit.zone)
    starts = [midnight + block * BLOCK for block in range(hours_in(day, visit.zone) * BLOCKS_PER_HOUR)]
    flows = {
        each.body.start: each.body.flows[direction] for each in dispatches if direction in each.body.flows
    }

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
    return Chart(
        f"{direction.capitalize()}ward requests", "Block", starts, "MW", traces, visit.zone, visit.now
    )
