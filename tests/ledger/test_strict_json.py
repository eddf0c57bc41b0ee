import json
from contextlib import suppress
from typing import Any

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledger import strict_json
from ledger.errors import FormatError


class Reading(msgspec.Struct):
    kw: int


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b'{"kw":1,"kw":2}', "`kw` twice"),
        (b'{"kw":1,"k\\u0077":1}', "`kw` twice"),
        (b'{"kw":1,"x":{"a":1,"a":1}}', "`a` twice"),
        (b'{"kw":true}', r"\$\.kw"),
        (b'{"kw":"5"}', r"\$\.kw"),
        (b'{"kw":5.0}', r"\$\.kw"),
        (b'{"kw":NaN}', "byte 6"),
        (b'{"kw":1,"x":"\xff"}', "UTF-8 .byte 13"),
        (b'{"kw":1}x', "trailing"),
        (b"", "truncated"),
        pytest.param(b"[" * 100_000, "nested", id="deep"),
    ],
)
def test_ambiguous_json_is_refused_with_its_place(data, reason):
    with pytest.raises(FormatError, match=reason):
        strict_json.decode(data, Reading)


def test_the_depth_limit_is_exact_and_ignores_strings():
    assert strict_json.decode(b"[" * 32 + b'"\\"[[[["' + b"]" * 32, Any)
    with pytest.raises(FormatError, match="nested"):
        strict_json.decode(b"[" * 33 + b"]" * 33, Any)


def test_a_raw_field_is_checked_when_it_is_decoded():
    raw = strict_json.decode(b'[{"kw":1,"kw":2}]', list[msgspec.Raw])[0]
    with pytest.raises(FormatError, match="twice"):
        strict_json.decode(raw, Reading)


def test_a_reason_is_short_and_printable():
    name = b'"\\u001b' + b"x" * 5000 + b'"'
    with pytest.raises(FormatError) as caught:
        strict_json.decode(b"{%b:1,%b:2}" % (name, name), Any)
    assert str(caught.value).isprintable() and len(str(caught.value)) < 400


@given(st.lists(st.sampled_from([*(bytes([b]) for b in b'{}[]",:\\1e-\xff '), b'"a"', b"\\ud800"])))
def test_whatever_is_accepted_means_the_same_to_another_parser(parts):
    with suppress(FormatError):
        assert strict_json.decode(b"".join(parts), Any) == json.loads(b"".join(parts))
