"""Dispatch each block at its cut-off."""

from datetime import datetime

from msgspec.structs import replace

from rules.book.agenda import Task
from rules.book.blocks import block_at, check_call
from rules.book.state import Block, Book
from rules.calendar import day_of
from rules.messages.computed import Dispatch, Flows
from rules.messages.message import Stamp
from rules.messages.operation import Request
from rules.record import Record
from rules.version1 import dispatching as version1


def compute_dispatch(book: Book, task: Task, time: datetime, claimed: Record | None) -> Dispatch:
    start = datetime.fromisoformat(task.subject)
    return version1.dispatch(book, start, block_at(book, start), time >= start)


def record_dispatch(book: Book, dispatch: Dispatch, stamp: Stamp) -> None:
    block = block_at(book, dispatch.start)
    block.dispatch, block.dispatch_entry = dispatch, stamp.index


def estimate(book: Book, request: Request, stamp: Stamp) -> dict[datetime, Flows]:
    """What each block would come to if it closed now with this request in it. It changes nothing."""
    check_call(book, request, stamp)
    estimated = {}
    for start in request.starts():
        block = book.days[day_of(start, book.zone)].blocks.get(start, Block())
        block = replace(block, requests=block.requests | {stamp.author: request})
        estimated[start] = version1.dispatch(book, start, block, False).flows[request.direction]
    return estimated
