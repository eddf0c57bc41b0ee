"""Fold entries into the book. Whoever calls this has checked each signature against `signer`.

A party's message is admitted when:

1. its author has the role that its kind needs, and a delegate that signs for it has the scope;
2. it is fresh, and its id is new, so that nobody can enter it a second time;
3. nothing is due: work that fell due comes before any later message, but for the kinds in `BEFORE_DUE_WORK`;
4. its signer has not had the day's quota of that kind;
5. the rule for its kind, in `_MESSAGES`, allows it. Each rule checks all before it changes anything.

A computed entry is never taken on trust: `perform` computes it, in the daemon and in a replay alike.
"""

from collections.abc import Callable
from contextlib import nullcontext
from datetime import datetime, timedelta
from typing import Any

from rules.book import (
    accounts,
    blocks,
    delegates,
    deliveries,
    dispatching,
    disputes,
    failures,
    gate,
    membership,
    motions,
    outages,
    parties,
    payments,
    quotas,
    roll_calls,
    series,
    settling,
    telemetry,
    ties,
)
from rules.book.agenda import Duty, Task
from rules.book.state import Book, Role
from rules.calendar import FIRST_YEAR, LAST_YEAR, utc_text
from rules.errors import InvariantError, RefusalError
from rules.messages.computed import Adjustment, Allocation, Dispatch, Settlement, Statement
from rules.messages.governance import Succession
from rules.messages.message import COORDINATOR, Message, Stamp, id_within_author, signer_text
from rules.messages.service import Failure, Outage
from rules.record import Record
from rules.scopes import require_scope

MAX_MESSAGE_AGE = timedelta(days=7)
# No log goes on after a longer silence, so a damaged time cannot make a replay work through a century.
MAX_OVERDUE = timedelta(days=3 * 366)
MAX_CLOCK_LEAD = timedelta(minutes=5)

# Without a succession nobody could sign the work that is due, and the other two say how it is to be done.
BEFORE_DUE_WORK = (Succession, Outage, Failure)

Rule = Callable[[Book, Any, Stamp], None]
Computation = Callable[[Book, Task, datetime, Record | None], Record]

_MESSAGES: dict[str, tuple[tuple[Role, ...], Rule]] = {
    "charter": (("coordinator",), parties.found),
    "rulebook": (("administrator",), motions.move),
    "zone": (("administrator",), motions.move),
    "enrolment": (("administrator",), motions.move),
    "terms": (("member", "administrator"), membership.change_terms),
    "departure": (("member", "administrator"), motions.move),
    "postponement": (("administrator",), motions.move),
    "approval": (("member",), motions.approve),
    "objection": (("member",), motions.object_to),
    "withdrawal": (("member", "administrator"), motions.withdraw),
    "roll-call": (("member", "administrator"), roll_calls.call_the_roll),
    "auditor": (("administrator",), parties.enrol_auditor),
    "key-change": (("member", "administrator"), motions.move),
    "revocation": (("member", "administrator"), motions.move),
    "delegation": (("member",), delegates.name_delegate),
    "delegate-revocation": (("member",), delegates.revoke_delegate),
    "succession": (("administrator",), parties.succeed),
    "history": (("member",), series.take_history),
    "forecast": (("member",), series.take_forecast),
    "actuals": (("member",), series.take_actuals),
    "telemetry": (("member",), telemetry.take_telemetry),
    "request": (("member",), blocks.take_request),
    "own-use": (("member",), blocks.take_own_use),
    "decline": (("member",), blocks.take_decline),
    "limit-cut": (("member",), ties.take_cut),
    "tie-cut": (("member",), ties.take_tie_cut),
    "delivery": (("member",), deliveries.take_delivery),
    "prices": (("administrator",), settling.take_prices),
    "dispute": (("member",), disputes.take_dispute),
    "decision": (("administrator",), motions.move),
    "payment": (("member", "administrator"), payments.take_payment),
    "outage": (("coordinator",), outages.take_outage),
    "failure": (("coordinator",), failures.take_failure),
}

_DUTIES: dict[Duty, tuple[Computation, Rule]] = {
    Duty.ALLOCATION: (gate.compute_allocation, gate.record_allocation),
    Duty.DISPATCH: (dispatching.compute_dispatch, dispatching.record_dispatch),
    Duty.SETTLEMENT: (settling.compute_settlement, settling.record_settlement),
    Duty.ADJUSTMENT: (settling.compute_adjustment, settling.record_adjustment),
    Duty.STATEMENT: (accounts.compute_statement, accounts.record_statement),
}


def signer(book: Book, pool: str, author: str, delegate: str | None, time: datetime) -> bytes:
    """The key that must have signed what claims to come from this author, or from its delegate."""
    key = own_key(book, pool, author)
    return key if delegate is None else delegates.require_acting(book, author, delegate, time).key


def own_key(book: Book, pool: str, author: str) -> bytes:
    if not book.pool:
        raise RefusalError("not-founded", "the log has no charter before it")
    if pool != book.pool:
        raise RefusalError("wrong-pool", f"this is the pool {book.pool}, but the message is for {pool!r}")
    if author not in book.parties:
        raise RefusalError(
            "unknown-author", f"{author!r} is not enrolled in this pool; ask its administrator"
        )
    if book.parties[author].revoked:
        raise RefusalError(
            "key-revoked", f"the key of {author} is revoked; ask the administrator to recover it"
        )
    return book.parties[author].key


