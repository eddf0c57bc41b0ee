"""What each route does, once the caller is known and its query is parsed."""

import hashlib
from contextlib import suppress
from typing import Annotated, cast

import msgspec
from msgspec import Meta

from ledger import envelope, receipt, strict_json
from ledger.errors import FormatError
from participants.agent.connection import RefusedError
from participants.protocol.papers import Arrears, Papers
from participants.protocol.position import Position, Preview, Proposal
from participants.protocol.replies import (
    REFUSAL_TYPE,
    Accepted,
    AccountStatus,
    Advisory,
    Cosignatures,
    Cosigning,
    Deliveries,
    Estimate,
    Head,
    Refused,
    SignedRefusal,
    Status,
)
from participants.protocol.rulebooks import Rulebooks, rulebooks_of
from pool.coordination.coordinator import Coordinator, Verified
from pool.coordination.disclosure import disclose, sealed_days
from pool.coordination.duties import HeldUpError
from pool.coordination.papers import Office
from pool.coordination.position import position_of
from pool.coordination.preview import preview
from pool.coordination.status import account_of, advisory_for, deliveries_on, status_of
from pool.coordination.witnessing import answer_for, take_cosignature
from rules.book.dispatching import estimate
from rules.book.guards import require_plausible
from rules.errors import RefusalError
from rules.messages.message import BODIES, Stamp
from rules.messages.operation import Request, Run
from rules.record import MAX_KW, Day, Direction, Index, Record, Time

MAX_ESTIMATE_BLOCKS = 100
MAX_PAGE_ENTRIES = 1000
MAX_PAGE_BYTES = 4 * 1024 * 1024

# The key changed after it was checked. The coordinator signs nothing for those who are no party.
_UNAUTHENTICATED = ("bad-signature", "key-revoked", "key-expired")

Label = Annotated[str, Meta(max_length=64, pattern=r"^[^\x00]*$")]


class Call(msgspec.Struct, frozen=True):
    coordinator: Coordinator
    caller: str
    body: bytes
    # Who signed for the caller, if not its own key.
    delegate: str | None = None


class Submission(msgspec.Struct, frozen=True):
    coordinator: Coordinator
    message: Verified


class NoQuery(Record, frozen=True):
    pass


class CheckpointQuery(Record, frozen=True):
    known: Annotated[Index, Meta(description="The size of the last checkpoint that the caller saw")] = 0
    root: Annotated[Label, Meta(description="Its root in hex, which the signed answer repeats")] = ""
    nonce: Annotated[Label, Meta(description="Any text, which the signed answer repeats")] = ""


class EntriesQuery(Record, frozen=True):
    start: Index = 0
    stop: Annotated[Index, Meta(description="The first index left out")] = 2**53
    kind: Label = ""
    topic: Annotated[Label, Meta(description="An operating day, or for statements and payments a member")] = (
        ""
    )


class DayQuery(Record, frozen=True):
    day: Day


class EstimateQuery(Record, frozen=True):
    start: Time
    power_kw: Annotated[int, Meta(ge=1, le=MAX_KW)]
    blocks: Annotated[int, Meta(ge=1, le=MAX_ESTIMATE_BLOCKS)] = 4
    direction: Direction = "up"


def post_message(call: Submission, query: NoQuery) -> Accepted:
    """Record a signed message. The same one sent again gets the first receipt."""
    try:
        proof = call.coordinator.record(call.message)
    except RefusalError as refusal:
        if refusal.code in _UNAUTHENTICATED:
            raise
        raise _countersigned(call.coordinator, call.message.signed.payload, refusal) from None
    return Accepted(proof.index, receipt.encode(proof))


def get_status(call: Call, query: NoQuery) -> Status:
    """The rulebook in force, the next gate, and where each member stands."""
    return status_of(call.coordinator, call.caller)


def get_rulebooks(call: Call, query: NoQuery) -> Rulebooks:
    """The rulebook in force today, and any adopted for later days."""
    with call.coordinator.viewing() as book:
        return rulebooks_of(book, call.coordinator.now(book))


def get_account(call: Call, query: NoQuery) -> AccountStatus:
    """The caller's balance, open bills and unpaid statements."""
    with call.coordinator.viewing() as book:
        return account_of(book, call.caller)


