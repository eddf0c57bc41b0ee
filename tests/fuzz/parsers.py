"""The target for atheris: `python -m tests.fuzz.parsers SAMPLES CORPUS [libFuzzer's options]`.

An input's first byte picks the parser. Any exception but the parser's own refusal is a crash.
"""

import shutil
import sys
from contextlib import suppress
from pathlib import Path

import atheris

# Loaded first, because instrumenting all of the rules takes longer than a quick run.
import rules.book.fold  # noqa: F401

with atheris.instrument_imports(include=["ledger", "participants"]):
    from ledger import bundle, checkpoint, cosignature, entry, envelope, note, receipt
    from ledger.errors import FormatError, VerificationError
    from participants.auditor.audit import audit_bundle
    from participants.protocol import messages, reads

from rules.errors import RefusalError

SAMPLES, CORPUS = map(Path, sys.argv[1:3])
SCRATCH = Path(shutil.copytree(SAMPLES / "bundle", SAMPLES / "scratch"))
KEY = bundle.open_bundle(SCRATCH).key


def text(data):
    return data.decode(errors="surrogateescape")


def check_envelope(data):
    parsed = envelope.decode(data)
    assert envelope.decode(envelope.encode(parsed)) == parsed
    envelope.is_signed_by(parsed, KEY.public)
    messages.read_message(parsed)


def check_payload(data):
    messages.read_message(envelope.Envelope(data, messages.MESSAGE_TYPE, ()))


def check_note(data):
    assert note.encode(note.parse(text(data))) == text(data)
    checkpoint.verify(text(data), KEY)
    cosignature.verify(text(data), "witness", KEY.public)


def check_receipt(data):
    parsed = receipt.decode(text(data))
    assert receipt.encode(parsed) == text(data)
    receipt.verify(parsed, KEY)


def check_bundle_with(name):
    def check(data):
        (SCRATCH / name).write_bytes(data)
        try:
            audit_bundle(bundle.open_bundle(SCRATCH), KEY)
        finally:
            shutil.copy(SAMPLES / "bundle" / name, SCRATCH / name)

    return check


# By the name of the sample that each starts from.
PARSERS = {
    "envelope": check_envelope,
    "payload": check_payload,
    "rulebook-payload": check_payload,
    "entry": entry.decode,
    "receipt": check_receipt,
    "note": check_note,
    "header": lambda data: reads.parse_authorization(data.decode("latin-1")),
    **{f"bundle/{path.name}": check_bundle_with(path.name) for path in sorted(SCRATCH.iterdir())},
}
CHECKS = list(PARSERS.values())


def check_one(data):
    if data and data[0] < len(CHECKS):
        with suppress(FormatError, VerificationError, RefusalError):
            CHECKS[data[0]](data[1:])


CORPUS.mkdir()
for number, name in enumerate(PARSERS):
    (CORPUS / str(number)).write_bytes(bytes([number]) + (SAMPLES / name).read_bytes())
atheris.Setup([sys.argv[0], *sys.argv[2:]], check_one)
atheris.Fuzz()
