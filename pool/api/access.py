"""Find out who is asking. A party whose signature fits gets this far without a lock or a write."""

import hashlib

import msgspec

from ledger import envelope
from ledger.envelope import Envelope
from ledger.errors import FormatError
from participants.protocol.messages import require_signature
from participants.protocol.reads import READ_LIFETIME, Read, parse_authorization
from pool.coordination.coordinator import Coordinator, Verified
from pool.daemon.clock import GuardedClock
from rules.book import fold
from rules.book.state import Role
from rules.calendar import utc_text
from rules.errors import RefusalError


class VerifiedRead(msgspec.Struct, frozen=True):
    """A fresh request whose signature fitted its signer's key a moment ago. It may have been used before."""

    signed: Envelope
    read: Read
    role: Role
    key: bytes
    delegate: str | None


Credential = Verified | VerifiedRead


def verify_message(coordinator: Coordinator, body: bytes) -> Verified:
    try:
        return coordinator.verify(envelope.decode(body))
    except FormatError as error:
        raise RefusalError("malformed", str(error)) from None


def verify_read(coordinator: Coordinator, header: str | None, request: str, body: bytes) -> VerifiedRead:
    read, signed = parse_authorization(header)
    delegate = coordinator.delegate_with(read.author, signed.signatures[0].keyid)
    role, key = coordinator.authenticate(signed, read.pool, read.author, delegate)
    if (read.request, read.body_sha256) != (request, hashlib.sha256(body).hexdigest()):
        raise RefusalError("bad-signature", "the signature is for another request")
    # The administrator's commands run on this machine, and so share its clock.
    if (
        role != "administrator"
        and isinstance(coordinator.clock, GuardedClock)
        and (delegate is None or coordinator.is_witness(read.author, delegate))
    ):
        coordinator.clock.compare(read.author, read.sent)
    _require_fresh(coordinator, read)
    return VerifiedRead(signed, read, role, key, delegate)


def spend_read(coordinator: Coordinator, verified: VerifiedRead) -> None:
    """Let a read through once only, while its key is still its signer's and its agent knows the rules."""
    read = verified.read
    with coordinator.viewing() as book:
        key = fold.signer(book, read.pool, read.author, verified.delegate, coordinator.now(book))
        first_version = book.adoptions[0].rulebook.version
        version = book.rulebook_on(book.first_open_day(coordinator.now(book))).version
    if key != verified.key:
        require_signature(verified.signed, read.author, key, verified.delegate)
    # In the store, so that neither a restart nor a second coordinator lets it through again.
    with coordinator.store.writing() as writer:
        # Again, or a request that waited long enough for its turn would outlive the record of its id.
        _require_fresh(coordinator, read)
        now = coordinator.clock()
        unused = writer.claim_nonce(read.author, read.id, now + 3 * READ_LIFETIME, now)
        if unused:
            writer.note_agent_version(read.author, read.rules_version)
    if not unused:
        raise RefusalError("replayed", "this signed request has been used; sign a new one")
    # A pool that began under later rules never had such an agent, so its readers need not state a version.
    if first_version <= read.rules_version < version:
        raise RefusalError(
            "old-agent",
            f"the pool has moved to version {version} of the rules, which this agent does not know; install the "
            "current release of reservepool and run this again, with the same home and key. "
            f"A program of your own must begin each read's id with `rules-{version}:`",
        )


def _require_fresh(coordinator: Coordinator, read: Read) -> None:
    now = coordinator.clock()
    if not now - READ_LIFETIME <= read.sent <= now + READ_LIFETIME:
        raise RefusalError(
            "expired",
            f"the request is over a minute from the pool's time, {utc_text(now)}; check this machine's clock",
        )
