"""Admit cuts of a member's own limits and of its ties.

Before the gate a cut shapes the allocation too. After it, only dispatch, and it may be charged for.
"""

from rules.book.guards import require_open_blocks, require_version_2
from rules.book.state import Book
from rules.calendar import DAY, day_of
from rules.errors import RefusalError
from rules.messages.message import Stamp
from rules.messages.operation import LimitCut, Run, TieCut

MAX_CUT_LEAD_DAYS = 31


def take_cut(book: Book, cut: LimitCut, stamp: Stamp) -> None:
    _require_open(book, cut, stamp)
    for start in cut.starts():
        cuts = book.day(day_of(start, book.zone)).cuts.setdefault(start, {})
        if cut.import_limit_kw is None and cut.export_limit_kw is None:
            cuts.pop(stamp.author, None)
        else:
            cuts[stamp.author] = cut


def take_tie_cut(book: Book, cut: TieCut, stamp: Stamp) -> None:
    require_version_2(book, "a cut of a tie")
    if not cut.blocks == len(cut.import_limits_kw) == len(cut.export_limits_kw):
        raise RefusalError("wrong-length", f"a cut of {cut.blocks} blocks needs that many limits each way")
    _require_open(book, cut, stamp)
    for day in sorted({day_of(start, book.zone) for start in cut.starts()}):
        ties = book.rulebook_on(day).ties or ()
        ends = [name for tie in ties if stamp.author in tie.between for name in tie.between]
        neighbours = sorted(name for name in ends if name != stamp.author)
        if cut.neighbour not in neighbours:
            has = f"its ties are to {', '.join(neighbours)}" if neighbours else "the rulebook gives it none"
            raise RefusalError("no-tie", f"{stamp.author} has no tie to {cut.neighbour!r} on {day}; {has}")
    for start, *limits_kw in zip(cut.starts(), cut.import_limits_kw, cut.export_limits_kw, strict=True):
        cuts = book.day(day_of(start, book.zone)).tie_cuts.setdefault(start, {})
        # Never changed in place, since the gate's copy shares it.
        own = {name: each for name, each in cuts.pop(stamp.author, {}).items() if name != cut.neighbour}
        if limits_kw != [None, None]:
            own[cut.neighbour] = LimitCut(start, 1, limits_kw[0], limits_kw[1], cut.reason)
        if own:
            cuts[stamp.author] = own


def _require_open(book: Book, cut: Run, stamp: Stamp) -> None:
    require_open_blocks(book, cut, stamp, allocated=False)
    if cut.start > stamp.time + MAX_CUT_LEAD_DAYS * DAY:
        lasting = "amend the rulebook" if isinstance(cut, TieCut) else "change the terms"
        raise RefusalError(
            "too-far-ahead", f"a cut may start at most {MAX_CUT_LEAD_DAYS} days ahead; for longer, {lasting}"
        )
