"""What members' ties can carry: their terms, less any cut."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime

from rules.book.guards import require_open_blocks
from rules.book.state import Book
from rules.calendar import BLOCK, BLOCKS_PER_HOUR, DAY, day_and_hour, day_of, hour_starts
from rules.errors import RefusalError
from rules.limits import Limits
from rules.messages.governance import Terms
from rules.messages.message import Stamp
from rules.messages.operation import LimitCut
from rules.schedule import room_for_requests

MAX_CUT_LEAD_DAYS = 31

Cuts = Mapping[datetime, Mapping[str, LimitCut]]


def take_cut(book: Book, cut: LimitCut, stamp: Stamp) -> None:
    """Before the gate it shapes the allocation too. After it, only dispatch, and it may be charged for."""
    require_open_blocks(book, cut, stamp, allocated=False)
    if cut.start > stamp.time + MAX_CUT_LEAD_DAYS * DAY:
        raise RefusalError(
            "too-far-ahead",
            f"a cut may start at most {MAX_CUT_LEAD_DAYS} days ahead; for longer, change the terms",
        )
    for start in cut.starts():
        cuts = book.day(day_of(start, book.zone)).cuts.setdefault(start, {})
        if cut.import_limit_kw is None and cut.export_limit_kw is None:
            cuts.pop(stamp.author, None)
        else:
            cuts[stamp.author] = cut


def room_in(book: Book, start: datetime, cuts: Cuts) -> dict[str, Limits]:
    """What the ties can carry for requests in one block."""
    day, hour = day_and_hour(start, book.zone)
    limits = limits_in(book, day, cuts, [start])
    return room_for_requests(book.allocation(day).products, book.rulebook_on(day), hour, limits)


def limits_by_hour(book: Book, day: date) -> list[dict[str, Limits]]:
    """An hour's limit is the least of its blocks'."""
    cuts = book.days[day].cuts if day in book.days else {}
    return [
        limits_in(book, day, cuts, (hour + block * BLOCK for block in range(BLOCKS_PER_HOUR)))
        for hour in hour_starts(day, book.zone)
    ]


def limits_in(book: Book, day: date, cuts: Cuts, starts: Iterable[datetime]) -> dict[str, Limits]:
    """The members that have any limit in these blocks of one day."""
    limits: dict[str, Limits] = {}
    bounds: list[tuple[str, Terms | LimitCut]] = [
        (name, member.terms_on(day)) for name, member in book.members.items() if member.is_active(day)
    ]
    bounds += [
        each
        for start in starts
        for each in cuts.get(start, {}).items()
        if book.members[each[0]].is_active(day)
    ]
    for name, bound in bounds:
        if bound.import_limit_kw is not None or bound.export_limit_kw is not None:
            known = limits.get(name, Limits())
            limits[name] = Limits(
                _least(known.import_kw, bound.import_limit_kw), _least(known.export_kw, bound.export_limit_kw)
            )
    return limits


def _least(*limits_kw: int | None) -> int | None:
    return min((each for each in limits_kw if each is not None), default=None)
