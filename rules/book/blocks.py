"""Admit requests and notices, and dispatch each block at its cut-off."""

from datetime import datetime

from msgspec.structs import replace

from rules.book.agenda import Duty, Task
from rules.book.guards import require_open_blocks
from rules.book.state import Block, Book
from rules.book.ties import Cuts, limits_in
from rules.calendar import day_and_hour, day_of, utc_text
from rules.deployment import Limits, Stance, clear, leave_unserved
from rules.errors import RefusalError
from rules.messages.computed import Dispatch, Flows
from rules.messages.message import Stamp
from rules.messages.operation import Decline, OwnUse, Request
from rules.record import DIRECTIONS, Direction, Record
from rules.schedule import deployable, room_for_requests, stances_in_hour
from rules.units import mw

# No error exceeds the capacity behind it; twice that can only be a slip of the unit.
MAX_REQUEST_PERCENT_OF_CAPACITY = 200


def take_request(book: Book, request: Request, stamp: Stamp) -> None:
    _check_call(book, request, stamp)
    for start in request.starts():
        block = _block_at(book, start)
        if request.power_kw:
            block.requests[stamp.author] = request
        else:
            block.requests.pop(stamp.author, None)
        task = Task(book.cutoff(start), Duty.DISPATCH, utc_text(start))
        if block.requests:
            book.agenda.add(task)
        else:
            book.agenda.drop(task)


def take_own_use(book: Book, notice: OwnUse, stamp: Stamp) -> None:
    _check_call(book, notice, stamp)
    for start in notice.starts():
        _block_at(book, start).own_use_kw.setdefault(notice.direction, {})[stamp.author] = notice.power_kw


def take_decline(book: Book, notice: Decline, stamp: Stamp) -> None:
    require_open_blocks(book, notice, stamp)
    for start in notice.starts():
        declining = _block_at(book, start).declining.setdefault(notice.direction, set())
        if notice.declined:
            declining.add(stamp.author)
        else:
            declining.discard(stamp.author)


def estimate(book: Book, request: Request, stamp: Stamp) -> dict[datetime, Flows]:
    """What each block would come to if it closed now with this request in it. It changes nothing."""
    _check_call(book, request, stamp)
    estimated = {}
    for start in request.starts():
        block = book.days[day_of(start, book.zone)].blocks.get(start, Block())
        block = replace(block, requests=block.requests | {stamp.author: request})
        estimated[start] = _cleared(book, start, block)[request.direction]
    return estimated


def compute_dispatch(book: Book, task: Task, time: datetime, claimed: Record | None) -> Dispatch:
    start = datetime.fromisoformat(task.subject)
    block = _block_at(book, start)
    if time >= start:
        return Dispatch(start, missed=True, flows=leave_unserved(stances_in(book, start, block)))
    return Dispatch(start, missed=False, flows=_cleared(book, start, block))


def record_dispatch(book: Book, dispatch: Dispatch, stamp: Stamp) -> None:
    block = _block_at(book, dispatch.start)
    block.dispatch, block.dispatch_entry = dispatch, stamp.index


def stances_in(book: Book, start: datetime, block: Block) -> dict[Direction, dict[str, Stance]]:
    """Where each member stands, in each direction that has a request."""
    day, hour = day_and_hour(start, book.zone)
    rulebook, products = book.rulebook_on(day), book.allocation(day).products
    asked = {request.direction for request in block.requests.values()}
    stances = {
        direction: stances_in_hour(deployable(products, rulebook, direction), hour)
        for direction in DIRECTIONS
        if direction in asked
    }
    for direction, side in stances.items():
        for name, request in block.requests.items():
            if request.direction == direction:
                side[name] = replace(side[name], requested_kw=request.power_kw)
        for name, power_kw in block.own_use_kw.get(direction, {}).items():
            side[name] = replace(side[name], own_use_kw=power_kw)
        for name in block.declining.get(direction, ()):
            side[name] = replace(side[name], declines_non_firm=True)
    return stances


def room_in(book: Book, start: datetime, cuts: Cuts) -> dict[str, Limits]:
    """What the ties can carry for requests in one block."""
    day, hour = day_and_hour(start, book.zone)
    limits = limits_in(book, day, cuts, [start])
    return room_for_requests(book.allocation(day).products, book.rulebook_on(day), hour, limits)


def _cleared(book: Book, start: datetime, block: Block) -> dict[Direction, Flows]:
    limits = room_in(book, start, book.days[day_of(start, book.zone)].cuts)
    return clear(stances_in(book, start, block), limits, non_firm=book.rulebook_at(start).deployment.non_firm)


def _block_at(book: Book, start: datetime) -> Block:
    return book.day(day_of(start, book.zone)).blocks.setdefault(start, Block())


def _check_call(book: Book, call: Request | OwnUse, stamp: Stamp) -> None:
    require_open_blocks(book, call, stamp)
    for day in sorted({day_of(start, book.zone) for start in call.starts()}):
        products = book.allocation(day).products
        if call.power_kw and not deployable(products, book.rulebook_on(day), call.direction):
            raise RefusalError(
                "not-shared", f"the rulebook shares no {call.direction}ward load-following reserve on {day}"
            )
        terms = book.members[stamp.author].terms_on(day)
        installed_kw = terms.solar_kw + terms.wind_kw
        if call.power_kw > installed_kw * MAX_REQUEST_PERCENT_OF_CAPACITY // 100:
            raise RefusalError(
                "above-capacity",
                f"{mw(call.power_kw)} MW is far above {stamp.author}'s capacity of {mw(installed_kw)} MW",
            )
