import json

import pytest
from msgspec.structs import replace

from ledger import envelope
from ledger.errors import FormatError
from ledger.keys import SigningKey


def test_the_signature_covers_type_and_payload_as_dsse_encodes_them(key):
    signed = envelope.sign("http://example.com/HelloWorld", b"hello world", key)
    assert signed.signatures[0].sig == key.sign(b"DSSEv1 29 http://example.com/HelloWorld 11 hello world")
    assert envelope.is_signed_by(signed, key.public)
    assert not envelope.is_signed_by(signed, SigningKey(bytes(32)).public)
    assert not envelope.is_signed_by(replace(signed, payload_type="other"), key.public)


def test_either_base64_alphabet_is_read(key):
    signed = envelope.sign("t", b"\xfb\xff\xfe\x00", key)
    standard = envelope.encode(signed)
    assert standard.startswith(b'{"payload":"+//+AA==","payloadType":"t","signatures":[{"keyid":"')
    url_safe = standard.translate(bytes.maketrans(b"+/", b"-_"), b"=")
    assert envelope.decode(standard) == envelope.decode(url_safe) == signed


@pytest.mark.parametrize(
    "change", [{"signatures": []}, {"signatures": [{"sig": ""}] * 2}, {"payload": "é"}, {"payloadType": 1}]
)
def test_a_malformed_envelope_is_refused(first_entry, change):
    with pytest.raises(FormatError):
        envelope.decode(json.dumps(json.loads(envelope.encode(first_entry.envelope)) | change).encode())
