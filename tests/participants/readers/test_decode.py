import gzip
import io
from pathlib import Path

import pytest

from participants.readers.decode import read_text
from participants.readers.errors import InputError

TEXT = "time,Süd €\n"


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_common_encodings_give_the_same_text(tmp_path, encoding, pack):
    (tmp_path / "file").write_bytes(pack(TEXT.encode(encoding)))
    assert read_text(tmp_path / "file") == TEXT


def test_a_dash_is_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(TEXT.encode())))
    assert read_text(Path("-")) == TEXT


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"a" * 101, "limit of 100 bytes"),
        (gzip.compress(b"a" * 5000), "limit of 100 bytes"),
        (gzip.compress(b"a" * 50)[:-6], "unfinished gzip"),
        (b"PK\x03\x04", "zip archive"),
        (b"ab\0\0\x01", "not text"),
    ],
    ids=["large", "large-unpacked", "cut-off", "zip", "binary"],
)
def test_unreadable_bytes_are_refused(tmp_path, content, reason):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=reason):
        read_text(tmp_path / "file", limit_bytes=100)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*absent"):
        read_text(tmp_path / "absent")
