"""C2SP cosignatures (Ed25519): a witness's dated word that a checkpoint extends all that it saw before."""

import hashlib
from collections.abc import Iterable
from datetime import UTC, datetime

from ledger import keys
from ledger import note as notes
from ledger.errors import VerificationError
from ledger.note import KEY_ID_BYTES, Note, Signature
from ledger.text import to_base64

_COSIGNATURE_V1 = b"\x04"
_TIME_BYTES = 8
_LAST_TIME_UNIX_S = int(datetime(9999, 1, 1, tzinfo=UTC).timestamp())


def cosign(note: str, name: str, key: keys.SigningKey, time: datetime) -> str:
    """The note with one more signature line."""
    parsed, time_unix_s = notes.parse(note), int(time.timestamp())
    value = time_unix_s.to_bytes(_TIME_BYTES) + key.sign(_signed_bytes(parsed.text, time_unix_s))
    return notes.encode(
        Note(parsed.text, (*parsed.signatures, Signature(name, _key_id(name, key.public), value)))
    )


def verify(note: str, name: str, *publics: bytes) -> datetime:
    """When this witness cosigned the note, with any of its keys."""
    parsed = notes.parse(note)
    public = key_used(parsed, name, publics) or publics[0]
    value = line_by(parsed, name, public).value
    time_unix_s = int.from_bytes(value[:_TIME_BYTES])
    if time_unix_s > _LAST_TIME_UNIX_S or not keys.verify(
        public, _signed_bytes(parsed.text, time_unix_s), value[_TIME_BYTES:]
    ):
        raise VerificationError(f"the cosignature by {name} does not fit the checkpoint")
    return datetime.fromtimestamp(time_unix_s, UTC)


def key_used(note: Note, name: str, publics: Iterable[bytes]) -> bytes | None:
    """The first of a witness's keys that a line of the note names. Nothing is verified."""
    named = {each.key_id for each in note.signatures if each.name == name}
    return next((public for public in publics if _key_id(name, public) in named), None)


def line_by(note: Note, name: str, public: bytes) -> Signature:
    for each in note.signatures:
        if (each.name, each.key_id) == (name, _key_id(name, public)):
            return each
    raise VerificationError(f"the checkpoint has no cosignature by the key of {name}")


def verifier_key(name: str, public: bytes) -> str:
    """The witness's key as other checkers take it."""
    return f"{name}+{_key_id(name, public).hex()}+{to_base64(_COSIGNATURE_V1 + public)}"


def _key_id(name: str, public: bytes) -> bytes:
    return hashlib.sha256(name.encode() + b"\n" + _COSIGNATURE_V1 + public).digest()[:KEY_ID_BYTES]


def _signed_bytes(text: str, time_unix_s: int) -> bytes:
    return f"cosignature/v1\ntime {time_unix_s}\n{text}".encode()
