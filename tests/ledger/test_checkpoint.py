import pytest

from ledger import checkpoint, note
from ledger.errors import FormatError, VerificationError

ROOT = "A" * 43 + "="


def test_a_checkpoint_is_three_signed_lines(key, log_key):
    state = checkpoint.Checkpoint(log_key.name, 7, bytes(32))
    signed = checkpoint.sign(state, key)
    assert signed.startswith(f"example.org/log\n7\n{ROOT}\n\n— example.org/log ")
    assert checkpoint.verify(signed, log_key) == checkpoint.parse(signed) == state


def test_a_checkpoint_of_another_log_is_refused(key, log_key):
    with pytest.raises(VerificationError, match="other"):
        checkpoint.verify(note.sign(f"other\n7\n{ROOT}\n", log_key.name, key), log_key)


@pytest.mark.parametrize("body", [f"07\n{ROOT}", f"٧\n{ROOT}", f"{2**64}\n{ROOT}", "7\nAAAA", "7"])
def test_a_malformed_checkpoint_is_refused(key, body):
    with pytest.raises(FormatError):
        checkpoint.parse(note.sign(f"log\n{body}\n", "log", key))
