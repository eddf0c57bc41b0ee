"""Disputes: raised by a member, decided by the administrator, and put right by an adjustment."""

from msgspec.structs import replace

from rules.book.assessment import assess
from rules.book.guards import deadline_text, require_plausible
from rules.book.settling import reconsider
from rules.book.state import Book, Case, OperatingDay
from rules.calendar import hour_starts
from rules.errors import RefusalError
from rules.messages.message import ADMINISTRATOR, Stamp
from rules.messages.money import Compensation, Decision, Dispute, Strike, Waiver

MAX_OPEN_DISPUTES_PER_MEMBER = 50


def take_dispute(book: Book, dispute: Dispute, stamp: Stamp) -> None:
    day = dispute.day
    require_plausible(day)
    record = book.days.get(day)
    if record is None or record.allocation is None:
        raise RefusalError(
            "disputes-closed",
            f"{day} is not open to dispute: a day is, from its gate until "
            f"{book.rulebook_on(day).settlement.dispute_days} days after its provisional statement",
        )
    if record.disputes_close and stamp.time >= record.disputes_close:
        raise RefusalError(
            "disputes-closed", f"{day} could be disputed until {deadline_text(book, record.disputes_close)}"
        )
    if stamp.author not in record.allocation.forecast_kw:
        raise RefusalError("not-a-member", f"{stamp.author} was not a member on {day}")
    if sum(case.member == stamp.author for case in book.disputes.values()) >= MAX_OPEN_DISPUTES_PER_MEMBER:
        raise RefusalError(
            "too-many", f"a member may have {MAX_OPEN_DISPUTES_PER_MEMBER} disputes open at a time"
        )
    _check_claim(book, record, dispute, stamp.author)
    book.disputes[stamp.index] = Case(stamp.index, stamp.author, dispute)


def check_decision(book: Book, decision: Decision, stamp: Stamp) -> None:
    if decision.dispute not in book.disputes:
        raise RefusalError("no-dispute", f"entry {decision.dispute} is not an open dispute")
    claim = book.disputes[decision.dispute].dispute.claim
    if decision.amount_cents is not None and not (
        decision.upheld and isinstance(claim, Compensation) and decision.amount_cents <= claim.amount_cents
    ):
        raise RefusalError(
            "bad-amount", "a decision names an amount only to uphold part of a claim of compensation"
        )


def decide(book: Book, decision: Decision, stamp: Stamp) -> None:
    case = book.disputes.pop(decision.dispute)
    if not decision.upheld:
        return
    dispute = case.dispute
    if decision.amount_cents and isinstance(dispute.claim, Compensation):
        dispute = replace(dispute, claim=replace(dispute.claim, amount_cents=decision.amount_cents))
    book.days[dispute.day].upheld.append(Case(case.entry, case.member, dispute, stamp.index))
    reconsider(book, dispute.day, stamp)


def parties_to(book: Book, case: Case) -> set[str]:
    """The claimant, and those whose money or word the claim is aimed at."""
    record = book.days[case.dispute.day]
    match case.dispute.claim:
        case Compensation(against=against):
            return {case.member, against}
        case Strike(entry=entry):
            reports = [
                each for block in record.blocks.values() for each in block.reports if each.entry == entry
            ]
            return {
                case.member,
                *(name for each in reports for name in (each.author, each.delivery.supplier)),
            }
        case Waiver(charge=charge):
            charged = [each.energy_wh for each in assess(book, case.dispute.day) if each.item == charge]
            return {case.member, *(name for each in charged if each.get(case.member, 0) < 0 for name in each)}
    return {case.member}


def _check_claim(book: Book, record: OperatingDay, dispute: Dispute, claimant: str) -> None:
    match dispute.claim:
        case Waiver(hour=hour) if hour and hour not in hour_starts(dispute.day, book.zone):
            fault = f"{hour.isoformat()} does not start an hour of {dispute.day}"
        case Strike(entry=entry) if not any(
            each.entry == entry for block in record.blocks.values() for each in block.reports
        ):
            fault = f"entry {entry} is not a delivery report of {dispute.day}"
        case Compensation(against=against) if against == claimant or against not in (
            *book.members,
            ADMINISTRATOR,
        ):
            fault = f"compensation is claimed from another member or the administrator, not from {against!r}"
        case _:
            return
    raise RefusalError("bad-claim", fault)
