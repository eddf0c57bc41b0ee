"""Dispatch each block at its cut-off, and keep the record of who offered its reserve and who was told."""

from datetime import datetime, timedelta
from operator import lt

from msgspec.structs import replace

from rules.book.agenda import Task
from rules.book.blocks import block_at, check_call
from rules.book.outages import least_notice
from rules.book.rooms import Cuts, cuts_in, left_by_own_cuts, room_in
from rules.book.stances import notices_of, reserves_of, stances_in
from rules.book.state import Block, Book
from rules.book.telemetry import fresh_minutes
from rules.calendar import BLOCK, block_number, day_and_hour, day_of
from rules.deployment import Clearing, clear, flows_of, flows_toward, leave_unserved
from rules.limits import Room, within
from rules.messages.computed import Dispatch, Flows, Outlook, Schedule
from rules.messages.message import Stamp
from rules.messages.operation import Request
from rules.network.graph import network_of
from rules.network.paths import schedules_for
from rules.network.routing import least_flows_kw
from rules.record import MAX_KW, Record
from rules.stances import Stances, standalone_kw
from rules.version1 import dispatching as version1

# A member that has been silent for longer is taken to have opted out, and no longer shows as late.
OPTED_OUT_MINUTES = 24 * 60
# After an outage, agents need a block or two to be heard again.
_RECOVERY_BLOCKS = 3
_REMEMBERED_DISPATCHES = 4


def compute_dispatch(book: Book, task: Task, time: datetime, claimed: Record | None) -> Dispatch:
    start = datetime.fromisoformat(task.subject)
    day, block = day_of(start, book.zone), block_at(book, start)
    if book.rulebook_on(day).version == 1:
        return version1.dispatch(book, start, block, time >= start)
    missed = book.down_since is not None or is_too_late(book, start, time)
    block = _without_revoked(book, start, block)
    outlooks = _outlooks(book, start, task.due)
    firm_only = _firm_only(book, start, block, outlooks, task.due)
    stances = stances_in(book, start, block, outlooks, firm_only)
    room = room_in(book, start, block.excluded)
    clearing = leave_unserved(stances) if missed else clear_block(book, start, stances, room)
    flows_kw = least_flows_kw(room.network, clearing.interchange_kw) if room.network else None
    ties_kw: dict[str, dict[str, int]] = {}
    for (sender, taker), kw in (flows_kw or {}).items():
        ties_kw.setdefault(sender, {})[taker] = kw
    return Dispatch(
        start,
        missed,
        flows_of(stances, clearing),
        outlooks,
        clearing.margin_percent,
        firm_only,
        block.excluded,
        ties_kw,
        schedules_for(clearing.interchange_kw, flows_kw, _last_schedules(book, start)),
    )


def record_dispatch(book: Book, dispatch: Dispatch, stamp: Stamp) -> None:
    start, day = dispatch.start, day_of(dispatch.start, book.zone)
    block = block_at(book, start)
    block.dispatch, block.dispatch_entry = dispatch, stamp.index
    block.excluded = dispatch.excluded
    if book.rulebook_on(day).version == 1:
        return
    number = block_number(start)
    for name in book.allocation(day).forecast_kw:
        member = book.members[name]
        if dispatch.missed:
            # Nobody could offer anything while the coordinator was down.
            member.offers.excuse(number, _closing_block(book, start, stamp.time) + _RECOVERY_BLOCKS)
        elif name not in dispatch.excluded and _is_offering(
            book, name, start, block, dispatch.outlooks.get(name)
        ):
            member.offers.add(number)
            block.offering |= {name} & block.requests.keys()
        if dispatch.moves(name):
            member.unacknowledged = [*member.unacknowledged, (stamp.index, stamp.time)][
                -_REMEMBERED_DISPATCHES:
            ]


def estimate(book: Book, request: Request, stamp: Stamp) -> dict[datetime, Flows]:
    """What each block would come to if it closed now with this request in it. It changes nothing."""
    check_call(book, request, stamp)
    estimated, direction = {}, request.direction
    for start in request.starts():
        block = book.days[day_of(start, book.zone)].blocks.get(start, Block())
        block = replace(block, requests=block.requests | {stamp.author: request})
        if book.rulebook_at(start).version == 1:
            estimated[start] = version1.dispatch(book, start, block, False).flows[direction]
            continue
        block, outlooks = _without_revoked(book, start, block), _outlooks(book, start, stamp.time)
        stances = stances_in(
            book, start, block, outlooks, _firm_only(book, start, block, outlooks, stamp.time)
        )
        needs_kw = {name: kw for name, each in stances.items() if (kw := each[direction].need_kw)}
        clearing = clear_block(book, start, stances, room_in(book, start, block.excluded))
        estimated[start] = flows_toward(direction, needs_kw, clearing)
    return estimated


