"""What a decision would move, worked out on a copy of the disputed day."""

from collections import Counter
from copy import deepcopy
from datetime import date, datetime
from shlex import quote
from typing import NamedTuple

from msgspec.structs import replace

from rules.book.assessment import assess
from rules.book.disputes import check_decision, decide
from rules.book.state import Book, Case
from rules.errors import RefusalError
from rules.messages.message import ADMINISTRATOR, Stamp
from rules.messages.money import Compensation, Decision
from rules.units import amount


class Effect(NamedTuple):
    case: Case
    # By account; positive is owed to its holder. None while the day's settlement or adjustment is set aside.
    moves_cents: dict[str, int] | None
    is_settled: bool


def effect_of(book: Book, decision: Decision, now: datetime) -> Effect:
    """Raises the refusal of a decision that the rules would not admit."""
    stamp = Stamp(book.size, now, ADMINISTRATOR)
    if decision.dispute in book.disputes:
        _check_award(book, book.disputes[decision.dispute], decision)
    check_decision(book, decision, stamp)
    case = book.disputes[decision.dispute]
    day = case.dispute.day
    is_settled = book.days[day].booking_entry is not None
    if book.setbacks.keys() & {f"settlement of {day}", f"adjustment of {day}"}:
        return Effect(case, None, is_settled)
    # As an unsettled day, so that the trial plans no adjustment.
    record = deepcopy(replace(book.days[day], booking_entry=None, transactions=()))
    trial = replace(book, days=book.days | {day: record}, disputes=dict(book.disputes))
    before_cents = _totals_cents(trial, day)
    decide(trial, decision, stamp)
    moves_cents = _totals_cents(trial, day)
    moves_cents.subtract(before_cents)
    return Effect(case, {name: cents for name, cents in sorted(moves_cents.items()) if cents}, is_settled)


def _check_award(book: Book, case: Case, decision: Decision) -> None:
    claim = case.dispute.claim
    if not (decision.upheld and decision.amount_cents):
        return
    if isinstance(claim, Compensation) and decision.amount_cents > claim.amount_cents:
        raise RefusalError(
            "bad-amount",
            f"dispute {case.entry} claims {amount(claim.amount_cents):,}, and no more can be upheld",
        )
    if claim:
        return
    if book.version == 1:
        raise RefusalError(
            "needs-version-2" if decision.against else "bad-amount",
            f"dispute {case.entry} made no claim, and version 1 of the rules awards only what was claimed. Have "
            f"{case.member} run `reservepool member dispute --day {case.dispute.day} --amount "
            f"{amount(decision.amount_cents)} --against {quote(decision.against or 'NAME')} --reason TEXT` "
            "while the day can be disputed, and uphold that one",
        )
    if not decision.against:
        raise RefusalError(
            "bad-amount", f"dispute {case.entry} made no claim, so name who pays with --against"
        )


def _totals_cents(book: Book, day: date) -> Counter[str]:
    totals_cents = Counter[str]()
    for each in assess(book, day):
        totals_cents.update(each.postings_cents)
    return totals_cents
