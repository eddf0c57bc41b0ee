"""Who may use the desk. It signs with the member's key, and every site and user on the machine can reach its port.

1. A link is signed with that key for this one run of the desk. It works once, within ten minutes.
2. Its token is in the fragment, which a browser puts in no request, log or referrer.
3. The page trades it for a secret, which it never sends. It signs each request with it, for this run alone, and
   the desk signs each reply. So a program that takes over the port can neither act later nor pass for the desk.
4. The Host must be the desk's own address, so no DNS name reaches it. The Origin must be its own too.
5. A screen stays signed in when the desk starts again on the same port. The home keeps only the screen's name,
   from which it takes the member's key to derive the secret.
"""

import hashlib
import hmac
import logging
import secrets
from collections.abc import Callable, Mapping
from datetime import datetime
from http import HTTPStatus
from pathlib import Path
from typing import Literal, NamedTuple

from msgspec import Struct

from ledger import envelope
from ledger.errors import FormatError
from ledger.keys import SigningKey
from participants.agent.home import read_settings, write_settings
from participants.clock import Clock
from participants.protocol.passes import LINK_LIFETIME, Pass, read_pass, sign_pass

LINK_TYPE = "application/vnd.reservepool.desk-link.v1+json"
SCREEN_TYPE = "application/vnd.reservepool.desk-screen.v1"
MAX_SCREENS = 16

log = logging.getLogger(__name__)


class Address(Struct, frozen=True):
    """Where a desk runs. It is no secret."""

    format: Literal[1]
    url: str
    run: str

    def link(self, party: str, key: SigningKey, now: datetime) -> str:
        granted = Pass(party, now + LINK_LIFETIME, secrets.token_hex(8))
        return f"{self.url}/#{sign_pass(LINK_TYPE, self.run, granted, key)}"


class Screens(Struct, frozen=True):
    format: Literal[1]
    names: tuple[str, ...]


class Admitted(NamedTuple):
    """One request of a screen that is signed in."""

    secret: str
    signature: str

    def proof_of(self, reply: bytes) -> str:
        return _signature(self.secret, f"reply {self.signature}", reply)


class NotAdmittedError(Exception):
    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class Admission:
    """For the event loop's thread alone."""

    def __init__(
        self, url: str, own_key: Callable[[], SigningKey], wall_clock: Clock, screens_file: Path
    ) -> None:
        self.address = Address(1, url, secrets.token_hex(16))
        self._own_key, self._wall_clock, self._screens_file = own_key, wall_clock, screens_file
        self._spent: set[str] = set()
        # By each screen's name, the longest unused first.
        self._secrets = {name: self._secret_of(name) for name in _names_in(screens_file)}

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

    def sign_in(self, token: str) -> str:
        """Returns the new screen's secret."""
        try:
            link, signed = read_pass(LINK_TYPE, self.address.run, token)
        except FormatError:
            raise _signed_out("This link is not valid. It may have been cut short.") from None
        if not envelope.is_signed_by(signed, self._own_key().public):
            raise _signed_out("This link is not for this desk, or is from before it was started again.")
        if link.mark in self._spent:
            raise _signed_out(
                "This link has been used. If that was not you, stop the desk and start it with --sign-out."
            )
        if not link.expires - LINK_LIFETIME <= self._wall_clock() <= link.expires:
            raise _signed_out("This link has expired.")
        self._spent.add(link.mark)
        name = secrets.token_hex(16)
        self._secrets[name] = self._secret_of(name)
        if len(self._secrets) > MAX_SCREENS:
            del self._secrets[next(iter(self._secrets))]
        try:
            write_settings(self._screens_file, Screens(1, tuple(self._secrets)), private=True)
        except OSError as error:
            log.warning("this screen will need a new link after a restart: %s", error)
        return self._secrets[name]

    def admit(self, headers: Mapping[str, str], path: str, body: bytes) -> Admitted:
        nonce, _, given = headers.get("authorization", "").removeprefix("Desk ").partition(".")
        for name, secret in self._secrets.items():
            signature = _signature(secret, f"request {path} {nonce} {self.address.run}", body)
            if hmac.compare_digest(signature.encode(), given.encode()):
                self._secrets[name] = self._secrets.pop(name)
                return Admitted(secret, signature)
        raise _signed_out("This page is not signed in.")

    def _secret_of(self, name: str) -> str:
        """Ed25519 gives the same signature each time. Under another port or key, the secret is another."""
        signed = envelope.sign(f"{SCREEN_TYPE} {self.address.url}", name.encode(), self._own_key())
        return hashlib.sha256(signed.signatures[0].sig).hexdigest()


def _names_in(file: Path) -> tuple[str, ...]:
    try:
        return read_settings(file, Screens).names[-MAX_SCREENS:] if file.exists() else ()
    except FormatError as error:
        log.warning("every screen needs a new link: %s", error)
        return ()


def _signature(secret: str, heading: str, body: bytes) -> str:
    return hmac.new(secret.encode(), f"{heading}\n".encode() + body, "sha256").hexdigest()


def _signed_out(reason: str) -> NotAdmittedError:
    return NotAdmittedError(HTTPStatus.UNAUTHORIZED, reason)
