"""Who may use the desk. It signs with the member's key, and every site and user on the machine can reach its port.

1. A link is signed with that key for this one run of the desk. It works once, within ten minutes.
2. Its token is in the fragment, which a browser puts in no request, log or referrer.
3. The page trades it for a session, and sends that in a header. A cookie would go to every port of loopback.
4. The Host must be the desk's own address, so no DNS name reaches it. The Origin must be its own too.
5. Each reply carries a second secret, so the page knows if another program has taken over the port.
"""

import hashlib
import secrets
from collections.abc import Callable, Mapping
from datetime import datetime
from http import HTTPStatus
from typing import Literal, NamedTuple

from msgspec import Struct

from ledger.envelope import is_signed_by
from ledger.errors import FormatError
from ledger.keys import SigningKey
from participants.clock import Clock
from participants.protocol.passes import LINK_LIFETIME, Pass, read_pass, sign_pass

LINK_TYPE = "application/vnd.reservepool.desk-link.v1+json"
MAX_SESSIONS = 16


class Address(Struct, frozen=True):
    """Where a desk runs. It is no secret."""

    format: Literal[1]
    url: str
    run: str

    def link(self, party: str, key: SigningKey, now: datetime) -> str:
        granted = Pass(party, now + LINK_LIFETIME, secrets.token_hex(8))
        return f"{self.url}/#{sign_pass(LINK_TYPE, self.run, granted, key)}"


class Session(NamedTuple):
    token: str
    proof: str


class NotAdmittedError(Exception):
    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class Admission:
    """For the event loop's thread alone."""

    def __init__(self, url: str, own_key: Callable[[], bytes], wall_clock: Clock) -> None:
        self.address = Address(1, url, secrets.token_hex(16))
        self._own_key, self._wall_clock = own_key, wall_clock
        self._spent: set[str] = set()
        # By the hash of each session's token, the longest unused first.
        self._proofs: dict[bytes, str] = {}

    def require_own_host(self, headers: Mapping[str, str]) -> None:
        if f"http://{headers.get('host')}" != self.address.url:
            raise NotAdmittedError(
                HTTPStatus.MISDIRECTED_REQUEST, "The desk answers only at the address in its link."
            )

    def require_own_page(self, headers: Mapping[str, str]) -> None:
        if (
            headers.get("origin") != self.address.url
            or headers.get("sec-fetch-site", "same-origin") != "same-origin"
        ):
            raise NotAdmittedError(HTTPStatus.FORBIDDEN, "The desk answers only its own page.")

    def open_session(self, token: str) -> Session:
        try:
            link, signed = read_pass(LINK_TYPE, self.address.run, token)
        except FormatError:
            raise _signed_out("This link is not valid. It may have been cut short.") from None
        if not is_signed_by(signed, self._own_key()):
            raise _signed_out("This link is not for this desk, or is from before it was started again.")
        if link.mark in self._spent:
            raise _signed_out(
                "This link has been used. If that was not you, stop the desk: that signs everyone out."
            )
        if not link.expires - LINK_LIFETIME <= self._wall_clock() <= link.expires:
            raise _signed_out("This link has expired.")
        self._spent.add(link.mark)
        session = Session(secrets.token_urlsafe(32), secrets.token_urlsafe(32))
        self._proofs[_hashed(session.token)] = session.proof
        if len(self._proofs) > MAX_SESSIONS:
            del self._proofs[next(iter(self._proofs))]
        return session

    def proof_for(self, headers: Mapping[str, str]) -> str:
        hashed = _hashed(headers.get("authorization", "").removeprefix("Bearer "))
        if hashed not in self._proofs:
            raise _signed_out("This page is not signed in.")
        self._proofs[hashed] = self._proofs.pop(hashed)
        return self._proofs[hashed]


def _hashed(token: str) -> bytes:
    return hashlib.sha256(token.encode()).digest()


def _signed_out(reason: str) -> NotAdmittedError:
    return NotAdmittedError(HTTPStatus.UNAUTHORIZED, reason)
