"""Numbers and bytes as the C2SP text formats write them, each with one spelling only."""

import base64
import re

from ledger.errors import FormatError
from ledger.merkle import HASH_BYTES

_DECIMAL = re.compile(r"0|[1-9][0-9]{0,19}")


def to_base64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def from_base64(text: str, what: str) -> bytes:
    try:
        data = base64.b64decode(text, validate=True)
    except ValueError as error:
        raise FormatError(f"{what} is not base64") from error
    if to_base64(data) != text:
        raise FormatError(f"{what} is not canonical base64")
    return data


def parse_hash(text: str, what: str) -> bytes:
    data = from_base64(text, what)
    if len(data) != HASH_BYTES:
        raise FormatError(f"{what} has {len(data)} bytes, not {HASH_BYTES}")
    return data


def parse_count(text: str, what: str) -> int:
    if not _DECIMAL.fullmatch(text) or int(text) >= 2**64:
        raise FormatError(f"{what} is not a decimal number below 2^64 without leading zeros")
    return int(text)


def check_unconverted(first_line: bytes, what: str) -> None:
    """Name the two changes that a transfer through Windows makes to signed text."""
    remedy = "copy the original again in binary mode, or inside a zip file"
    if first_line.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")):
        raise FormatError(f"{what} starts with a byte-order mark (BOM), as Windows editors add; {remedy}")
    if first_line.endswith(b"\r"):
        raise FormatError(f"{what} has CRLF line ends, as a Windows transfer leaves; {remedy}")


def escaped(text: str) -> str:
    """With what is not printable spelt out, so that it can neither steer a terminal nor forge a line."""
    return (
        text
        if text.isprintable()
        else "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
    )
