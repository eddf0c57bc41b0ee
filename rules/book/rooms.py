"""The room for interchange in a block or an hour: the members' terms and the rulebook's ties, less any cut."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import NamedTuple

from msgspec.structs import replace

from rules.book.state import Book, OperatingDay
from rules.calendar import BLOCK, BLOCKS_PER_HOUR, day_and_hour, day_of, hour_starts
from rules.limits import UNLIMITED, Limits, Room
from rules.messages.governance import Terms
from rules.messages.operation import LimitCut
from rules.network.graph import Border, Network, with_limits
from rules.schedule import open_room, room_for_requests


class Cuts(NamedTuple):
    """Those of one block, by the member that made them."""

    limits: Mapping[str, LimitCut]
    # And by neighbour.
    ties: Mapping[str, Mapping[str, LimitCut]]


def cuts_in(book: Book, start: datetime, *, at_gate: bool = False) -> Cuts:
    record = book.days.get(day_of(start, book.zone)) or OperatingDay()
    if at_gate:
        return Cuts(record.cuts_at_gate.get(start, {}), record.tie_cuts_at_gate.get(start, {}))
    return Cuts(record.cuts.get(start, {}), record.tie_cuts.get(start, {}))


def room_in(book: Book, start: datetime, excluded: Collection[str] = (), cuts: Cuts | None = None) -> Room:
    """For load following in one block, under the cuts that stand or under these. The `excluded` pass nothing on."""
    day, hour = day_and_hour(start, book.zone)
    room = _room(book, day, [cuts or cuts_in(book, start)], excluded)
    return room_for_requests(book.allocation(day).products, book.rulebook_on(day), hour, room)


def rooms_uncut(book: Book, start: datetime, excluded: Collection[str]) -> dict[str, Room]:
    """For each member whose cuts since the gate change the block's room: the room had it not made them."""
    cuts, at_gate = cuts_in(book, start), cuts_in(book, start, at_gate=True)
    if cuts == at_gate:
        return {}
    room = room_in(book, start, excluded, cuts)
    return {
        name: uncut
        for name in sorted({*cuts.limits, *cuts.ties, *at_gate.limits})
        if (without := without_late_cuts(book, start, name)) != cuts
        and (uncut := room_in(book, start, excluded, without)) != room
    }


def without_late_cuts(book: Book, start: datetime, name: str) -> Cuts:
    """A block's cuts, had this member lowered nothing below what it was at the gate. What it eased stays eased."""
    cuts, at_gate = cuts_in(book, start), cuts_in(book, start, at_gate=True)
    limits = {each: cut for each, cut in cuts.limits.items() if each != name}
    if cut := at_gate.limits.get(name):
        if book.rulebook_at(start).version == 1:
            limits[name] = cut
        elif name in cuts.limits:
            limits[name] = _no_lower(cuts.limits[name], cut.import_limit_kw, cut.export_limit_kw)
    gate_kw = _tie_limits_kw([at_gate])
    ties = {
        other: _no_lower(cut, gate_kw.get((other, name)), gate_kw.get((name, other)))
        for other, cut in cuts.ties.get(name, {}).items()
    }
    return Cuts(limits, {**cuts.ties, name: ties} if ties else cuts.ties)


def _no_lower(cut: LimitCut, import_kw: int | None, export_kw: int | None) -> LimitCut:
    def wider_kw(one_kw: int | None, other_kw: int | None) -> int | None:
        return None if one_kw is None or other_kw is None else max(one_kw, other_kw)

    return replace(
        cut,
        import_limit_kw=wider_kw(cut.import_limit_kw, import_kw),
        export_limit_kw=wider_kw(cut.export_limit_kw, export_kw),
    )


def rooms_by_hour(book: Book, day: date, excluded: Collection[str]) -> list[Room]:
    """An hour's limit is the least of its blocks'."""
    return [
        _room(book, day, [cuts_in(book, hour + block * BLOCK) for block in range(BLOCKS_PER_HOUR)], excluded)
        for hour in hour_starts(day, book.zone)
    ]


def left_by_own_cuts(network: Network, name: str, cuts: Sequence[Cuts]) -> Limits:
    """All that a member's ties carry, in each direction in which it has itself cut one."""
    cut_kw = _tie_limits_kw(Cuts({}, {name: each.ties.get(name, {})}) for each in cuts)

    def left_kw(borders: list[Border]) -> int | None:
        ties_kw = {(one, other): network[one][other] for one, other in borders}
        all_kw = sum(min(kw, cut_kw.get(border, kw)) for border, kw in ties_kw.items())
        return all_kw if all_kw < sum(ties_kw.values()) else None

    return Limits(
        left_kw([(other, name) for other in network[name]]),
        left_kw([(name, other) for other in network[name]]),
    )


def _room(book: Book, day: date, cuts: Sequence[Cuts], excluded: Collection[str]) -> Room:
    members = {name: member for name, member in book.members.items() if member.is_active(day)}
    stated: list[tuple[str, Terms | LimitCut]] = [
        (name, each.terms_on(day)) for name, each in members.items()
    ]
    stated += [each for block in cuts for each in block.limits.items() if each[0] in members]
    limits: dict[str, Limits] = {}
    for name, each in stated:
        if (bound := Limits(each.import_limit_kw, each.export_limit_kw)) != UNLIMITED:
            limits[name] = limits.get(name, UNLIMITED).least_with(bound)
    room = open_room(book.rulebook_on(day), members.keys() - excluded, limits)
    if not (network := room.network) or not any(each.ties for each in cuts):
        return room
    left_by_cuts = {
        name: left
        for name in sorted({name for each in cuts for name in each.ties} & network.keys())
        if (left := left_by_own_cuts(network, name, cuts)) != UNLIMITED
    }
    return Room(limits, with_limits(network, _tie_limits_kw(cuts)), room.increment_kw, left_by_cuts)


def _tie_limits_kw(cuts: Iterable[Cuts]) -> dict[Border, int]:
    limits_kw: dict[Border, int] = {}
    for block in cuts:
        for name, own in block.ties.items():
            for other, cut in own.items():
                for border, kw in (
                    ((other, name), cut.import_limit_kw),
                    ((name, other), cut.export_limit_kw),
                ):
                    if kw is not None:
                        limits_kw[border] = min(kw, limits_kw.get(border, kw))
    return limits_kw
