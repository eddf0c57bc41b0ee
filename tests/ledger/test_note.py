import pytest

from ledger import note
from ledger.errors import FormatError, VerificationError
from ledger.keys import SigningKey


def test_a_published_key_is_read_after_passing_through_an_editor():
    published = "sum.golang.org+033de0ae+Ac4zctda0e5eza+HJyk9SxEdh+s3Ux18htTTAD8OuAn8"
    assert note.VerifierKey.decode(f"\ufeff {published}\r\n").encode() == published
    with pytest.raises(FormatError, match="id does not fit"):
        note.VerifierKey.decode(published.replace("sum", "sun"))


@pytest.mark.parametrize("name", ["", "two words", "a+b", "a\nb"])
def test_a_name_that_would_break_a_note_is_refused(key, name):
    with pytest.raises(FormatError):
        note.VerifierKey(name, key.public)


def test_signatures_by_unknown_keys_are_ignored(key, log_key):
    ours = note.sign("a\n\nb\n", log_key.name, key)
    theirs = note.sign("a\n\nb\n", log_key.name, SigningKey(bytes(32)))
    assert note.verify(theirs + ours.splitlines(keepends=True)[-1], log_key) == "a\n\nb\n"
    with pytest.raises(VerificationError, match="no signature"):
        note.verify(theirs, log_key)
    with pytest.raises(VerificationError, match="does not fit"):
        note.verify("x" + ours, log_key)
