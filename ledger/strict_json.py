"""JSON that has one reading only, so that signer and verifier cannot disagree on what was signed."""

import json
import re
from functools import cache
from itertools import accumulate
from typing import Any, TypeVar

import msgspec

from ledger.errors import FormatError
from ledger.text import escaped

T = TypeVar("T")

MAX_DEPTH = 32
_MAX_REASON_CHARACTERS = 300
# The closing quote is optional so that an unfinished string is scanned once, not once per quote.
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_DEPTH_STEP = {ord("["): 1, ord("{"): 1, ord("]"): -1, ord("}"): -1}
_NOT_BRACKETS = bytes(byte for byte in range(256) if byte not in _DEPTH_STEP)

_decoder: Any = cache(msgspec.json.Decoder)


def decode(data: bytes | msgspec.Raw, type: type[T]) -> T:
    """Decode without coercion, refusing duplicate keys, deep nesting and invalid UTF-8.

    The inside of a `msgspec.Raw` field is sure to be checked only once it is itself decoded here.
    """
    data = bytes(data)
    try:
        value: T = _decoder(type).decode(data)
        # The encoder never repeats a key or nests beyond a record's type, so bytes that it reproduces are sound.
        reproduced = msgspec.json.encode(value) == data
        if not (reproduced and isinstance(value, msgspec.Struct)):
            _check_depth(data)
        if not reproduced:
            json.loads(data.decode(), object_pairs_hook=_check_keys, parse_int=str)
    except UnicodeError as error:
        raise FormatError(f"JSON is not valid UTF-8{_place_of_bad_byte(data)}") from error
    except (msgspec.MsgspecError, ValueError, OverflowError, RecursionError) as error:
        _check_depth(data)
        raise FormatError(_printable(str(error))) from error
    return value


def _check_depth(data: bytes) -> None:
    if len(data.translate(None, _NOT_BRACKETS)) <= MAX_DEPTH:
        return
    brackets = _STRING.sub(b"", data).translate(None, _NOT_BRACKETS)
    if max(accumulate(map(_DEPTH_STEP.__getitem__, brackets)), default=0) > MAX_DEPTH:
        raise FormatError(f"JSON is nested more than {MAX_DEPTH} deep")


def _check_keys(pairs: list[tuple[str, object]]) -> None:
    seen = set()
    for key, _ in pairs:
        if key in seen:
            raise ValueError(f"JSON object has the key `{key}` twice")
        seen.add(key)


def _place_of_bad_byte(data: bytes) -> str:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return f" (byte {error.start})"
    return ""


def _printable(reason: str) -> str:
    """A reason quotes the sender's text, which must not flood or steer a terminal."""
    if len(reason) > _MAX_REASON_CHARACTERS:
        half = _MAX_REASON_CHARACTERS // 2
        reason = f"{reason[:half]}...{reason[-half:]}"
    return escaped(reason)
