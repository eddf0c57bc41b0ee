"""Set aside a task that the software cannot do, so that one bad day stops nothing else.

- A dispatch is given up: its block passes with no energy.
- An allocation is made again at once without sizing, so that each member holds its percentage of capacity.
  If that fails too, it is tried until the next gate, and then given up.
- Anything else is tried again after an hour, and then ever less often, down to once a day. So it is put
  right as soon as the software is, or the readings that it stumbled on.

A replay takes the coordinator's word for a failure, since a later program may not share the fault.
"""

from datetime import date

from msgspec.structs import replace

from rules.book.agenda import Duty
from rules.book.gate import give_up_day
from rules.book.guards import require_version_2
from rules.book.state import Book, Setback
from rules.calendar import DAY, HOUR
from rules.errors import RefusalError
from rules.messages.message import Stamp
from rules.messages.service import Failure

# A failure that is not tried again stays in view for so long.
SHOWN_FOR = 7 * DAY


def take_failure(book: Book, failure: Failure, stamp: Stamp) -> None:
    require_version_2(book, "setting a task aside")
    task = book.agenda.due_by(stamp.time)
    if task is None or str(task) != failure.task:
        raise RefusalError("not-due", f"the {failure.task} is not the task that is due")
    count = 1 + (book.setbacks[failure.task].count if failure.task in book.setbacks else 0)
    retry = None
    if task.duty == Duty.DISPATCH:
        book.agenda.drop(task)
    elif task.duty == Duty.ALLOCATION and count == 1:
        book.day(date.fromisoformat(task.subject)).is_unsized = True
    else:
        retry = stamp.time + min(HOUR * 2 ** min(count - 1, 5), DAY)
        if task.duty == Duty.ALLOCATION and retry >= book.gate(date.fromisoformat(task.subject) + DAY):
            retry = None
            give_up_day(book, date.fromisoformat(task.subject))
        else:
            book.agenda.add(replace(task, due=retry))
    book.setbacks[failure.task] = Setback(stamp.index, stamp.time, failure.reason, count, retry)


def forget_setbacks(book: Book, done: str, stamp: Stamp) -> None:
    """The one of a task that has now been done in full, and old ones that will not be tried again."""
    book.setbacks = {
        task: each
        for task, each in book.setbacks.items()
        if (task != done if each.retry else stamp.time < each.time + SHOWN_FOR)
    }
