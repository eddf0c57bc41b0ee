from datetime import UTC, datetime

import pytest
from msgspec.structs import replace

from ledger import checkpoint, cosignature
from ledger import note as notes
from ledger.errors import VerificationError
from ledger.keys import SigningKey

LOG, WITNESS = SigningKey.generate(), SigningKey.generate()
HEAD = checkpoint.Checkpoint("log", 7, bytes(32))
TIME = datetime(2025, 6, 2, 10, tzinfo=UTC)
COSIGNED = cosignature.cosign(checkpoint.sign(HEAD, LOG), "log/ash", WITNESS, TIME)


def with_value(change):
    parsed = notes.parse(COSIGNED)
    own, line = parsed.signatures
    return notes.encode(notes.Note(parsed.text, (own, replace(line, value=change(line.value)))))


def test_a_cosignature_gives_its_time_and_leaves_the_log_s_signature_whole():
    assert cosignature.verify(COSIGNED, "log/ash", WITNESS.public) == TIME
    assert checkpoint.verify(COSIGNED, notes.VerifierKey("log", LOG.public)) == HEAD


@pytest.mark.parametrize(
    "note",
    [
        COSIGNED.replace("\n7\n", "\n8\n"),
        COSIGNED.replace("log/ash", "log/elm"),
        with_value(lambda value: bytes(8) + value[8:]),
        with_value(lambda value: b"\xff" * 8 + value[8:]),
        with_value(lambda value: value[:5]),
        notes.sign(notes.parse(COSIGNED).text, "log/ash", WITNESS),
    ],
    ids=["size", "name", "time", "endless time", "cut short", "plain signature"],
)
def test_an_altered_cosignature_is_refused(note):
    with pytest.raises(VerificationError):
        cosignature.verify(note, "log/ash", WITNESS.public)
