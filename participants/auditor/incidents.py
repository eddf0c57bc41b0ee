"""What a replay met that is no fault in the log, but that an auditor asks about: disputes and missed blocks."""

from datetime import datetime

from msgspec import Struct

from rules.book.state import Book
from rules.calendar import BLOCK, WH_PER_KW_BLOCK
from rules.messages.computed import Dispatch
from rules.messages.governance import Approval
from rules.messages.message import Stamp
from rules.messages.money import Decision, Dispute
from rules.messages.service import Failure, Outage
from rules.record import Record

_DISPATCH_TASK = "dispatch of "


class Disputed(Struct):
    raised: Stamp
    dispute: Dispute
    # The one that took effect, and the entry that made it do so: itself, or a member's approval.
    decision: Decision | None = None
    decided: Stamp | None = None


class Gap(Struct):
    """Blocks in a row that passed without a dispatch that members could act on."""

    start: datetime
    blocks: int
    first_entry: int
    # The dispatch raised a fault, so what was needed is not on record.
    has_failed: bool
    unserved_wh: int

    @property
    def end(self) -> datetime:
        return self.start + self.blocks * BLOCK


class Incidents:
    def __init__(self) -> None:
        self.disputes: dict[int, Disputed] = {}
        self.gaps: list[Gap] = []
        # By when each began: its latest entry.
        self.outages: dict[datetime, tuple[Stamp, Outage]] = {}
        self._moved: dict[int, Decision] = {}

    def observe(self, book: Book, stamp: Stamp, body: Record) -> None:
        match body:
            case Dispute():
                self.disputes[stamp.index] = Disputed(stamp, body)
            case Decision():
                self._moved[stamp.index] = body
                self._note_decision(book, stamp, body)
            case Approval(motion=motion) if motion in self._moved:
                self._note_decision(book, stamp, self._moved[motion])
            case Dispatch(missed=True):
                unserved_kw = sum(sum(each.unserved_kw.values()) for each in body.flows.values())
                self._note_gap(Gap(body.start, 1, stamp.index, False, unserved_kw * WH_PER_KW_BLOCK))
            case Failure(task=task) if task.startswith(_DISPATCH_TASK):
                start = datetime.fromisoformat(task.removeprefix(_DISPATCH_TASK))
                self._note_gap(Gap(start, 1, stamp.index, True, 0))
            case Outage():
                self.outages[body.since] = stamp, body

    def _note_decision(self, book: Book, stamp: Stamp, decision: Decision) -> None:
        if decision.dispute not in book.disputes:
            case = self.disputes[decision.dispute]
            case.decision, case.decided = decision, stamp

    def _note_gap(self, gap: Gap) -> None:
        if self.gaps and ((last := self.gaps[-1]).end, last.has_failed) == (gap.start, gap.has_failed):
            last.blocks += 1
            last.unserved_wh += gap.unserved_wh
        else:
            self.gaps.append(gap)
