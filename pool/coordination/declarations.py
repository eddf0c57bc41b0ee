"""The requests, notices and cuts of one member that stand in the book, and its neighbours' cuts of its ties."""

from collections.abc import Iterator
from datetime import datetime

from msgspec.structs import replace

from participants.protocol.position import Declaration
from rules.book.stances import notices_of
from rules.book.state import Book, OperatingDay
from rules.calendar import BLOCK, day_of
from rules.messages.operation import LimitCut


def declarations_of(book: Book, name: str, now: datetime) -> tuple[Declaration, ...]:
    """In order of time. Blocks in a row that say the same are one declaration, however they were sent."""
    return _joined(book, _block_by_block(book, name, now), now)


def replaced_in(book: Book, after: Book, name: str, now: datetime) -> tuple[Declaration, ...]:
    """What stands in the book and no longer does `after` a message, if only in some of its blocks."""
    kept = set(_block_by_block(after, name, now))
    return _joined(book, [each for each in _block_by_block(book, name, now) if each not in kept], now)


def _block_by_block(book: Book, name: str, now: datetime) -> list[Declaration]:
    today = day_of(now, book.zone)
    return [
        each
        for day, record in book.days.items()
        if day >= today
        for each in (*_requests_and_notices(book, record, name), *_cuts(record, name))
        if each.end > now
    ]


def _joined(book: Book, single: list[Declaration], now: datetime) -> tuple[Declaration, ...]:
    runs: list[Declaration] = []
    # By what a run would need to go on: its place in the list.
    awaited: dict[Declaration, int] = {}
    for each in sorted(single, key=lambda each: each.start):
        if (place := awaited.pop(each, len(runs))) == len(runs):
            runs.append(each)
        is_open = now < book.cutoff(each.start) and not each.is_by_neighbour
        open_from = runs[place].open_from or (each.start if is_open else None)
        runs[place] = replace(runs[place], end=each.end, open_from=open_from)
        awaited[replace(each, start=each.end, end=each.end + BLOCK)] = place
    return tuple(runs)


def _requests_and_notices(book: Book, record: OperatingDay, name: str) -> Iterator[Declaration]:
    for start, block in record.blocks.items():
        notices, end = notices_of(block, name), start + BLOCK
        for direction, power_kw in notices.requested_kw.items():
            yield Declaration("request", start, end, direction=direction, power_kw=power_kw)
        for direction, power_kw in sorted(notices.own_use_kw.items()):
            # A notice of zero only withdraws, unless it is what puts the member's reserve on offer.
            if power_kw or (book.rulebook_at(start).version > 1 and not book.members[name].feed):
                yield Declaration("own-use", start, end, direction=direction, power_kw=power_kw)
        for direction in sorted(notices.declining):
            yield Declaration("decline", start, end, direction=direction)


def _cuts(record: OperatingDay, name: str) -> Iterator[Declaration]:
    for start, cuts in record.cuts.items():
        if name in cuts:
            yield _cut(start, None, cuts[name])
    for start, tie_cuts in record.tie_cuts.items():
        for neighbour, cut in sorted(tie_cuts.get(name, {}).items()):
            yield _cut(start, neighbour, cut)
        for neighbour, cut in sorted((other, own[name]) for other, own in tie_cuts.items() if name in own):
            facing = replace(cut, import_limit_kw=cut.export_limit_kw, export_limit_kw=cut.import_limit_kw)
            yield replace(_cut(start, neighbour, facing), is_by_neighbour=True)


def _cut(start: datetime, neighbour: str | None, cut: LimitCut) -> Declaration:
    return Declaration(
        "tie-cut" if neighbour else "limit-cut",
        start,
        start + BLOCK,
        neighbour=neighbour,
        import_limit_kw=cut.import_limit_kw,
        export_limit_kw=cut.export_limit_kw,
        reason=cut.reason,
    )
