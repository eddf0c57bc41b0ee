"""Whose approval a removal and a decision need. The administrator's own utility may be left to judge alone."""

from collections.abc import Callable
from typing import Any

from rules.book.consent import Consent, administering, quorum, second_signature
from rules.book.disputes import parties_to
from rules.book.state import Book
from rules.messages.governance import Departure
from rules.messages.message import ADMINISTRATOR, Stamp
from rules.messages.money import Decision


def to_depart(book: Book, departure: Departure, stamp: Stamp) -> Consent:
    if stamp.author == departure.member or not book.last_allocated:
        return Consent()
    return quorum(book, stamp.time, without=[departure.member])


def to_decide(book: Book, decision: Decision, stamp: Stamp) -> Consent:
    own = parties_to(book, book.disputes[decision.dispute]) & {ADMINISTRATOR, *administering(book)}
    return second_signature(book, stamp) if own else Consent()


NEEDS: dict[str, Callable[[Book, Any, Stamp], Consent]] = {"departure": to_depart, "decision": to_decide}
