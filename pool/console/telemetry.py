"""How each member has taken part by telemetry over the last days."""

from collections import Counter, defaultdict
from datetime import date

from rules.book.state import Book
from rules.calendar import DAY, WH_PER_KW_BLOCK, days_from
from rules.messages.computed import Dispatch

RECORD_DAYS = 7


def recent_dispatches(book: Book, today: date) -> list[Dispatch]:
    """Those under version 2 in the last days, today included."""
    return [
        block.dispatch
        for day in days_from(today - (RECORD_DAYS - 1) * DAY, today)
        if day in book.days and book.rulebook_on(day).version > 1
        for block in book.days[day].blocks.values()
        if block.dispatch
    ]


def records_of(dispatches: list[Dispatch]) -> dict[str, Counter[str]]:
    """By member: its blocks by the state of its telemetry, those as firm-only, and its energy."""
    records = defaultdict[str, Counter[str]](Counter)
    for dispatch in dispatches:
        for name, outlook in dispatch.outlooks.items():
            records[name][outlook.state] += 1
        for name in dispatch.firm_only:
            records[name]["firm_only"] += 1
        for name in {name for flows in dispatch.flows.values() for name in flows.members()}:
            net_kw = dispatch.interchange_kw(name)
            unserved_kw = sum(flows.unserved_kw.get(name, 0) for flows in dispatch.flows.values())
            records[name]["imported_wh" if net_kw > 0 else "exported_wh"] += abs(net_kw) * WH_PER_KW_BLOCK
            records[name]["unserved_wh"] += unserved_kw * WH_PER_KW_BLOCK
    return dict(sorted(records.items()))
