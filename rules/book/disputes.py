"""Disputes: raised by a member, decided by the administrator, and put right by an adjustment."""

from msgspec import UNSET
from msgspec.structs import replace

from rules.book.assessment import assess
from rules.book.deliveries import reports_in, rule_on_report, staked_in
from rules.book.guards import deadline_text, require_plausible, require_version_2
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
    if decision.against is not UNSET:
        require_version_2(book, "an award on a dispute that made no claim")
        if claim or not (decision.upheld and decision.amount_cents):
            raise RefusalError(
                "bad-amount", "a decision names a payer only to award an amount where no claim was made"
            )
        case = as_decided(book.disputes[decision.dispute], decision)
        _check_claim(book, book.days[case.dispute.day], case.dispute, case.member)
    elif claim is None and decision.upheld and decision.amount_cents and book.version > 1:
        raise RefusalError("bad-amount", "the dispute made no claim, so an award must name who pays it")
    elif decision.amount_cents is not None and not (
        decision.upheld and isinstance(claim, Compensation) and decision.amount_cents <= claim.amount_cents
    ):
        raise RefusalError(
            "bad-amount", "a decision names an amount only to uphold part of a claim of compensation"
        )


def decide(book: Book, decision: Decision, stamp: Stamp) -> None:
    case = as_decided(book.disputes.pop(decision.dispute), decision)
    day, claim = case.dispute.day, case.dispute.claim
    if isinstance(claim, Strike):
        rule_on_report(book, day, claim.entry, stamp.time, struck=decision.upheld)
    if decision.upheld:
        book.days[day].upheld.append(replace(case, decision_entry=stamp.index))
    if decision.upheld or (isinstance(claim, Strike) and book.version > 1):
        reconsider(book, day, stamp)


def as_decided(case: Case, decision: Decision) -> Case:
    """With the claim cut down to the amount upheld, or made by an award."""
    claim = case.dispute.claim
    against = claim.against if isinstance(claim, Compensation) else decision.against
    if decision.amount_cents and against:
        return replace(
            case, dispute=replace(case.dispute, claim=Compensation(against, decision.amount_cents))
        )
    return case


def parties_to(book: Book, case: Case) -> set[str]:
    """The claimant, and those whose money or word the claim is aimed at."""
    record = book.days[case.dispute.day]
    match case.dispute.claim:
        case Compensation(against=against):
            return {case.member, against}
        case Strike(entry=entry):
            reports = [report for _, report in reports_in(record, entry)]
            return {
                case.member,
                *(name for each in reports for name in (each.author, each.delivery.supplier)),
            }
        case Waiver(charge=charge):
            charged = [each.energy_wh for each in assess(book, case.dispute.day) if each.item == charge]
            return {case.member, *(name for each in charged if each.get(case.member, 0) < 0 for name in each)}
    return {case.member}


def fellow_recipients(book: Book, case: Case) -> set[str]:
    """All recipients in a block share what its supplier failed to deliver, so they have a stake in a report."""
    if not isinstance(claim := case.dispute.claim, Strike) or book.version == 1:
        return set()
    reports = reports_in(book.days[case.dispute.day], claim.entry)
    return {name for block, report in reports for name in staked_in(block, report)}


def require_payer_of_the_day(book: Book, dispute: Dispute) -> None:
    """Only a member of the day can dispute the adjustment in its turn."""
    payer = dispute.claim.against if isinstance(dispute.claim, Compensation) else None
    if payer in book.members and payer not in book.members_on(dispute.day):
        raise RefusalError(
            "bad-claim", f"{payer} was not a member on {dispute.day}, so it owes nothing for that day"
        )


def _check_claim(book: Book, record: OperatingDay, dispute: Dispute, claimant: str) -> None:
    if isinstance(dispute.claim, Waiver) and dispute.claim.charge == "false-report":
        require_version_2(book, "the charge for a false report")
    if book.version > 1:
        require_payer_of_the_day(book, dispute)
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
