"""Signed reads: an `Authorization` header that is good for one request, once, for a minute.

A read's id also says which version of the rules its agent knows. There it is signed, and a daemon that does
not look for it takes it as any other id, where it would refuse a new field.
"""

import base64
import re
import secrets
from datetime import datetime, timedelta
from typing import Annotated

import msgspec
from msgspec import Meta

from ledger import envelope, strict_json
from ledger.envelope import Envelope
from ledger.errors import FormatError
from ledger.keys import SigningKey
from participants.protocol.messages import MessageId, PoolId
from rules.errors import RefusalError
from rules.record import Name, Record, Time
from rules.rulebook.model import RULES_VERSION

READ_TYPE = "application/vnd.reservepool.read.v1+json"
SCHEME = "Reservepool"
READ_LIFETIME = timedelta(seconds=60)
MAX_HEADER_BYTES = 8192

_STATED_VERSION = re.compile(r"rules-([1-9][0-9]{0,3}):")


class Read(Record, frozen=True):
    pool: PoolId
    author: Name
    sent: Time
    id: MessageId
    # The method, a space, then path and query exactly as sent.
    request: Annotated[str, Meta(max_length=4096)]
    body_sha256: Annotated[str, Meta(max_length=64)]

    @property
    def rules_version(self) -> int:
        """An agent that does not say knows only the first."""
        return int(stated[1]) if (stated := _STATED_VERSION.match(self.id)) else 1


def authorization(
    pool: str, author: str, key: SigningKey, now: datetime, request: str, body_sha256: str
) -> str:
    read = Read(pool, author, now, f"rules-{RULES_VERSION}:{secrets.token_hex(16)}", request, body_sha256)
    signed = envelope.sign(READ_TYPE, msgspec.json.encode(read), key)
    return f"{SCHEME} {base64.b64encode(envelope.encode(signed)).decode()}"


def parse_authorization(header: str | None) -> tuple[Read, Envelope]:
    """The claim and its envelope, with the signature still unchecked."""
    scheme, _, token = (header or "").partition(" ")
    if scheme.lower() != SCHEME.lower() or len(token) > MAX_HEADER_BYTES:
        raise RefusalError("unsigned", f"this route needs a signed request: `Authorization: {SCHEME} ...`")
    try:
        signed = envelope.decode(base64.b64decode(token, validate=True))
        if signed.payload_type != READ_TYPE:
            raise FormatError(f"the payload type must be {READ_TYPE}")
        return strict_json.decode(signed.payload, Read), signed
    except (FormatError, ValueError) as error:
        raise RefusalError("unsigned", f"the Authorization header is not a signed read: {error}") from None
