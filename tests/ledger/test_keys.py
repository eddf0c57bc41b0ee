import json
import os

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from ledger import keys
from ledger.errors import FormatError, KeyFileError


def test_signatures_match_another_implementation(key):
    signature = Ed25519PrivateKey.from_private_bytes(bytes(range(32))).sign(b"data")
    assert key.sign(b"data") == signature
    assert keys.verify(key.public, b"data", signature)
    assert not keys.verify(key.public, b"date", signature)
    assert not keys.verify(key.public, b"ata", signature + b"d")


@pytest.mark.parametrize("public", [b"", bytes(31), bytes(32), b"\x01" + bytes(31)])
def test_short_and_small_order_keys_are_refused(public):
    with pytest.raises(FormatError):
        keys.check_public_key(public)
    assert not keys.verify(public, b"anything", b"\x01" + bytes(63))


def test_an_encrypted_key_opens_only_with_its_passphrase(tmp_path, key):
    path = tmp_path / "new" / "key"
    keys.save_key(path, key, "caf\u00e9")
    assert path.stat().st_mode & 0o777 == (0o666 if os.name == "nt" else 0o600)
    assert "AAECAwQF" not in path.read_text()
    assert keys.load_key(path, lambda: "cafe\u0301").public == key.public
    with pytest.raises(KeyFileError, match="wrong passphrase"):
        keys.load_key(path, lambda: "cafe")


def test_a_plain_key_asks_nothing_and_is_never_overwritten(tmp_path, key):
    keys.save_key(tmp_path / "key", key, None)
    with pytest.raises(KeyFileError, match="already exists"):
        keys.save_key(tmp_path / "key", keys.SigningKey.generate(), None)
    assert keys.load_key(tmp_path / "key", pytest.fail).public == key.public
    assert [path.name for path in tmp_path.iterdir()] == ["key"]


@pytest.mark.parametrize(
    ("change", "reason"),
    [({"version": 2}, "upgrade"), ({"seed": "A" * 43 + "="}, "damaged"), ({"seed": 1}, "not a private key")],
)
def test_a_damaged_or_newer_key_file_is_refused(tmp_path, key, change, reason):
    path = tmp_path / "key"
    keys.save_key(path, key, None)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(KeyFileError, match=reason):
        keys.load_key(path, pytest.fail)
