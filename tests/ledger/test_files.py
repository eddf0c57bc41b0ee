import errno
import os

import pytest

from ledger import files
from ledger.errors import FormatError


def test_a_failed_write_keeps_the_old_file_and_names_it(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "settings"
    files.write_atomically(path, b"old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="settings"):
        files.write_atomically(path, b"new")
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"old"]


def test_a_file_is_read_up_to_its_limit(tmp_path):
    files.write_atomically(tmp_path / "file", b"four")
    assert files.read_limited(tmp_path / "file", 4) == b"four"
    with pytest.raises(FormatError, match="limit of 3"):
        files.read_limited(tmp_path / "file", 3)
    with pytest.raises(FormatError, match="absent"):
        files.read_limited(tmp_path / "absent", 3)
