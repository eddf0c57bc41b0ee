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


def test_without_hard_links_a_new_file_is_written_and_none_is_replaced(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", unsupported)
    files.write_atomically(tmp_path / "key", b"first", replace=False)
    with pytest.raises(FileExistsError):
        files.write_atomically(tmp_path / "key", b"second", replace=False)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"first"]
