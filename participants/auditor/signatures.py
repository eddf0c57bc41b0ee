"""Check a bundle's signatures on a second core, ahead of the replay.

For each line the checker says which key fits it. It knows nothing of who may use that key, and the replay
checks for itself whatever the checker has not vouched for. So it changes no result, only the time taken.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ledger import entry
from ledger.bundle import ENTRIES_FILE, Bundle, open_bundle
from ledger.envelope import is_signed_by
from ledger.errors import FormatError
from ledger.keys import KEY_BYTES, fingerprint
from ledger.merkle import HASH_BYTES, leaf_hash
from participants.protocol.messages import keys_in, read_message
from rules.errors import RefusalError

# Below this, starting a process takes longer than it saves.
LEAST_BUNDLE_BYTES = 8 * 1024 * 1024

# Given each line's leaf hash in turn: a key that fits that very line, or None.
Vouching = Callable[[bytes], bytes | None]

_KINDS_WITH_KEYS = (
    b'"charter"',
    b'"enrolment"',
    b'"auditor"',
    b'"key-change"',
    b'"delegation"',
    b'"succession"',
)
_HEADER_BYTES = 256


def vouch_for_nothing(hashed: bytes) -> None:
    return None


@contextmanager
def checking_ahead(bundle: Bundle) -> Iterator[Vouching]:
    if (os.cpu_count() or 1) < 2 or (bundle.folder / ENTRIES_FILE).stat().st_size < LEAST_BUNDLE_BYTES:
        yield vouch_for_nothing
        return
    # -P keeps the working folder, which may be the bundle's sender's, off the import path.
    command = [sys.executable, "-P", "-m", __name__, str(bundle.folder.absolute())]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as checker:

        def vouch(hashed: bytes) -> bytes | None:
            said = checker.stdout.read(HASH_BYTES + KEY_BYTES) if checker.stdout else b""
            return said[HASH_BYTES:] if said.startswith(hashed) else None

        try:
            yield vouch
        finally:
            checker.kill()


def _verdicts(bundle: Bundle) -> Iterator[bytes]:
    """A leaf hash and the key that fits it; or zeros, which are no line's hash."""
    known: dict[str, bytes] = {}
    for line in bundle.lines():
        key = _fitting_key(line, known)
        yield leaf_hash(line) + key if key else bytes(HASH_BYTES + KEY_BYTES)


def _fitting_key(line: bytes, known: dict[str, bytes]) -> bytes | None:
    try:
        logged = entry.decode(line)
        if not isinstance(logged, entry.Entry):
            return None
        signed = logged.envelope
        if any(kind in signed.payload[:_HEADER_BYTES] for kind in _KINDS_WITH_KEYS):
            known |= {fingerprint(key): key for key in keys_in(read_message(signed).body)}
    except (FormatError, RefusalError):
        return None
    key = known.get(signed.signatures[0].keyid)
    return key if key and is_signed_by(signed, key) else None


if __name__ == "__main__":
    sys.stdout.buffer.writelines(_verdicts(open_bundle(Path(sys.argv[1]))))
