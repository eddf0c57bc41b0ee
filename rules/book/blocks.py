"""Admit the requests and notices that members send by hand."""

from datetime import datetime

from rules.book.agenda import Duty, Task
from rules.book.guards import require_open_blocks
from rules.book.state import Block, Book
from rules.calendar import day_of, utc_text
from rules.errors import RefusalError
from rules.messages.message import Stamp
from rules.messages.operation import Decline, OwnUse, Request
from rules.schedule import deployable
from rules.units import mw

# No error exceeds the capacity behind it; twice that can only be a slip of the unit.
MAX_REQUEST_PERCENT_OF_CAPACITY = 200


def take_request(book: Book, request: Request, stamp: Stamp) -> None:
    check_call(book, request, stamp)
    for start in request.starts():
        block = block_at(book, start)
        if request.power_kw:
            block.requests[stamp.author] = request
        else:
            block.requests.pop(stamp.author, None)
        if block.requests:
            book.agenda.add(_dispatch_of(book, start))
        elif not block.is_planned:
            book.agenda.drop(_dispatch_of(book, start))


def take_own_use(book: Book, notice: OwnUse, stamp: Stamp) -> None:
    check_call(book, notice, stamp)
    for start in notice.starts():
        block_at(book, start).own_use_kw.setdefault(notice.direction, {})[stamp.author] = notice.power_kw
        # A notice offers what it leaves idle, and a dispatch puts that on the member's record.
        if book.rulebook_at(start).version > 1:
            plan_dispatch(book, start)


def take_decline(book: Book, notice: Decline, stamp: Stamp) -> None:
    require_open_blocks(book, notice, stamp)
    for start in notice.starts():
        declining = block_at(book, start).declining.setdefault(notice.direction, set())
        if notice.declined:
            declining.add(stamp.author)
        else:
            declining.discard(stamp.author)


def plan_dispatch(book: Book, start: datetime) -> None:
    if not (block := block_at(book, start)).is_planned:
        block.is_planned = True
        book.agenda.add(_dispatch_of(book, start))


def block_at(book: Book, start: datetime) -> Block:
    return book.day(day_of(start, book.zone)).blocks.setdefault(start, Block())


def check_call(book: Book, call: Request | OwnUse, stamp: Stamp) -> None:
    require_open_blocks(book, call, stamp)
    for day in sorted({day_of(start, book.zone) for start in call.starts()}):
        products = book.allocation(day).products
        if call.power_kw and not deployable(products, book.rulebook_on(day), call.direction):
            raise RefusalError(
                "not-shared", f"the rulebook shares no {call.direction}ward load-following reserve on {day}"
            )
        terms = book.members[stamp.author].terms_on(day)
        installed_kw = (
            terms.solar_kw + terms.wind_kw + max(book.allocation(day).load_kw.get(stamp.author, [0]))
        )
        if call.power_kw > installed_kw * MAX_REQUEST_PERCENT_OF_CAPACITY // 100:
            raise RefusalError(
                "above-capacity",
                f"{mw(call.power_kw)} MW is far above {stamp.author}'s capacity of {mw(installed_kw)} MW",
            )


def _dispatch_of(book: Book, start: datetime) -> Task:
    return Task(book.cutoff(start), Duty.DISPATCH, utc_text(start))
