"""Whose approval a message needs before it takes effect."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from rules.book.disputes import parties_to
from rules.book.state import Book
from rules.calendar import day_of
from rules.errors import RefusalError
from rules.messages.governance import Departure, KeyChange, Postponement, Revocation, Succession
from rules.messages.message import ADMINISTRATOR, Stamp
from rules.messages.money import Decision
from rules.record import Record


class Consent(NamedTuple):
    voters: frozenset[str] = frozenset()
    needed: int = 0


def quorum(book: Book, time: datetime, without: Collection[str] = ()) -> Consent:
    """Of the members that have a key and have not left."""
    today = day_of(time, book.zone)
    voters = frozenset(
        name
        for name, member in book.members.items()
        if name not in without
        and not book.parties[name].revoked
        and (member.last_day is None or max(today, member.first_day) <= member.last_day)
    )
    return Consent(voters, -(-len(voters) * book.rulebook_on(today).governance.quorum_percent // 100))


def to_change_the_pool(book: Book, body: Record, stamp: Stamp) -> Consent:
    """Once a day has been allocated; or else the administrator could enrol a quorum of its own."""
    return quorum(book, stamp.time) if book.last_allocated else Consent()


def to_depart(book: Book, departure: Departure, stamp: Stamp) -> Consent:
    if stamp.author == departure.member or not book.last_allocated:
        return Consent()
    return quorum(book, stamp.time, without=[departure.member])


def to_touch_a_key(book: Book, body: KeyChange | Revocation, stamp: Stamp) -> Consent:
    """The administrator alone can never take or replace a member's key."""
    if stamp.author == body.party or body.party not in book.members:
        return Consent()
    needs = quorum(book, stamp.time, without=[body.party, *_administering(book)])
    if not needs.voters:
        raise RefusalError("no-quorum", f"no other member is left to approve a change to {body.party}'s key")
    return needs


def to_succeed(book: Book, succession: Succession, stamp: Stamp) -> Consent:
    """Who must consent besides the administrator, or in its place.

    The administrator can read every forecast, so it has no call to void any. And one that is also
    a member must not shed the need for a second signature by naming itself as an outsider.
    """
    if ADMINISTRATOR in succession.consents and not succession.voids_forecasts:
        return _second_signature(book, stamp) if _administering(book) else Consent()
    voters, needed = quorum(book, stamp.time)
    return Consent(voters, max(1, needed))


def to_postpone(book: Book, postponement: Postponement, stamp: Stamp) -> Consent:
    return _second_signature(book, stamp) if _administering(book) else Consent()


def to_decide(book: Book, decision: Decision, stamp: Stamp) -> Consent:
    own = parties_to(book, book.disputes[decision.dispute]) & {ADMINISTRATOR, *_administering(book)}
    return _second_signature(book, stamp) if own else Consent()


def _second_signature(book: Book, stamp: Stamp) -> Consent:
    voters = quorum(book, stamp.time, without=_administering(book)).voters
    return Consent(voters, min(1, len(voters)))


def _administering(book: Book) -> list[str]:
    return [name for name, member in book.members.items() if member.administers]
