"""Whether the pool itself needs its administrator."""

from datetime import datetime

from participants.output.notices import Kind, delegate_notices, notices_in
from pool.coordination.affairs import delegates_status
from pool.coordination.status import status_at
from pool.doctor.check import Check, Problem, checks_of
from rules.book.state import Book
from rules.scopes import may_witness

_REMEDIES: dict[Kind, str] = {
    "roll-call": "tell the member by another channel",
    "revoked": "",
    "delegate": "tell the member by another channel",
    "limit": "",
    "outage": "find its cause in the daemon's log",
    "zone": "",
    "ties": "",
    "set-aside": "find the traceback in the daemon's log, and report it as a fault in the software",
}


def affairs_checks(book: Book, now: datetime) -> list[Check]:
    now = max(now, book.time or now)
    notices = list(notices_in(status_at(book, now, {})))
    for name, member in book.members.items():
        # Those on whom the pool's day depends.
        working = [each for each in delegates_status(book, name, now) if may_witness(each.scopes)]
        notices += [] if member.has_left(now, book.zone) else delegate_notices(name, working, now, book.zone)
    problems = (
        Problem(each.text, _REMEDIES[each.kind], "warning") for each in notices if each.kind in _REMEDIES
    )
    return checks_of(
        "pool",
        problems,
        "no outage, failed task or roll call; every member has a key and is within its limits",
    )
