"""Find out who is asking."""

import hashlib

from participants.protocol.messages import require_signature
from participants.protocol.reads import READ_LIFETIME, parse_authorization
from pool.coordinator import Coordinator
from rules.book import fold
from rules.book.state import Role
from rules.calendar import utc_text
from rules.errors import RefusalError


def authenticate(coordinator: Coordinator, header: str | None, request: str, body: bytes) -> tuple[str, Role]:
    """The party that signed this very request, just now and for the first time."""
    read, signed = parse_authorization(header)
    with coordinator.viewing() as book:
        key = fold.signer(book, read.pool, read.author)
        role = book.parties[read.author].role
    require_signature(signed, read.author, key)
    if (read.request, read.body_sha256) != (request, hashlib.sha256(body).hexdigest()):
        raise RefusalError("bad-signature", "the signature is for another request")
    now = coordinator.clock()
    if not now - READ_LIFETIME <= read.sent <= now + READ_LIFETIME:
        raise RefusalError(
            "expired",
            f"the request is over a minute from the pool's time, {utc_text(now)}; check this machine's clock",
        )
    # In the store, so that neither a restart nor a second coordinator lets it through again.
    with coordinator.store.writing() as writer:
        fresh = writer.claim_nonce(read.author, read.id, now + 3 * READ_LIFETIME, now)
    if not fresh:
        raise RefusalError("replayed", "this signed request has been used; sign a new one")
    return read.author, role
