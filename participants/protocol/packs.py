"""Many receipts or checkpoints in one file, each as a JSON string on a line of its own."""

import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import msgspec

from ledger import files

SUFFIX = ".pack"
MAX_PACK_BYTES = 256 * 2**20


def packed(texts: Iterable[str]) -> bytes:
    """It starts with a line end, which closes any line that a crash has left open."""
    return b"".join(b"\n" + msgspec.json.encode(text) for text in texts)


def append(path: Path, text: str, *, durable: bool) -> None:
    """In one write, so that several processes may add to one pack."""
    is_new = not path.exists()
    if is_new:
        files.make_folder(path.parent, durable=durable)
    with open(path, "ab", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(packed([text]))
        if durable:
            file.flush()
            os.fsync(file.fileno())
    if is_new and durable:
        files.sync_folder(path.parent)


def unpacked(path: Path) -> Iterator[str]:
    """Without any line that a crash cut short."""
    for line in files.read_limited(path, MAX_PACK_BYTES).splitlines():
        with suppress(msgspec.DecodeError, UnicodeDecodeError):
            yield msgspec.json.decode(line, type=str)
