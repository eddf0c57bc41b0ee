"""Whose approval a message needs before it takes effect."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from rules.book.disputes import as_decided, fellow_recipients, parties_to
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


def quorum(
    book: Book, time: datetime, without: Collection[str] = (), *, keyless_too: bool = False
) -> Consent:
    """Of the members that have a key, have not left, and are not absent after a roll call."""
    today = day_of(time, book.zone)
    voters = frozenset(
        name
        for name, member in book.members.items()
        if name not in without
        and (keyless_too or not book.parties[name].revoked)
        and not member.has_left(time, book.zone)
        and not book.is_absent(name, time)
    )
    return Consent(voters, -(-len(voters) * book.rulebook_on(today).governance.quorum_percent // 100))


def to_change_the_pool(book: Book, body: Record, stamp: Stamp) -> Consent:
    """Once a day has been allocated; or else the administrator could enrol a quorum of its own.

    A member whose key is revoked still counts, or a stolen key would hand the pool to the others.
    """
    return quorum(book, stamp.time, keyless_too=book.version > 1) if book.last_allocated else Consent()


def to_depart(book: Book, departure: Departure, stamp: Stamp) -> Consent:
    """The administrator's own utility has no vote on a removal, unless of a member that cannot answer."""
    name = departure.member
    if stamp.author == name or not book.last_allocated:
        return Consent()
    needs = quorum(book, stamp.time, without=[name, *administering(book)])
    if not needs.voters and name in quorum(book, stamp.time, without=administering(book)).voters:
        raise RefusalError(
            "no-quorum", f"no other member is left to approve {name}'s removal; it may leave by itself"
        )
    return needs


def to_touch_a_key(book: Book, body: KeyChange | Revocation, stamp: Stamp) -> Consent:
    """The administrator alone can never take or replace a member's key."""
    if stamp.author == body.party or body.party not in book.members:
        return Consent()
    needs = quorum(book, stamp.time, without=[body.party, *administering(book)])
    if not needs.voters and not (isinstance(body, Revocation) and book.is_absent(body.party, stamp.time)):
        raise RefusalError("no-quorum", f"no other member is left to approve a change to {body.party}'s key")
    return needs


def to_succeed(book: Book, succession: Succession, stamp: Stamp) -> Consent:
    """Who must consent besides the administrator, or in its place.

    The administrator can read every forecast, so it has no call to void any. And one that is also
    a member must not shed the need for a second signature by naming itself as an outsider.
    """
    if ADMINISTRATOR in succession.consents and not succession.voids_forecasts:
        return second_signature(book, stamp) if administering(book) else Consent()
    voters, needed = quorum(book, stamp.time)
    return Consent(voters, max(1, needed))


def to_postpone(book: Book, postponement: Postponement, stamp: Stamp) -> Consent:
    return second_signature(book, stamp) if administering(book) else Consent()


def to_decide(book: Book, decision: Decision, stamp: Stamp) -> Consent:
    """In the administrator's own cause, or on an award that its payer had no notice of: a second signature.

    It is that of a member of the disputed day that has no stake. Without one, it is that of a party that
    the decision goes against, even one that has left. Upholding a part goes against the claimant too.
    """
    asked = book.disputes[decision.dispute]
    case, own = as_decided(asked, decision), {ADMINISTRATOR, *administering(book)}
    parties = parties_to(book, case)
    staked = parties | fellow_recipients(book, case)
    if not (staked & own or decision.against):
        return Consent()
    members = book.allocation(case.dispute.day).forecast_kw.keys()
    impartial = quorum(book, stamp.time, without=staked | own).voters.intersection(members)
    losers = parties - {case.member} if decision.upheld else set()
    if not decision.upheld or (asked.dispute.claim and asked != case):
        losers.add(case.member)
    voters = impartial or frozenset(losers - own)
    return Consent(voters, min(1, len(voters)))


def second_signature(book: Book, stamp: Stamp) -> Consent:
    voters = quorum(book, stamp.time, without=administering(book)).voters
    return Consent(voters, min(1, len(voters)))


def administering(book: Book) -> list[str]:
    return [name for name, member in book.members.items() if member.administers]
