"""The pool's figures for Prometheus. They come from the book, so a restart loses none of them."""

from collections.abc import Iterator, Mapping
from datetime import datetime

from prometheus_client.core import GaugeMetricFamily

from participants.auditor.promises import final_size
from rules.book.agenda import Duty
from rules.book.state import Book
from rules.calendar import DAY, HOUR, WH_PER_KW_BLOCK, day_of
from rules.messages.computed import Dispatch
from rules.record import DIRECTIONS
from rules.units import mwh


def pool_figures(book: Book, witnessed: Mapping[str, int], now: datetime) -> Iterator[GaugeMetricFamily]:
    yield gauge("entries", "Entries in the log.", book.size)
    yield gauge("final_entries", "Entries that a quorum has cosigned.", final_size(book, witnessed, now))
    members = book.members_on(book.first_open_day(now))
    sizes = {name: witnessed.get(name, 0) for name in members}
    yield _gauge_by("member", "witnessed_entries", "Entries that the member has cosigned.", sizes)
    for task in book.agenda.of(Duty.ALLOCATION)[:1]:
        yield gauge("next_gate_timestamp_seconds", "The first gate not yet closed.", task.due.timestamp())
    yield _gauge_by("member", "substituted", "1 if it sent no forecast by the last gate.", _substituted(book))
    dispatches = list(_dispatches_since(book, now - HOUR, now))
    unserved_mwh: dict[str, float] = {
        direction: _unserved_mwh(dispatches, direction) for direction in DIRECTIONS
    }
    yield _gauge_by("direction", "recent_unserved_mwh", "Unserved in blocks since an hour ago.", unserved_mwh)
    missed = sum(each.missed for each in dispatches)
    yield gauge("recent_missed_blocks", "Blocks since an hour ago that began before they cleared.", missed)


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


def _dispatches_since(book: Book, since: datetime, now: datetime) -> Iterator[Dispatch]:
    today = day_of(now, book.zone)
    for day in book.days.keys() & {today - DAY, today, today + DAY}:
        for start, block in book.days[day].blocks.items():
            if block.dispatch and start >= since:
                yield block.dispatch


def _unserved_mwh(dispatches: list[Dispatch], direction: str) -> float:
    sides = (flows for each in dispatches for side, flows in each.flows.items() if side == direction)
    return float(mwh(WH_PER_KW_BLOCK * sum(sum(flows.unserved_kw.values()) for flows in sides)))
