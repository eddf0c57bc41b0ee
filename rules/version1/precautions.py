"""What the daemon of a version 1 pool refuses although its rules admit it. A replay is none the wiser."""

from datetime import datetime

from rules.book import consent, motions
from rules.book.disputes import check_decision, require_payer_of_the_day
from rules.book.guards import require_plausible_terms
from rules.book.membership import check_departure
from rules.book.quotas import require_within_quota
from rules.book.roll_calls import ABSENT_AFTER
from rules.book.state import Book
from rules.errors import RefusalError
from rules.messages.governance import Adoption, Approval, Departure, Enrolment, TermsChange
from rules.messages.message import ADMINISTRATOR, Message, Stamp
from rules.messages.money import Decision, Dispute
from rules.version1 import consent as version1


def take_precautions(book: Book, message: Message, time: datetime) -> None:
    if not book.adoptions or book.version > 1:
        return
    require_within_quota(book, message, time)
    body, stamp = message.body, Stamp(book.size, time, message.author)
    if isinstance(body, Enrolment | TermsChange):
        require_plausible_terms(body.terms)
    elif isinstance(body, Dispute):
        require_payer_of_the_day(book, body)
    elif isinstance(body, Departure) and message.author == ADMINISTRATOR:
        check_departure(book, body, stamp)
        # Version 1 has no roll call, so as long a silence stands for one.
        if time < (book.members[body.member].last_heard or time) + ABSENT_AFTER:
            consent.to_depart(book, body, stamp)
    elif isinstance(body, Decision) and message.author == ADMINISTRATOR:
        check_decision(book, body, stamp)
        if consent.to_decide(book, body, stamp).needed > version1.to_decide(book, body, stamp).needed:
            raise RefusalError(
                "no-quorum", "no member is left to second this decision in the administrator's cause"
            )
    elif isinstance(body, Approval) and body.motion in book.motions and message.author in book.members:
        moved, _ = motions.standing(book, body.motion, time)
        if isinstance(moved, Decision) and (needs := consent.to_decide(book, moved, stamp)).needed:
            motions.require_vote(needs, "decision", stamp)
        elif isinstance(moved, Adoption | Enrolment):
            _require_keyed_quorum(book, time)


def _require_keyed_quorum(book: Book, time: datetime) -> None:
    keyed, everyone = consent.quorum(book, time), consent.quorum(book, time, keyless_too=True)
    if len(keyed.voters) < everyone.needed:
        raise RefusalError(
            "no-quorum",
            f"too few members have a key; first recover or remove {', '.join(sorted(everyone.voters - keyed.voters))}",
        )
