"""Passes to the console. A party signs its own sign-in link; the coordinator signs the session."""

import base64
import secrets
from datetime import datetime, timedelta

import msgspec
from msgspec import UNSET, UnsetType

from ledger import envelope, strict_json
from ledger.envelope import Envelope, Signature
from ledger.errors import FormatError
from ledger.keys import SIGNATURE_BYTES, SigningKey
from rules.record import Name, Record, Time

LINK_TYPE = "application/vnd.reservepool.link.v1+json"
SESSION_TYPE = "application/vnd.reservepool.session.v1+json"
LINK_LIFETIME = timedelta(minutes=10)
SIGN_IN_PATH = "/console/sign-in"
MAX_TOKEN_CHARACTERS = 1024


class Pass(Record, frozen=True):
    party: Name
    expires: Time
    # In a link, a nonce. In a session, the fingerprint of the key that signed in.
    mark: Name
    delegate: Name | UnsetType = UNSET


def sign_in_link(
    url: str, pool: str, party: str, key: SigningKey, now: datetime, delegate: str | None = None
) -> str:
    link = Pass(party, now + LINK_LIFETIME, secrets.token_hex(8), delegate or UNSET)
    token = sign_pass(LINK_TYPE, pool, link, key)
    return f"{url.rstrip('/')}{SIGN_IN_PATH}?token={token}"


def sign_pass(kind: str, pool: str, granted: Pass, key: SigningKey) -> str:
    payload = msgspec.json.encode(granted)
    signature = envelope.sign(f"{kind} {pool}", payload, key).signatures[0].sig
    return base64.urlsafe_b64encode(signature + payload).decode().rstrip("=")


def read_pass(kind: str, pool: str, token: str) -> tuple[Pass, Envelope]:
    """With the signature still unchecked."""
    try:
        data = base64.urlsafe_b64decode(f"{token[:MAX_TOKEN_CHARACTERS]}===")
    except ValueError:
        raise FormatError("not a pass") from None
    signature, payload = data[:SIGNATURE_BYTES], data[SIGNATURE_BYTES:]
    return strict_json.decode(payload, Pass), Envelope(payload, f"{kind} {pool}", (Signature(sig=signature),))
