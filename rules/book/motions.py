"""Messages that may need members' approval. One that does waits as a motion, named by its entry.

A motion is checked when it is moved, and again when it is carried. A day in it whose gate has
closed in between gives way to the first open day. It falls once so many have objected that it cannot carry.
"""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace

from rules.book import adoptions, consent, disputes, gate, membership, parties, zoning
from rules.book.consent import Consent
from rules.book.guards import deadline_text, require_version_2
from rules.book.roll_calls import called_in
from rules.book.state import Book, Motion
from rules.calendar import DAY
from rules.errors import RefusalError
from rules.messages.governance import (
    Adoption,
    Approval,
    Departure,
    Enrolment,
    Objection,
    Withdrawal,
    ZoneChange,
)
from rules.messages.message import BODIES, KINDS, Stamp
from rules.record import Record
from rules.version1 import consent as version1

MOTION_LIFETIME = timedelta(days=30)


class Matter(NamedTuple):
    check: Callable[[Book, Any, Stamp], None]
    needs: Callable[[Book, Any, Stamp], Consent]
    enact: Callable[[Book, Any, Stamp], None]


_MATTERS = {
    "rulebook": Matter(adoptions.check_adoption, consent.to_change_the_pool, adoptions.adopt),
    "zone": Matter(zoning.check_change, consent.to_change_the_pool, zoning.change_zone),
    "key-change": Matter(parties.check_key_change, consent.to_touch_a_key, parties.change_key),
    "revocation": Matter(parties.check_revocation, consent.to_touch_a_key, parties.revoke),
    "enrolment": Matter(membership.check_enrolment, consent.to_change_the_pool, membership.enrol),
    "departure": Matter(membership.check_departure, consent.to_depart, membership.depart),
    "postponement": Matter(gate.check_postponement, consent.to_postpone, gate.postpone),
    "decision": Matter(disputes.check_decision, consent.to_decide, disputes.decide),
}


def move(book: Book, body: Record, stamp: Stamp) -> None:
    kind = KINDS[type(body)]
    matter = _MATTERS[kind]
    matter.check(book, body, stamp)
    if _needs(book, kind, body, stamp).needed:
        book.motions = {index: each for index, each in book.motions.items() if stamp.time < each.lapses}
        book.motions[stamp.index] = Motion(
            stamp.author, kind, msgspec.json.encode(body), stamp.time + MOTION_LIFETIME
        )
    else:
        matter.enact(book, body, stamp)


def approve(book: Book, approval: Approval, stamp: Stamp) -> None:
    body, needs = standing(book, approval.motion, stamp.time)
    motion = book.motions[approval.motion]
    require_vote(needs, motion.kind, stamp)
    carried = len(needs.voters & {*motion.approvals, stamp.author}) >= needs.needed
    if carried:
        del book.motions[approval.motion]
        _MATTERS[motion.kind].enact(book, body, Stamp(stamp.index, stamp.time, motion.author))
    elif stamp.author in motion.approvals:
        raise RefusalError("already-approved", f"{stamp.author} has already approved this {motion.kind}")
    else:
        motion.approvals.append(stamp.author)
        motion.objections = [name for name in motion.objections if name != stamp.author]


def object_to(book: Book, objection: Objection, stamp: Stamp) -> None:
    """One objection ends a roll call."""
    require_version_2(book, "a vote against")
    if name := called_in(book, objection.motion):
        if stamp.author != name:
            require_vote(consent.quorum(book, stamp.time), "roll call", stamp)
        del book.roll_calls[name]
        return
    _, needs = standing(book, objection.motion, stamp.time)
    motion = book.motions[objection.motion]
    require_vote(needs, motion.kind, stamp)
    if stamp.author in motion.objections:
        raise RefusalError("already-objected", f"{stamp.author} has already voted against this {motion.kind}")
    motion.objections.append(stamp.author)
    motion.approvals = [name for name in motion.approvals if name != stamp.author]
    if len(needs.voters.difference(motion.objections)) < needs.needed:
        del book.motions[objection.motion]


def withdraw(book: Book, withdrawal: Withdrawal, stamp: Stamp) -> None:
    require_version_2(book, "withdrawing a motion")
    index, name = withdrawal.motion, called_in(book, withdrawal.motion)
    author = book.roll_calls[name].author if name else _open(book, index).author
    if stamp.author != author:
        raise RefusalError("wrong-role", f"only {author}, who moved it, may withdraw entry {index}")
    if name:
        del book.roll_calls[name]
    else:
        del book.motions[index]


def require_vote(needs: Consent, kind: str, stamp: Stamp) -> None:
    if stamp.author not in needs.voters:
        raise RefusalError(
            "no-vote",
            f"{stamp.author} has no vote on this {kind}; that is for {', '.join(sorted(needs.voters)) or 'nobody'}",
        )


def standing(book: Book, index: int, time: datetime) -> tuple[Record, Consent]:
    """A motion as it would take effect now, and the consent that it needs; or why it no longer can."""
    motion = _open(book, index)
    if time >= motion.lapses:
        raise RefusalError("motion-lapsed", f"the motion lapsed at {deadline_text(book, motion.lapses)}")
    body = _deferred(book, msgspec.json.decode(motion.body_json, type=BODIES[motion.kind]), time)
    matter, stamp = _MATTERS[motion.kind], Stamp(index, time, motion.author)
    matter.check(book, body, stamp)
    return body, _needs(book, motion.kind, body, stamp)


def _open(book: Book, index: int) -> Motion:
    if index not in book.motions:
        raise RefusalError(
            "no-motion", f"entry {index} is not an open motion; it may have been carried, or have fallen"
        )
    return book.motions[index]


def _needs(book: Book, kind: str, body: Any, stamp: Stamp) -> Consent:
    if book.adoptions and book.version == 1 and kind in version1.NEEDS:
        return version1.NEEDS[kind](book, body, stamp)
    return _MATTERS[kind].needs(book, body, stamp)


def _deferred(book: Book, body: Record, time: datetime) -> Record:
    open_day = book.first_open_day(time)
    if isinstance(body, Enrolment):
        return replace(body, first_day=max(body.first_day, open_day))
    if isinstance(body, Adoption):
        body = replace(body, first_day=max(body.first_day, open_day))
        return (
            body if time < adoptions.first_gate(book, body) else replace(body, first_day=body.first_day + DAY)
        )
    if isinstance(body, ZoneChange):
        return replace(body, first_day=max(body.first_day, zoning.first_free_day(book, time)))
    if isinstance(body, Departure):
        return replace(body, last_day=max(body.last_day, open_day - DAY))
    return body
