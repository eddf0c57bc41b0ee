"""What each tie carries in one block, against the room that it had."""

from datetime import datetime
from typing import NamedTuple

from pool.pages.tie_map import TieMap, Way
from rules.book.rooms import room_in
from rules.book.state import Book
from rules.calendar import day_of
from rules.messages.computed import Dispatch
from rules.network.graph import network_of


class TieRow(NamedTuple):
    """It faces the way that the energy flows."""

    onward: Way
    back: Way
    # Whether a cut, or what faster products keep free, has left less than the rulebook gives.
    is_reduced: bool


class BlockTies(NamedTuple):
    start: datetime
    rows: list[TieRow]
    picture: TieMap


def ties_in(book: Book, start: datetime, dispatch: Dispatch | None) -> BlockTies | None:
    """None without ties, or for a day that is not allocated or that the book has forgotten."""
    day = day_of(start, book.zone)
    if not (day in book.days and book.days[day].allocation and (ties := book.rulebook_on(day).ties)):
        return None
    room = room_in(book, start, dispatch.excluded if dispatch else ())
    listed, left = network_of(ties, book.members_on(day)), room.network or {}
    flows_kw = dispatch.ties_kw if dispatch else {}

    def way(source: str, sink: str) -> Way:
        limit_kw, flow_kw = left.get(source, {}).get(sink, 0), flows_kw.get(source, {}).get(sink, 0)
        is_full = 0 < limit_kw <= flow_kw
        label = f"{flow_kw / 1000:,.10g} MW{', full' * is_full}" if flow_kw else ""
        return Way(source, sink, limit_kw / 1000, flow_kw / 1000, float(is_full), label, is_full)

    def is_reduced(each: Way) -> bool:
        return listed[each.source][each.sink] - round(each.limit_mw * 1000) >= room.increment_kw

    rows = []
    for one, other in [(name, each) for name in listed for each in listed[name] if name < each]:
        onward, back = sorted((way(one, other), way(other, one)), key=lambda each: -each.flow_mw)
        rows.append(TieRow(onward, back, is_reduced(onward) or is_reduced(back)))
    ways = [each for row in rows for each in (row.onward, row.back)]
    return BlockTies(start, rows, TieMap("Flows on the ties", ways)) if rows else None
