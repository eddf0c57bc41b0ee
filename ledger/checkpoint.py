"""C2SP checkpoints: a log's signed word on its size and root."""

import msgspec

from ledger import note as notes
from ledger.errors import FormatError, VerificationError
from ledger.keys import SigningKey
from ledger.text import parse_count, parse_hash, to_base64


class Checkpoint(msgspec.Struct, frozen=True):
    origin: str
    size: int
    root: bytes


def sign(checkpoint: Checkpoint, key: SigningKey) -> str:
    text = f"{checkpoint.origin}\n{checkpoint.size}\n{to_base64(checkpoint.root)}\n"
    return notes.sign(text, checkpoint.origin, key)


def parse(note: str) -> Checkpoint:
    """What a note claims, with no signature checked."""
    return _parse_text(notes.parse(note).text)


def verify(note: str, key: notes.VerifierKey) -> Checkpoint:
    checkpoint = _parse_text(notes.verify(note, key))
    if checkpoint.origin != key.name:
        raise VerificationError(f"the checkpoint is of the log {checkpoint.origin!r}, not {key.name!r}")
    return checkpoint


def _parse_text(text: str) -> Checkpoint:
    lines = text.split("\n")[:-1]
    if len(lines) < 3 or not all(lines):
        raise FormatError("a checkpoint has an origin, a size and a root, each on a line, and no empty line")
    origin, size, root, *_extensions = lines
    return Checkpoint(
        origin, parse_count(size, "the checkpoint's size"), parse_hash(root, "the checkpoint's root")
    )
