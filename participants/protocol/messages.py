"""Messages as DSSE envelopes."""

from typing import Annotated

import msgspec
from msgspec import UNSET, Meta, UnsetType

from ledger import envelope, keys, strict_json
from ledger.envelope import Envelope
from ledger.errors import FormatError
from ledger.keys import SigningKey
from rules.errors import RefusalError
from rules.messages.governance import Succession
from rules.messages.message import BODIES, Message, id_within_author, signer_text
from rules.record import Name, Record, Time

MESSAGE_TYPE = "application/vnd.reservepool.message.v1+json"

PoolId = Annotated[str, Meta(min_length=1, max_length=128)]
MessageId = Annotated[str, Meta(pattern=r"^[A-Za-z0-9._:-]{1,64}\Z")]


class Payload(Record, frozen=True):
    pool: PoolId
    kind: Name
    author: Name
    sent: Time
    id: MessageId
    body: msgspec.Raw
    # Left out unless a delegate signs for the author.
    delegate: Name | UnsetType = UNSET

    @property
    def signing_delegate(self) -> str | None:
        return self.delegate or None

    @property
    def id_within_author(self) -> str:
        return id_within_author(self.signing_delegate, self.id)


def sign_message(message: Message, key: SigningKey) -> Envelope:
    body = msgspec.Raw(msgspec.json.encode(message.body))
    payload = Payload(
        message.pool, message.kind, message.author, message.sent, message.id, body, message.delegate or UNSET
    )
    return envelope.sign(MESSAGE_TYPE, msgspec.json.encode(payload), key)


def read_payload(signed: Envelope) -> Payload:
    """Who claims to have sent this, with the body still unread."""
    if signed.payload_type != MESSAGE_TYPE:
        raise RefusalError("malformed", f"the payload type must be {MESSAGE_TYPE}")
    try:
        return strict_json.decode(signed.payload, Payload)
    except FormatError as error:
        raise RefusalError("malformed", f"the payload is not a message: {error}") from None


def read_body(payload: Payload) -> Message:
    if payload.kind not in BODIES:
        raise RefusalError("unknown-kind", f"{payload.kind!r} is not a kind of message")
    try:
        body = strict_json.decode(payload.body, BODIES[payload.kind])
        for key in keys_in(body):
            keys.check_public_key(key)
    except FormatError as error:
        raise RefusalError("bad-value", f"the {payload.kind} is not valid: {error}") from None
    return Message(payload.pool, payload.author, payload.id, payload.sent, body, payload.signing_delegate)


def keys_in(body: Record) -> list[bytes]:
    keyed = body.nomination if isinstance(body, Succession) else body
    return [getattr(keyed, field) for field in keyed.__struct_fields__ if field.endswith("key")]


def read_message(signed: Envelope) -> Message:
    """Parse without checking the signature."""
    return read_body(read_payload(signed))


def require_signature(signed: Envelope, author: str, key: bytes, delegate: str | None = None) -> None:
    if not envelope.is_signed_by(signed, key):
        signer = signer_text(author, delegate)
        raise RefusalError("bad-signature", f"the signature is not by the key that the pool has for {signer}")
