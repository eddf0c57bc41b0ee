"""The two ends of a text file that may be a year long, and that its writer may be in the middle of."""

import codecs
import io
import os
import re
from pathlib import Path
from typing import BinaryIO, NamedTuple

from participants.readers.errors import InputError
from participants.readers.formats.unpack import MAX_FILE_BYTES, STDIN, read_bytes, source_name
from participants.readers.formats.writers import has_writer

# The start has the header, and either end may have the newest rows.
END_BYTES = 64 * 1024
# Of a file that is not a row to a line, and so must be read whole.
MAX_WHOLE_BYTES = 8 * 2**20

# Packed files and workbooks; XML; and JSON, unless its first line is a whole record.
_NOT_LINES = re.compile(
    rb"PK\x03\x04|\x1f\x8b|\xd0\xcf|[\s\xef\xbb\xbf]*(?:<|\[\s*[\[{]|\{(?![^\n]*\}\s*\n\{))"
)
_WIDE_NEWLINES = {codecs.BOM_UTF16_LE: b"\n\0", codecs.BOM_UTF16_BE: b"\0\n"}


class Ends(NamedTuple):
    # Whole lines without the file's middle, and what to call them.
    content: bytes
    source: str
    # Whether it is certain that no program was writing the file.
    is_closed: bool


def read_ends(path: Path) -> Ends | None:
    """None if the file's rows are not lines."""
    try:
        with io.BytesIO(read_bytes(path, MAX_FILE_BYTES)) if path == STDIN else path.open("rb") as file:
            return _ends(file, source_name(path), is_read_once=path == STDIN)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}; check the path") from error


def _ends(file: BinaryIO, source: str, *, is_read_once: bool) -> Ends | None:
    is_closed = not is_read_once and has_writer(file) is False
    head = file.read(2 * END_BYTES)
    if _NOT_LINES.match(head):
        if is_read_once:
            raise InputError("telemetry on standard input must have a row to a line; give it as a file")
        return None
    if len(head) < 2 * END_BYTES:
        return Ends(head, source, is_closed)
    newline = _WIDE_NEWLINES.get(head[:2], b"\n" if b"\n" in head else b"\r")
    file.seek((file.seek(0, os.SEEK_END) - END_BYTES) // 2 * 2)
    lines = head[:END_BYTES].rpartition(newline)[0], file.read(2 * END_BYTES).partition(newline)[2]
    return Ends(newline.join(lines), f"{source} without its middle", is_closed)
