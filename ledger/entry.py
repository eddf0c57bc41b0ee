"""Entries, whose exact bytes are the leaves of the log, and the stubs that stand in for sealed ones."""

import re
from datetime import UTC, date, datetime
from typing import Annotated

import msgspec

from ledger import strict_json
from ledger.envelope import Envelope
from ledger.errors import FormatError
from ledger.merkle import HASH_BYTES, leaf_hash

MAX_ENTRY_BYTES = 60 * 1024 * 1024
_TIME = re.compile(r"\d{4}-\d\d-\d\dT([01]\d|2[0-3]):\d\d:\d\dZ", re.ASCII)


class Entry(msgspec.Struct, frozen=True):
    index: int
    time: datetime
    envelope: Envelope


class Seal(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    day: date
    leaf_hash: Annotated[bytes, msgspec.Meta(min_length=HASH_BYTES, max_length=HASH_BYTES)]


class Stub(msgspec.Struct, frozen=True):
    index: int
    time: datetime
    sealed: Seal


class _Line(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    index: Annotated[int, msgspec.Meta(ge=0, le=2**63 - 1)]
    time: str
    envelope: Envelope | msgspec.UnsetType = msgspec.UNSET
    sealed: Seal | msgspec.UnsetType = msgspec.UNSET


def encode(entry: Entry | Stub) -> bytes:
    """One line without its newline. A time is never rounded here: it must be recorded as it was used."""
    if entry.time.utcoffset() is None or entry.time.microsecond:
        raise FormatError(f"an entry's time needs a zone and whole seconds, unlike {entry.time}")
    line = msgspec.json.encode(msgspec.structs.replace(entry, time=entry.time.astimezone(UTC)))
    _check_length(line)
    return line


def decode(line: bytes) -> Entry | Stub:
    _check_length(line)
    fields = strict_json.decode(line, _Line)
    time = _parse_time(fields.time)
    if fields.envelope is not msgspec.UNSET and fields.sealed is msgspec.UNSET:
        return Entry(fields.index, time, fields.envelope)
    if fields.sealed is not msgspec.UNSET and fields.envelope is msgspec.UNSET:
        return Stub(fields.index, time, fields.sealed)
    raise FormatError("an entry has exactly one of `envelope` and `sealed`")


def hash_in_tree(line: bytes, decoded: Entry | Stub) -> bytes:
    return decoded.sealed.leaf_hash if isinstance(decoded, Stub) else leaf_hash(line)


def _check_length(line: bytes) -> None:
    if len(line) > MAX_ENTRY_BYTES:
        raise FormatError(f"an entry of {len(line):,} bytes is over the limit of {MAX_ENTRY_BYTES:,}")


def _parse_time(text: str) -> datetime:
    if not _TIME.fullmatch(text):
        raise FormatError("an entry's `time` is written like 2020-03-29T01:00:00Z")
    try:
        return datetime.fromisoformat(text)
    except ValueError as error:
        raise FormatError(f"an entry's `time` does not exist: {text}") from error
