"""The book as bytes, so that a restart need not replay the whole log.

A snapshot is derived and disposable. One that this version did not write, with this key and for
this very log, is ignored. So is one of a version 1 pool whose zone has other rules by now.
"""

import hashlib
import re
from copy import deepcopy
from functools import cache
from importlib.metadata import version
from typing import Any

import msgspec
import numpy as np

from ledger import keys
from ledger.keys import SigningKey
from rules.book.state import Book
from rules.zones import RECORDED_BEFORE, Offsets, offsets_in, tzinfo_of


def freeze(book: Book, root: bytes, key: SigningKey) -> bytes:
    state = msgspec.msgpack.encode((book, _machine_rules(book)), enc_hook=_from_array)
    return key.sign(_claim(state, root)) + state


def thaw(snapshot: bytes, root: bytes, public: bytes) -> Book | None:
    signature, state = snapshot[: keys.SIGNATURE_BYTES], memoryview(snapshot)[keys.SIGNATURE_BYTES :]
    if not keys.verify(public, _claim(state, root), signature):
        return None
    book, rules = msgspec.msgpack.decode(state, type=tuple[Book, Offsets | None], dec_hook=_to_array)
    return book if rules == _machine_rules(book) else None


def _machine_rules(book: Book) -> Offsets | None:
    if not isinstance(book.zone, str) or not book.time:
        return None
    return offsets_in(tzinfo_of(book.zone), book.time - RECORDED_BEFORE, book.time + RECORDED_BEFORE)


def copy_of(book: Book) -> Book:
    """Several times as fast as `deepcopy`, which is left for amounts that MessagePack cannot hold."""
    try:
        state = msgspec.msgpack.encode(book, enc_hook=_from_array)
    except OverflowError:
        return deepcopy(book)
    return msgspec.msgpack.decode(state, type=Book, dec_hook=_to_array)


def _claim(state: bytes | memoryview, root: bytes) -> bytes:
    return b"reservepool snapshot 2\0" + _layout() + root + hashlib.sha256(state).digest()


@cache
def _layout() -> bytes:
    # A function's address is in its description, and differs in every process.
    fields = re.sub(r" at 0x\w+", "", str(msgspec.inspect.type_info(Book)))
    return hashlib.sha256(f"{version('reservepool')} {fields}".encode()).digest()


def _from_array(value: Any) -> tuple[str, tuple[int, ...], bytes]:
    if not isinstance(value, np.ndarray):
        raise NotImplementedError(f"a snapshot cannot hold a {type(value).__name__}")
    return value.dtype.str, value.shape, value.tobytes()


def _to_array(kind: type, value: Any) -> Any:
    dtype, shape, data = value
    return np.frombuffer(data, dtype).reshape(shape).copy()
