"""The first step: from a file's bytes to its text."""

import codecs
import gzip
import io
import sys
import zlib
from pathlib import Path

from participants.readers.errors import InputError

MAX_FILE_BYTES = 100 * 2**20
STDIN = Path("-")

_GZIP_MAGIC = b"\x1f\x8b"
_ZIP_MAGIC = b"PK\x03\x04"
# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKED_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def source_name(path: Path) -> str:
    return "standard input" if path == STDIN else str(path)


def read_text(path: Path, limit_bytes: int = MAX_FILE_BYTES) -> str:
    """The text of a file, or of standard input for `-`. The limit holds before and after unpacking."""
    source = source_name(path)
    content = _read_bytes(path, limit_bytes + 1)
    if content.startswith(_GZIP_MAGIC) and len(content) <= limit_bytes:
        content = _unpack(content, limit_bytes + 1, source)
    if len(content) > limit_bytes:
        raise InputError(
            f"{source} holds more than the limit of {limit_bytes:,} bytes; "
            "check that it is the right file, or split it"
        )
    if content.startswith(_ZIP_MAGIC):
        raise InputError(f"{source} is a zip archive or a workbook; unpack it, or save it as CSV")
    return _decode(content, source)


def _read_bytes(path: Path, count: int) -> bytes:
    try:
        if path == STDIN:
            return sys.stdin.buffer.read(count)
        with path.open("rb") as file:
            return file.read(count)
    except OSError as error:
        raise InputError(f"cannot read {source_name(path)}: {error.strerror}; check the path") from error


def _unpack(content: bytes, count: int, source: str) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            return file.read(count)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{source} is a damaged or unfinished gzip file; copy it again") from error


def _decode(content: bytes, source: str) -> str:
    for encoding in _likely_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text
    raise InputError(f"{source} is not text in a known encoding; save it as UTF-8")


def _likely_encodings(content: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKED_ENCODINGS.items():
        if content.startswith(mark):
            return (encoding,)
    # Without its mark, UTF-16 shows in the zero byte of its first, Latin, character.
    if 0 in content[:2]:
        return ("utf-16-be" if content[0] == 0 else "utf-16-le",)
    return ("utf-8", "cp1252")
