"""Who is looking. A session lasts only as long as the key that opened it may still sign for its party."""

from contextlib import suppress
from datetime import datetime, timedelta
from http import HTTPStatus
from typing import NamedTuple

from ledger.envelope import is_signed_by
from ledger.errors import FormatError
from ledger.keys import fingerprint
from participants.protocol.passes import LINK_LIFETIME, LINK_TYPE, SESSION_TYPE, Pass, read_pass, sign_pass
from participants.protocol.reads import READ_LIFETIME
from pool.console.visit import NoPageError
from pool.coordination.coordinator import Coordinator
from rules.book import fold
from rules.book.state import Role
from rules.errors import RefusalError

SESSION_LIFETIME = timedelta(hours=12)


class Viewer(NamedTuple):
    party: str
    role: Role
    delegate: str | None


def checked_link(coordinator: Coordinator, pool: str, token: str, now: datetime) -> tuple[Pass, bytes]:
    """The link and the key that signed it."""
    try:
        link, signed = read_pass(LINK_TYPE, pool, token)
        role, key = coordinator.authenticate(signed, pool, link.party, link.delegate or None)
    except (FormatError, RefusalError):
        raise _signed_out(
            "This link is not valid. It may have been cut short, or made with a key that this pool does not accept."
        ) from None
    if role == "coordinator":
        raise _signed_out("The coordinator's key does not sign in.")
    if not now <= link.expires <= now + LINK_LIFETIME + READ_LIFETIME:
        raise _signed_out("This link has expired, or was made under a wrong clock.")
    return link, key


def open_session(coordinator: Coordinator, pool: str, link: Pass, key: bytes, now: datetime) -> str:
    """Spend a checked link, and return the session's cookie."""
    with coordinator.store.writing() as writer:
        unused = writer.claim_nonce(
            link.party, f"link {fingerprint(link.mark.encode())}", link.expires + READ_LIFETIME, now
        )
    if not unused:
        raise _signed_out("This link has been used. Each one works once.")
    return sign_pass(
        SESSION_TYPE,
        pool,
        Pass(link.party, now + SESSION_LIFETIME, fingerprint(key), link.delegate),
        coordinator.key,
    )


def viewer(coordinator: Coordinator, pool: str, cookie: str, now: datetime) -> Viewer:
    try:
        session, signed = read_pass(SESSION_TYPE, pool, cookie)
    except FormatError:
        raise _signed_out("You are not signed in.") from None
    if is_signed_by(signed, coordinator.key.public) and now < session.expires:
        party, delegate = session.party, session.delegate or None
        with coordinator.viewing() as book, suppress(RefusalError):
            if fingerprint(fold.signer(book, pool, party, delegate, coordinator.now(book))) == session.mark:
                return Viewer(party, book.parties[party].role, delegate)
    raise _signed_out("Your session has ended.")


def _signed_out(reason: str) -> NoPageError:
    return NoPageError(HTTPStatus.UNAUTHORIZED, reason)