def get_unpaid(call: Call, query: NoQuery) -> Arrears:
    """The caller's unpaid invoices and credit notes, and how far each is overdue."""
    return Arrears(Office(call.coordinator).unpaid(call.caller))


def get_papers(call: Call, query: DayQuery) -> Papers:
    """What goes with the caller's statement for a day's period: parties, terms, payments and workings."""
    require_plausible(query.day)
    return Office(call.coordinator).papers(call.caller, query.day)


def get_advisory(call: Call, query: DayQuery) -> Advisory:
    """The caller's allocation from its own forecast and substitutes for the others'."""
    with call.coordinator.viewing() as book:
        return advisory_for(book, call.caller, query.day, call.coordinator.now(book))


def get_estimate(call: Call, query: EstimateQuery) -> Estimate:
    """What a request would get if its blocks closed now. Nothing is recorded."""
    request = Request(query.start, query.blocks, query.direction, query.power_kw)
    with call.coordinator.viewing() as book:
        return Estimate(estimate(book, request, Stamp(book.size, call.coordinator.now(book), call.caller)))


def get_position(call: Call, query: NoQuery) -> Position:
    """The caller's requests, notices and cuts, and its reserve, shortfall and outlook around the present."""
    with suppress(HeldUpError):
        call.coordinator.catch_up()
    with call.coordinator.viewing() as book:
        return position_of(book, call.caller, call.coordinator.now(book))


def post_preview(call: Call, query: NoQuery) -> Preview:
    """What a request, notice or cut would do, and what it may cost. Nothing is recorded."""
    try:
        proposal = strict_json.decode(call.body, Proposal)
        run = cast(Run, msgspec.convert(proposal.body, BODIES[proposal.kind]))
    except (FormatError, msgspec.ValidationError) as error:
        raise RefusalError("malformed", str(error)) from None
    with call.coordinator.viewing() as book:
        return preview(book, run, Stamp(book.size, call.coordinator.now(book), call.caller))


def get_deliveries(call: Call, query: DayQuery) -> Deliveries:
    """What each dispatch of a day counts as having delivered, once its block has ended."""
    with call.coordinator.viewing() as book:
        return deliveries_on(book, query.day, call.coordinator.now(book))


def get_checkpoint(call: Call, query: CheckpointQuery) -> Head:
    """The latest checkpoint, and proof that it extends the one the caller knows."""
    return answer_for(call.coordinator, query.known, query.root, query.nonce)


def get_cosignatures(call: Call, query: NoQuery) -> Cosignatures:
    """Each member's latest cosigned checkpoint."""
    with call.coordinator.store.reading() as reader:
        return Cosignatures(tuple(each.note for each in reader.cosignatures()))


def post_cosignature(call: Call, query: NoQuery) -> Cosignatures:
    """Hand in a cosigned checkpoint. The reply is the one that is now kept for the caller."""
    try:
        note = strict_json.decode(call.body, Cosigning).note
    except FormatError as error:
        raise RefusalError("malformed", str(error)) from None
    return Cosignatures((take_cosignature(call.coordinator, call.caller, note, call.delegate).note,))


def get_entries(call: Call, query: EntriesQuery) -> bytes:
    """One page of the log, a line to an entry. Ask again from the last index plus one until it is empty."""
    with call.coordinator.viewing() as book:
        stop, sealed = min(query.stop, book.size), sealed_days(book)
    page = bytearray()
    with call.coordinator.store.reading() as reader:
        kinds, topics = ([label] if label else [] for label in (query.kind, query.topic))
        rows = reader.rows(query.start, stop, kinds=kinds, topics=topics, limit=MAX_PAGE_ENTRIES)
        for line in disclose(rows, sealed, call.caller):
            page += line + b"\n"
            if len(page) > MAX_PAGE_BYTES:
                break
    return bytes(page)


def _countersigned(coordinator: Coordinator, payload: bytes, refusal: RefusalError) -> RefusedError:
    with coordinator.viewing() as book:
        digest = hashlib.sha256(payload).hexdigest()
        statement = SignedRefusal(book.pool, coordinator.now(book), digest, refusal.code, str(refusal))
    signed = envelope.sign(REFUSAL_TYPE, msgspec.json.encode(statement), coordinator.key)
    return RefusedError(Refused(refusal.code, str(refusal), signed))
