"""The pool's figures for Prometheus. They come from the book, so a restart loses none of them."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import datetime

from prometheus_client.core import GaugeMetricFamily

from participants.auditor.promises import final_size
from participants.protocol.replies import Live
from pool.coordination.affairs import near_limits, waiting_reports
from rules.book.agenda import Duty
from rules.book.state import Block, Book
from rules.calendar import DAY, HOUR, WH_PER_KW_BLOCK, day_of
from rules.record import DIRECTIONS, Direction
from rules.units import mwh

# Every level leaves some expected need uncovered, so that is kept apart from a request that failed.
_ENERGIES = {
    "moved": "Dispatched",
    "unserved": "Requested by hand and not served",
    "uncovered": "Expected from telemetry and not served",
}


def pool_figures(book: Book, witnessed: Mapping[str, int], now: datetime) -> Iterator[GaugeMetricFamily]:
    yield gauge("entries", "Entries in the log.", book.size)
    yield gauge("final_entries", "Entries that a quorum has cosigned.", final_size(book, witnessed, now))
    members = book.members_on(book.first_open_day(now))
    sizes = {name: witnessed.get(name, 0) for name in members}
    yield _gauge_by("member", "witnessed_entries", "Entries that the member has cosigned.", sizes)
    for task in book.agenda.of(Duty.ALLOCATION)[:1]:
        yield gauge("next_gate_timestamp_seconds", "The first gate not yet closed.", task.due.timestamp())
    yield _gauge_by("member", "substituted", "1 if it sent no forecast by the last gate.", _substituted(book))
    blocks = list(_blocks_since(book, now - HOUR, now))
    by_direction = {direction: _totals_kw(blocks, direction) for direction in DIRECTIONS}
    for name, meaning in _ENERGIES.items():
        energy_mwh: dict[str, float] = {
            direction: float(mwh(WH_PER_KW_BLOCK * totals_kw[name]))
            for direction, totals_kw in by_direction.items()
        }
        yield _gauge_by(
            "direction", f"recent_{name}_mwh", f"{meaning} in blocks since an hour ago.", energy_mwh
        )
    missed = sum(each.dispatch.missed for each in blocks if each.dispatch)
    yield gauge("recent_missed_blocks", "Blocks since an hour ago that were not cleared in time.", missed)


def affairs_figures(book: Book, now: datetime) -> Iterator[GaugeMetricFamily]:
    absent_from = {name: each.absent_from.timestamp() for name, each in book.roll_calls.items()}
    yield _gauge_by(
        "member", "roll_call_timestamp_seconds", "When a member that is called becomes absent.", absent_from
    )
    failed = sum(bool(each.retry) or now < each.time + HOUR for each in book.setbacks.values())
    yield gauge("tasks_set_aside", "Tasks that await a retry, or failed in the last hour.", failed)
    in_grace = any(now < until for _, until in book.outages)
    yield gauge("outage_grace", "1 while deadlines are held back after an outage.", in_grace)
    unanswered = Counter(
        name for each in waiting_reports(book, now) if each.dispute is None for name in each.to_answer
    )
    members = [name for name, each in book.members.items() if not each.has_left(now, book.zone)]
    counts = {name: unanswered[name] for name in sorted({*members, *unanswered})}
    yield _gauge_by("member", "unanswered_reports", "Delivery reports that wait for its answer.", counts)
    near = GaugeMetricFamily(
        "reservepool_daily_limit_used_ratio", "Of a daily limit, once most is used.", labels=["party", "kind"]
    )
    # Of a party's keys, the one that is nearest its limit.
    used = sorted((each.party, each.kind, each.sent / each.limit) for each in near_limits(book, now))
    for labels, ratio in {(party, kind): ratio for party, kind, ratio in used}.items():
        near.add_metric(labels, ratio)
    yield near
    revoked = {name: book.parties[name].revoked for name in members}
    yield _gauge_by("member", "key_revoked", "1 if it has no key.", revoked)


def telemetry_figures(live: Live, now: datetime) -> Iterator[GaugeMetricFamily]:
    states = GaugeMetricFamily(
        "reservepool_telemetry_state", "1 for its state at the last cut-off.", labels=["member", "state"]
    )
    for name, each in live.members.items():
        states.add_metric([name, each.state], 1)
    yield states
    ages_s = {
        name: (now - each.read_until).total_seconds()
        for name, each in live.members.items()
        if each.read_until
    }
    yield _gauge_by("member", "telemetry_age_seconds", "Since its newest reading ended.", ages_s)
    firm_only = {name: each.firm_only for name, each in live.members.items()}
    yield _gauge_by(
        "member", "firm_only", "1 if it has offered too seldom to get non-firm energy.", firm_only
    )
    overdue = Counter(each.supplier for each in live.unacknowledged if now >= each.due)
    counts = {name: overdue[name] for name in live.members}
    yield _gauge_by(
        "member", "overdue_acknowledgements", "Blocks to supply that it has not acknowledged.", counts
    )


def gauge(name: str, meaning: str, value: float) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"reservepool_{name}", meaning, value)


def _gauge_by(label: str, name: str, meaning: str, values: Mapping[str, float]) -> GaugeMetricFamily:
    family = GaugeMetricFamily(f"reservepool_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


def _substituted(book: Book) -> dict[str, float]:
    record = book.days.get(book.last_allocated) if book.last_allocated else None
    if not (record and record.allocation):
        return {}
    return {name: name in record.allocation.substitutes for name in record.allocation.forecast_kw}


def _blocks_since(book: Book, since: datetime, now: datetime) -> Iterator[Block]:
    today = day_of(now, book.zone)
    for day in book.days.keys() & {today - DAY, today, today + DAY}:
        yield from (block for start, block in book.days[day].blocks.items() if start >= since)


def _totals_kw(blocks: list[Block], direction: Direction) -> Counter[str]:
    totals_kw = Counter[str]()
    for block in blocks:
        if block.dispatch and (flows := block.dispatch.flows.get(direction)):
            totals_kw["moved"] += sum(map(flows.received_kw, flows.recipients()))
            for name, kw in flows.unserved_kw.items():
                totals_kw["unserved" if name in block.requests else "uncovered"] += kw
    return totals_kw