def clear_block(book: Book, start: datetime, stances: Stances, room: Room) -> Clearing:
    return clear(stances, room, non_firm=book.rulebook_at(start).deployment.non_firm)


def is_too_late(book: Book, start: datetime, time: datetime) -> bool:
    return time >= start or time > start - least_notice(book, day_of(start, book.zone))


def _last_schedules(book: Book, start: datetime) -> tuple[Schedule, ...]:
    record = book.days.get(day_of(start - BLOCK, book.zone))
    block = record.blocks.get(start - BLOCK) if record else None
    return block.dispatch.schedules if block and block.dispatch else ()


def _without_revoked(book: Book, start: datetime, block: Block) -> Block:
    names = book.allocation(day_of(start, book.zone)).forecast_kw
    return replace(block, excluded=tuple(name for name in names if book.parties[name].revoked))


def _outlooks(book: Book, start: datetime, time: datetime) -> dict[str, Outlook]:
    day, hour = day_and_hour(start, book.zone)
    return {
        name: feed.outlook(
            day, start, time, fresh_minutes(book, day), standalone_kw(reserves_of(book, name, day, hour))
        )
        for name in book.allocation(day).forecast_kw
        if (feed := book.members[name].feed)
        and feed.age_minutes(time) < OPTED_OUT_MINUTES
        and day in feed.tracks
    }


def _firm_only(
    book: Book, start: datetime, block: Block, outlooks: dict[str, Outlook], time: datetime
) -> tuple[str, ...]:
    """Of those that might draw energy in this block. A cut that was free at the gate is not lifted to borrow."""
    closing = _closing_block(book, start, time)
    drawing = {*block.requests, *(name for name, outlook in outlooks.items() if outlook.is_used)}
    return tuple(
        name
        for name in sorted(drawing)
        if _is_lifted(book, name, start)
        or not book.members[name].offers.suffice(
            closing, offering=_is_offering(book, name, start, block, outlooks.get(name))
        )
    )


def _is_offering(book: Book, name: str, start: datetime, block: Block, outlook: Outlook | None) -> bool:
    """Whether the pool knew what the member had idle, and could have had it. A request begins no record."""
    notices, (at_gate_kw, now_kw) = notices_of(block, name), _cut_limits_kw(book, name, start)
    if notices.declining or any(map(lt, now_kw, at_gate_kw)):
        return False
    if outlook and outlook.is_used:
        return outlook.state == "fresh" or notices.replace_outlook(outlook)
    return book.members[name].offers.first is not None if notices.requested_kw else bool(notices.own_use_kw)


def _is_lifted(book: Book, name: str, start: datetime) -> bool:
    at_gate_kw, now_kw = _cut_limits_kw(book, name, start)
    return any(map(lt, at_gate_kw, now_kw))


def _cut_limits_kw(book: Book, name: str, start: datetime) -> list[list[int]]:
    """What its cuts let it import and export: as they stood at the gate, and as they stand."""
    both = cuts_in(book, start, at_gate=True), cuts_in(book, start)
    limits_kw = [
        [cut.import_limit_kw, cut.export_limit_kw] if (cut := each.limits.get(name)) else [None, None]
        for each in both
    ]
    if both[0].ties.get(name) != both[1].ties.get(name):
        for stated_kw, cuts in zip(limits_kw, both, strict=True):
            stated_kw += _tie_limits_kw(book, name, start, cuts)
    return [[MAX_KW if kw is None else kw for kw in each] for each in limits_kw]


def _tie_limits_kw(book: Book, name: str, start: datetime, cuts: Cuts) -> list[int]:
    """Available capacity changes all day. That only matters once it is less than the member would hold alone."""
    day, hour = day_and_hour(start, book.zone)
    network = network_of(book.rulebook_on(day).ties or (), book.members_on(day))
    alone_kw = standalone_kw(reserves_of(book, name, day, hour))
    return [within(alone_kw, kw) for kw in left_by_own_cuts(network, name, [cuts]).facing("up")]


def _closing_block(book: Book, start: datetime, time: datetime) -> int:
    """The first block whose cut-off is at this time or later, with the lead that `start` has."""
    return block_number(time + (start - book.cutoff(start)) - timedelta.resolution) + 1