def task_done_by(book: Book, body: Record) -> Task | None:
    """The task on the agenda that a computed entry claims to be for."""
    match body:
        case Allocation(day=day):
            return book.agenda.find(Duty.ALLOCATION, day.isoformat())
        case Dispatch(start=start) if FIRST_YEAR <= start.year <= LAST_YEAR:
            return book.agenda.find(Duty.DISPATCH, utc_text(start))
        case Settlement(day=day):
            return book.agenda.find(Duty.SETTLEMENT, day.isoformat())
        case Adjustment(day=day):
            return book.agenda.find(Duty.ADJUSTMENT, day.isoformat())
        case Statement(first_day=day, member=member):
            return book.agenda.find(Duty.STATEMENT, day.isoformat(), member)
    return None


def may_be_a_repeat(book: Book, author: str, message_id: str, sent: datetime) -> bool:
    """Whether the log may hold this message already, and so any party could be sending it.

    `message_id` is as `id_within_author` gives it.
    """
    return _seen_as(author, message_id) in book.seen or (
        book.time is not None and sent < book.time - MAX_MESSAGE_AGE
    )


def is_computed(message: Message) -> bool:
    return message.kind not in _MESSAGES


def admit(book: Book, message: Message, time: datetime) -> None:
    """Take a party's message as the next entry, or raise `RefusalError` and change nothing."""
    if not isinstance(message.body, BEFORE_DUE_WORK) and (task := book.agenda.due_by(time)):
        raise InvariantError(f"the {task} is due before any message")
    _check_sender(book, message, time)
    _check_freshness(book, message, time)
    if book.adoptions and book.version > 1:
        quotas.require_within_quota(book, message, time)
    if book.down_since and message.author in book.members:
        raise RefusalError("outage", "the log says that the pool is down, so no member can have reached it")
    _, rule = _MESSAGES[message.kind]
    with nullcontext() if message.delegate else roll_calls.counted_as_present(book, message.author):
        rule(book, message.body, Stamp(book.size, time, message.author, message.delegate))
    quotas.count(book, message, time)
    if not message.delegate and (member := book.members.get(message.author)):
        member.last_heard = time
        # Others cannot see whose a sealed forecast is, so that answers a roll call only at its gate.
        if message.kind != "forecast":
            roll_calls.note_answer(book, message.author, book.size)
    book.pool = message.pool
    book.seen[_seen_as(message.author, id_within_author(message.delegate, message.id))] = time
    advance(book, time)


def perform(book: Book, task: Task, time: datetime, claimed: Record | None = None) -> Record:
    """Do a due task and return the body of its entry. The caller then calls `advance`.

    `claimed` is what a log recorded for the task. Only its sizing is used, and only within tolerance.
    """
    compute, record = _DUTIES[task.duty]
    body = compute(book, task, time, claimed)
    book.agenda.drop(task)
    record(book, body, stamp := Stamp(book.size, time, COORDINATOR))
    if book.setbacks:
        failures.forget_setbacks(book, str(task), stamp)
    if task.duty == Duty.ALLOCATION:
        horizon = time - MAX_MESSAGE_AGE - MAX_CLOCK_LEAD
        book.seen = {key: taken for key, taken in book.seen.items() if taken >= horizon}
    return body


def advance(book: Book, time: datetime) -> None:
    """Count one more entry."""
    book.size += 1
    book.time = time


def _check_sender(book: Book, message: Message, time: datetime) -> None:
    if is_computed(message):
        raise RefusalError("wrong-role", f"a {message.kind} is computed by the coordinator, not sent")
    if not book.adoptions and message.kind != (expected := "rulebook" if book.parties else "charter"):
        raise RefusalError("not-founded", f"this entry must be the pool's {expected}")
    roles, _ = _MESSAGES[message.kind]
    role = book.parties[message.author].role if book.parties else message.author
    if role not in roles:
        raise RefusalError(
            "wrong-role", f"only the {' or '.join(roles)} role may send the kind {message.kind}"
        )
    if message.delegate is not None:
        scopes = delegates.require_acting(book, message.author, message.delegate, time).scopes
        require_scope(message.kind, message.author, message.delegate, scopes)


def _check_freshness(book: Book, message: Message, time: datetime) -> None:
    if not time - MAX_MESSAGE_AGE <= message.sent <= time + MAX_CLOCK_LEAD:
        raise RefusalError(
            "wrong-clock",
            f"the message is dated {message.sent.isoformat()} but the pool's time is {utc_text(time)}; "
            "check this machine's clock and send it again",
        )
    if _seen_as(message.author, id_within_author(message.delegate, message.id)) in book.seen:
        raise RefusalError(
            "id-reused",
            f"{signer_text(message.author, message.delegate)} has already used the id {message.id}",
        )


def _seen_as(author: str, message_id: str) -> str:
    return f"{author}/{message_id}"
