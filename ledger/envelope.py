"""DSSE envelopes with exactly one Ed25519 signature."""

import base64

import msgspec

from ledger import keys, strict_json
from ledger.errors import FormatError


class Signature(msgspec.Struct, frozen=True, kw_only=True):
    keyid: str = ""  # A hint only: it is not signed, so nothing may depend on it.
    sig: bytes


class Envelope(msgspec.Struct, frozen=True, rename="camel"):
    payload: bytes
    payload_type: str
    signatures: tuple[Signature]


# As received: DSSE lets a sender use either base64 alphabet, and add fields to be ignored.
class _ReceivedSignature(msgspec.Struct, frozen=True, kw_only=True):
    keyid: str | None = None
    sig: str


class _Received(msgspec.Struct, frozen=True, rename="camel"):
    payload: str
    payload_type: str
    signatures: tuple[_ReceivedSignature]


def sign(payload_type: str, payload: bytes, key: keys.SigningKey) -> Envelope:
    sig = key.sign(_signed_bytes(payload_type, payload))
    return Envelope(payload, payload_type, (Signature(keyid=keys.fingerprint(key.public), sig=sig),))


def is_signed_by(envelope: Envelope, public: bytes) -> bool:
    signed = _signed_bytes(envelope.payload_type, envelope.payload)
    return keys.verify(public, signed, envelope.signatures[0].sig)


def encode(envelope: Envelope) -> bytes:
    return msgspec.json.encode(envelope)


def decode(data: bytes) -> Envelope:
    try:
        received = strict_json.decode(data, _Received)
    except FormatError as error:
        raise FormatError(f"not a DSSE envelope with one signature: {error}") from error
    (only,) = received.signatures
    signature = Signature(keyid=only.keyid or "", sig=_from_either_base64(only.sig, "sig"))
    return Envelope(_from_either_base64(received.payload, "payload"), received.payload_type, (signature,))


def _signed_bytes(payload_type: str, payload: bytes) -> bytes:
    """DSSE's pre-authentication encoding."""
    encoded_type = payload_type.encode()
    return b"DSSEv1 %d %b %d %b" % (len(encoded_type), encoded_type, len(payload), payload)


def _from_either_base64(text: str, field: str) -> bytes:
    try:
        standard = text.replace("-", "+").replace("_", "/")
        return base64.b64decode(standard + "=" * (-len(text) % 4), validate=True)
    except ValueError as error:
        raise FormatError(f"the envelope's `{field}` is not base64") from error
