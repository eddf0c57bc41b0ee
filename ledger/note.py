"""C2SP signed notes: text, a blank line, and one line for each signature."""

import hashlib
import re
from collections.abc import Sequence
from typing import Self

import msgspec

from ledger import keys
from ledger.errors import FormatError, VerificationError
from ledger.text import check_unconverted, from_base64, to_base64

MAX_NOTE_BYTES = 1024 * 1024
MAX_SIGNATURES = 1000
_ED25519 = b"\x01"
KEY_ID_BYTES = 4
_NAME = r"[^\s+\x00-\x1f\ud800-\udfff]+"
_VERIFIER_KEY = re.compile(rf"({_NAME})\+([0-9a-fA-F]{{8}})\+(\S+)")
_SIGNATURE_LINE = re.compile(rf"— ({_NAME}) (\S+)")
_FORBIDDEN = re.compile(r"[\x00-\x09\x0b-\x1f\ud800-\udfff]")


class VerifierKey(msgspec.Struct, frozen=True):
    name: str
    public: bytes

    def __post_init__(self) -> None:
        if not re.fullmatch(_NAME, self.name):
            raise FormatError(f"{self.name!r} cannot name a key: use one word without a plus sign")

    @property
    def key_id(self) -> bytes:
        return hashlib.sha256(self.name.encode() + b"\n" + _ED25519 + self.public).digest()[:KEY_ID_BYTES]

    def encode(self) -> str:
        return f"{self.name}+{self.key_id.hex()}+{to_base64(_ED25519 + self.public)}"

    @classmethod
    def decode(cls, text: str) -> Self:
        """Read a key that may have passed through mail or an editor."""
        match = _VERIFIER_KEY.fullmatch(text.removeprefix("\ufeff").strip())
        if not match:
            raise FormatError("not a verifier key, which is one line of the form NAME+ID+KEY")
        material = from_base64(match[3], "the verifier key")
        if not material.startswith(_ED25519):
            raise FormatError("the verifier key is not an Ed25519 key for signing notes")
        keys.check_public_key(material[1:])
        key = cls(match[1], material[1:])
        if key.key_id != bytes.fromhex(match[2]):
            raise FormatError("the verifier key's id does not fit its name and key; copy it again")
        return key


class Signature(msgspec.Struct, frozen=True):
    """One signature line, by a key of any type."""

    name: str
    key_id: bytes
    value: bytes


class Note(msgspec.Struct, frozen=True):
    text: str
    signatures: tuple[Signature, ...]


def encode(note: Note) -> str:
    lines = (f"— {each.name} {to_base64(each.key_id + each.value)}\n" for each in note.signatures)
    return f"{note.text}\n{''.join(lines)}"


def parse(note: str) -> Note:
    """Split a note without verifying anything."""
    data = note.encode(errors="replace")
    if len(data) > MAX_NOTE_BYTES:
        raise FormatError(f"the signed note is over the limit of {MAX_NOTE_BYTES:,} bytes")
    check_unconverted(data.partition(b"\n")[0], "the signed note")
    _check_text(note)
    text, blank_line, signatures = note.rpartition("\n\n")
    lines = signatures.split("\n")[:-1]
    if not blank_line or not 1 <= len(lines) <= MAX_SIGNATURES:
        raise FormatError(f"a signed note ends with a blank line and 1 to {MAX_SIGNATURES} signature lines")
    return Note(text + "\n", tuple(map(_parse_signature, lines)))


def merged(notes: Sequence[str]) -> str:
    """The first note, with the signatures of all that have its text: the first by each key."""
    parsed = [parse(note) for note in notes]
    signatures: dict[tuple[str, bytes], Signature] = {}
    for signature in (each for note in parsed if note.text == parsed[0].text for each in note.signatures):
        signatures.setdefault((signature.name, signature.key_id), signature)
    return encode(Note(parsed[0].text, tuple(signatures.values())[:MAX_SIGNATURES]))


def sign(text: str, name: str, key: keys.SigningKey) -> str:
    _check_text(text)
    key_id = VerifierKey(name, key.public).key_id
    return encode(Note(text, (Signature(name, key_id, key.sign(text.encode())),)))


def verify(note: str, key: VerifierKey) -> str:
    """The text, if `key` signed it. Signatures by other keys are ignored."""
    parsed = parse(note)
    signer = (key.name, key.key_id)
    values = {each.value for each in parsed.signatures if (each.name, each.key_id) == signer}
    label = f"{key.name}+{key.key_id.hex()}"
    if not values:
        raise VerificationError(f"the note has no signature by the key {label}")
    if not all(keys.verify(key.public, parsed.text.encode(), value) for value in values):
        raise VerificationError(f"the signature by the key {label} does not fit the note's text")
    return parsed.text


def _check_text(text: str) -> None:
    if _FORBIDDEN.search(text):
        raise FormatError("a signed note is UTF-8 without control characters other than newline")
    if not text.endswith("\n"):
        raise FormatError("a signed note ends with a newline; this one may be cut short")


def _parse_signature(line: str) -> Signature:
    match = _SIGNATURE_LINE.fullmatch(line)
    if not match:
        raise FormatError("a note's signature line is an em dash, a key name and base64, with single spaces")
    data = from_base64(match[2], "a note's signature")
    if len(data) <= KEY_ID_BYTES:
        raise FormatError("a note's signature is too short")
    return Signature(match[1], data[:KEY_ID_BYTES], data[KEY_ID_BYTES:])
