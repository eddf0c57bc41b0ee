"""Whether the pool itself needs its administrator."""

from datetime import datetime

from participants.output.notices import Kind, notices_in
from pool.coordination.status import status_at
from pool.doctor.check import Check, Problem, checks_of
from rules.book.state import Book

_REMEDIES: dict[Kind, str] = {
    "roll-call": "tell the member by another channel",
    "revoked": "",
    "limit": "",
    "outage": "find its cause in the daemon's log",
    "zone": "",
    "set-aside": "find the traceback in the daemon's log, and report it as a fault in the software",
}


def affairs_checks(book: Book, now: datetime) -> list[Check]:
    problems = (
        Problem(each.text, _REMEDIES[each.kind], "warning")
        for each in notices_in(status_at(book, max(now, book.time or now), {}))
        if each.kind in _REMEDIES
    )
    return checks_of(
        "pool",
        problems,
        "no outage, failed task or roll call; every member has a key and is within its limits",
    )
