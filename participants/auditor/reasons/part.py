"""The figures behind one member's part in one block, as the rules' own code gives them."""

from collections.abc import Iterator, Mapping
from datetime import datetime

from msgspec import Struct

from participants.auditor.readings import Reading
from participants.auditor.reasons.aims import Aim, aims_of
from rules.book.dispatching import clear_block
from rules.book.rooms import room_in
from rules.book.stances import notices_of, stances_in
from rules.book.state import Block, Book
from rules.deployment import Clearing, leave_unserved
from rules.limits import UNLIMITED, Limits, Room, whole_steps_kw
from rules.messages.computed import Dispatch, Outlook
from rules.network.flow import Area
from rules.record import SIGNS, Direction
from rules.stances import Notices, Stance, Stances


class Side(Struct, frozen=True):
    """One member in one direction."""

    stance: Stance
    need_kw: int
    receiving_limit_kw: int | None
    supplying_limit_kw: int | None
    # The steps in this direction: firm energy for its own need or for others', and then what levelling
    # gave it to reach its aim, or took from it for others.
    firm_received_kw: int
    firm_supplied_kw: int
    raised_kw: int
    lent_kw: int
    # Net of the steps in both directions: after firm energy, and in the end.
    firm_kw: int
    received_kw: int
    # None where nothing was levelled.
    aim: Aim | None


class Border(Struct, frozen=True):
    counterparty: str
    import_kw: int
    # In the direction of the flow. None without ties.
    limit_kw: int | None


class Part(Struct, frozen=True):
    reading: Reading | None
    outlook: Outlook | None
    notices: Notices
    # Whether the notices took the outlook's place.
    by_hand: bool
    firm_only: bool
    sides: dict[Direction, Side]
    # Those with whom it was levelled, if full ties kept them apart from the rest.
    area: Area | None
    # Its net import before that was rounded.
    exact_kw: int
    borders: tuple[Border, ...]
    increment_kw: int
    has_ties: bool

    @property
    def is_known(self) -> bool:
        """Whether the pool had anything by which to judge the member's error."""
        return self.by_hand or bool(self.outlook and self.outlook.is_used)

    @property
    def is_levelled(self) -> bool:
        return self.by_hand or bool(self.outlook and self.outlook.state == "fresh")


def parts_in(
    book: Book, start: datetime, block: Block, dispatch: Dispatch, readings: Mapping[str, Reading]
) -> Iterator[tuple[str, Part]]:
    stances = stances_in(book, start, block, dispatch.outlooks, dispatch.firm_only)
    room = room_in(book, start, block.excluded)
    clearing = leave_unserved(stances) if dispatch.missed else clear_block(book, start, stances, room)
    areas = [each.area for each in clearing.levelled.areas] if clearing.levelled else []
    apart = {name: each for each in areas for name in each.members if len(areas) > 1}
    for name, sides in sides_of(stances, room, clearing).items():
        outlook, notices = dispatch.outlooks.get(name), notices_of(block, name)
        reading = readings.get(name) if outlook else None
        by_hand, firm_only = notices.replace_outlook(outlook), name in dispatch.firm_only
        exact_kw = (clearing.levelled or clearing).interchange_kw[name]
        borders = tuple(
            Border(other, kw, _limit_kw(room, *((other, name) if kw > 0 else (name, other))))
            for other, kw in dispatch.borders_kw(name).items()
        )
        yield (
            name,
            Part(
                reading,
                outlook,
                notices,
                by_hand,
                firm_only,
                sides,
                apart.get(name),
                exact_kw,
                borders,
                room.increment_kw,
                bool(room.network),
            ),
        )


def sides_of(stances: Stances, room: Room, clearing: Clearing) -> dict[str, dict[Direction, Side]]:
    aims: dict[str, dict[Direction, Aim]] = {}
    for levelled in clearing.levelled.areas if clearing.levelled else ():
        aims |= aims_of(stances, room, clearing.firm_kw, levelled)
    return {
        name: _sides(
            each,
            room.limits.get(name, UNLIMITED),
            aims.get(name, {}),
            clearing.firm_kw[name],
            (clearing.levelled or clearing).interchange_kw[name],
            clearing.interchange_kw[name],
            room.increment_kw,
        )
        for name, each in stances.items()
    }


def _sides(
    stances: Mapping[Direction, Stance],
    limits: Limits,
    aims: Mapping[Direction, Aim],
    firm_kw: int,
    exact_kw: int,
    interchange_kw: int,
    increment_kw: int,
) -> dict[Direction, Side]:
    """Take one member's interchange apart, at the figures that the clearing passed through."""
    needs_kw = {way: -whole_steps_kw(-each.need_kw, increment_kw) for way, each in stances.items()}
    met_kw = {
        way: max(0, min(SIGNS[way] * firm_kw, needs_kw[way], each.reserve.entitlement_kw))
        for way, each in stances.items()
    }
    raised_kw = {
        way: max(0, aim.bounded_kw - stances[way].reserve.own_kw - SIGNS[way] * firm_kw)
        for way, aim in aims.items()
    }
    for_others_kw = firm_kw - _net_kw(met_kw)
    lent_kw = exact_kw - firm_kw - _net_kw(raised_kw)
    return {
        way: Side(
            stance,
            stance.need_kw,
            *limits.facing(way),
            firm_received_kw=met_kw[way],
            firm_supplied_kw=max(0, -SIGNS[way] * for_others_kw),
            raised_kw=raised_kw.get(way, 0),
            lent_kw=max(0, -SIGNS[way] * lent_kw),
            firm_kw=SIGNS[way] * firm_kw,
            received_kw=SIGNS[way] * interchange_kw,
            aim=aims.get(way),
        )
        for way, stance in stances.items()
    }


def _net_kw(received_kw: Mapping[Direction, int]) -> int:
    return sum(SIGNS[way] * kw for way, kw in received_kw.items())


def _limit_kw(room: Room, sender: str, taker: str) -> int | None:
    return room.network[sender][taker] if room.network else None
