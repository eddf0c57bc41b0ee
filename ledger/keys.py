"""Ed25519 keys, and the file that holds a private one. A public key is its raw 32 bytes."""

import hashlib
import os
import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Self

import msgspec
from nacl import bindings
from nacl.exceptions import BadSignatureError

from ledger import strict_json
from ledger.errors import FormatError, KeyFileError
from ledger.files import read_limited, write_atomically

KEY_BYTES = 32
SIGNATURE_BYTES = 64
KEY_FILE_VERSION = 1
_MAX_KEY_FILE_BYTES = 4096


class SigningKey:
    """A private key."""

    def __init__(self, seed: bytes) -> None:
        if len(seed) != KEY_BYTES:
            raise FormatError(f"a private key has {KEY_BYTES} bytes, not {len(seed)}")
        public, self._secret = bindings.crypto_sign_seed_keypair(seed)
        self._seed = seed
        self.public: bytes = public

    @classmethod
    def generate(cls) -> Self:
        return cls(os.urandom(KEY_BYTES))

    def sign(self, data: bytes) -> bytes:
        return bindings.crypto_sign(data, self._secret)[:SIGNATURE_BYTES]


def verify(public: bytes, data: bytes, signature: bytes) -> bool:
    if len(public) != KEY_BYTES or len(signature) != SIGNATURE_BYTES:
        return False
    try:
        bindings.crypto_sign_open(signature + data, public)
    except BadSignatureError:
        return False
    return True


def check_public_key(public: bytes) -> None:
    """Refuse all but a real key: under a point of small order, one signature fits every message."""
    if len(public) != KEY_BYTES:
        raise FormatError(f"a public key has {KEY_BYTES} bytes, not {len(public)}")
    if not bindings.crypto_core_ed25519_is_valid_point(public):
        raise FormatError("the public key is of small order or not an Ed25519 key; generate a new one")


def fingerprint(public: bytes) -> str:
    return hashlib.sha256(public).hexdigest()[:16]


class _Encryption(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    salt: Annotated[bytes, msgspec.Meta(min_length=16, max_length=16)]
    nonce: Annotated[bytes, msgspec.Meta(min_length=12, max_length=12)]


class _Versioned(msgspec.Struct, frozen=True):
    version: int


class _KeyFile(_Versioned, frozen=True, forbid_unknown_fields=True):
    public: bytes
    encryption: _Encryption | None
    seed: bytes


def save_key(path: Path, key: SigningKey, passphrase: str | None) -> None:
    """Write a new file that only its owner can read, encrypted unless `passphrase` is None."""
    data = _file_bytes(path, key, passphrase)
    try:
        write_atomically(path, data, private=True, replace=False)
    except OSError as error:
        if os.path.lexists(path):
            raise KeyFileError(f"{path} already exists, and a key is never overwritten") from error
        raise KeyFileError(f"cannot write {path}: {error.strerror}") from error


def load_key(path: Path, passphrase: Callable[[], str]) -> SigningKey:
    """Read a key, asking for the passphrase only if the file is encrypted."""
    stored = _read_key_file(path)
    seed = _decrypt(stored, stored.encryption, passphrase()) if stored.encryption else stored.seed
    if seed is None:
        raise KeyFileError(f"wrong passphrase for {path}, or the file is damaged")
    if len(seed) != KEY_BYTES or (key := SigningKey(seed)).public != stored.public:
        raise KeyFileError(f"{path} is damaged: its private and public keys do not match; restore a backup")
    return key


def change_passphrase(paths: Sequence[Path], old: Callable[[], str], new: str | None) -> None:
    """Keep the keys, under a new passphrase or none. No file is written until all have opened.

    Each is replaced in one step. If a crash comes between two, the same call again finishes the work.
    """
    opened = {path.resolve(): _open_under_either(path, old, new) for path in paths}
    for path, data in {path: _file_bytes(path, key, new) for path, key in opened.items()}.items():
        try:
            write_atomically(path, data, private=True)
        except OSError as error:
            raise KeyFileError(
                f"cannot write {path}: {error.strerror}. It keeps its old passphrase; run this again"
            ) from error


def _open_under_either(path: Path, old: Callable[[], str], new: str | None) -> SigningKey:
    try:
        return load_key(path, old)
    except KeyFileError:
        if new is None:
            raise
        return load_key(path, lambda: new)


def _file_bytes(path: Path, key: SigningKey, passphrase: str | None) -> bytes:
    if passphrase == "":
        raise KeyFileError(f"an empty passphrase would not protect {path}; choose another")
    encryption, seed = None, key._seed
    if passphrase is not None:
        encryption = _Encryption(salt=os.urandom(16), nonce=os.urandom(12))
        seed = _encrypt(key, encryption, passphrase)
    return msgspec.json.encode(_KeyFile(KEY_FILE_VERSION, key.public, encryption, seed)) + b"\n"


def is_encrypted(path: Path) -> bool:
    return _read_key_file(path).encryption is not None


def _read_key_file(path: Path) -> _KeyFile:
    try:
        data = read_limited(path, _MAX_KEY_FILE_BYTES)
    except FormatError as error:
        raise KeyFileError(str(error)) from error
    try:
        version = strict_json.decode(data, _Versioned).version
        if version != KEY_FILE_VERSION:
            raise KeyFileError(f"{path} is a key file of version {version}; upgrade this program to read it")
        return strict_json.decode(data, _KeyFile)
    except FormatError as error:
        raise KeyFileError(f"{path} is not a private key file: {error}") from error


# `cryptography` is imported on use: a verifier never needs it, and start-up time matters.
def _encrypt(key: SigningKey, encryption: _Encryption, passphrase: str) -> bytes:
    from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

    cipher = ChaCha20Poly1305(_stretch(passphrase, encryption.salt))
    return cipher.encrypt(encryption.nonce, key._seed, key.public)


def _decrypt(stored: _KeyFile, encryption: _Encryption, passphrase: str) -> bytes | None:
    from cryptography.exceptions import InvalidTag
    from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

    cipher = ChaCha20Poly1305(_stretch(passphrase, encryption.salt))
    try:
        return cipher.decrypt(encryption.nonce, stored.seed, stored.public)
    except InvalidTag:
        return None


def _stretch(passphrase: str, salt: bytes) -> bytes:
    from cryptography.hazmat.primitives.kdf.scrypt import Scrypt

    # Keyboards differ in how they compose accents. The cost (64 MiB) is fixed by the file's version.
    typed = unicodedata.normalize("NFC", passphrase).encode(errors="surrogatepass")
    return Scrypt(salt=salt, length=32, n=2**16, r=8, p=1).derive(typed)
