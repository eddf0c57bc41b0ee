"""Admit requests, and dispatch each block at its cut-off."""

from datetime import datetime

from msgspec.structs import replace

from rules.book.agenda import Duty, Task
from rules.book.gate import limits_in_hour
from rules.book.guards import deadline_text, require_active, require_plausible
from rules.book.state import Block, Book
from rules.calendar import day_and_hour, day_of, is_block_start, utc_text
from rules.deployment import Limits, Stance, clear, leave_unserved
from rules.errors import RefusalError
from rules.messages.computed import Dispatch
from rules.messages.message import Stamp
from rules.messages.operation import Request, Run
from rules.record import DIRECTIONS, Direction, Record
from rules.schedule import deployable, room_for_requests, stances_in_hour
from rules.units import mw

# No error exceeds the capacity behind it; twice that can only be a slip of the unit.
MAX_REQUEST_PERCENT_OF_CAPACITY = 200


def take_request(book: Book, request: Request, stamp: Stamp) -> None:
    check_request(book, request, stamp)
    for start in request.starts():
        block = block_at(book, start)
        if request.power_kw:
            block.requests[stamp.author] = request
        else:
            block.requests.pop(stamp.author, None)
        task = Task(book.cutoff(start), Duty.DISPATCH, utc_text(start))
        if block.requests:
            book.agenda.add(task)
        else:
            book.agenda.drop(task)


def check_request(book: Book, request: Request, stamp: Stamp) -> None:
    require_open_blocks(book, request, stamp)
    for day in sorted({day_of(start, book.zone) for start in request.starts()}):
        products = book.allocation(day).products
        if request.power_kw and not deployable(products, book.rulebook_on(day), request.direction):
            raise RefusalError(
                "not-shared",
                f"the rulebook shares no {request.direction}ward load-following reserve on {day}",
            )
        terms = book.members[stamp.author].terms_on(day)
        installed_kw = terms.solar_kw + terms.wind_kw
        if request.power_kw > installed_kw * MAX_REQUEST_PERCENT_OF_CAPACITY // 100:
            raise RefusalError(
                "above-capacity",
                f"{mw(request.power_kw)} MW is far above {stamp.author}'s capacity of {mw(installed_kw)} MW",
            )


def require_open_blocks(book: Book, run: Run, stamp: Stamp) -> None:
    require_plausible(run.start.date())
    if not is_block_start(run.start):
        raise RefusalError("bad-block", f"blocks start on the quarter hour, not at {utc_text(run.start)}")
    for start in run.starts():
        day = day_of(start, book.zone)
        require_active(book, stamp.author, day)
        if stamp.time >= (cutoff := book.cutoff(start)):
            raise RefusalError(
                "cutoff-passed",
                f"the block at {utc_text(start)} closed at its cut-off, {deadline_text(book, cutoff)}",
            )
        if day not in book.days or book.days[day].allocation is None:
            raise RefusalError(
                "not-allocated", f"blocks of {day} open after its gate, {deadline_text(book, book.gate(day))}"
            )


def block_at(book: Book, start: datetime) -> Block:
    return book.day(day_of(start, book.zone)).blocks.setdefault(start, Block())


def compute_dispatch(book: Book, task: Task, time: datetime, claimed: Record | None) -> Dispatch:
    start = datetime.fromisoformat(task.subject)
    stances, limits = block_inputs(book, start, block_at(book, start))
    if time >= start:
        return Dispatch(start, missed=True, flows=leave_unserved(stances))
    non_firm = book.rulebook_at(start).deployment.non_firm
    return Dispatch(start, missed=False, flows=clear(stances, limits, non_firm=non_firm))


def record_dispatch(book: Book, dispatch: Dispatch, stamp: Stamp) -> None:
    block = block_at(book, dispatch.start)
    block.dispatch, block.dispatch_entry = dispatch, stamp.index


def block_inputs(
    book: Book, start: datetime, block: Block
) -> tuple[dict[Direction, dict[str, Stance]], dict[str, Limits]]:
    """Everything that clearing this block depends on."""
    day, hour = day_and_hour(start, book.zone)
    rulebook, products = book.rulebook_on(day), book.allocation(day).products
    asked = {request.direction for request in block.requests.values()}
    stances = {
        direction: stances_in_hour(deployable(products, rulebook, direction), hour)
        for direction in DIRECTIONS
        if direction in asked
    }
    for name, request in block.requests.items():
        side = stances[request.direction]
        side[name] = replace(side[name], requested_kw=request.power_kw)
    return stances, room_for_requests(products, rulebook, hour, limits_in_hour(book, day, hour))
