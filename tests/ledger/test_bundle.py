import pytest

from ledger import bundle, checkpoint
from ledger.errors import FormatError


@pytest.fixture
def note(key, log_key):
    return checkpoint.sign(checkpoint.Checkpoint(log_key.name, 2, bytes(32)), key)


@pytest.fixture
def folder(tmp_path, note, log_key):
    bundle.write_bundle(tmp_path / "bundle", [b"one", b" two "], note, log_key)
    return tmp_path / "bundle"


def test_a_bundle_replaces_an_earlier_one(folder, note, log_key):
    bundle.write_bundle(folder, [b" three ", b"\xff"], note, log_key)
    opened = bundle.open_bundle(folder)
    assert (list(opened.lines()), opened.note, opened.key) == ([b" three ", b"\xff"], note, log_key)
    assert list(folder.parent.iterdir()) == [folder]


def test_a_failed_export_leaves_the_earlier_bundle(folder, note, log_key):
    with pytest.raises(FormatError, match="one line"):
        bundle.write_bundle(folder, [b"fine", b"two\nlines"], note, log_key)
    assert list(bundle.open_bundle(folder).lines()) == [b"one", b" two "]
    assert list(folder.parent.iterdir()) == [folder]


def test_a_folder_with_other_files_is_left_alone(folder, note, log_key):
    (folder / "minutes").write_text("keep")
    with pytest.raises(FormatError, match="holds minutes"):
        bundle.write_bundle(folder, [], note, log_key)
    assert (folder / "minutes").read_text() == "keep"


@pytest.mark.parametrize("name", ["entries.jsonl", "checkpoint", "log.vkey"])
def test_a_missing_file_is_named(folder, name):
    (folder / name).unlink()
    with pytest.raises(FormatError, match=f"lacks {name}"):
        bundle.open_bundle(folder)


@pytest.mark.parametrize("name", ["entries.jsonl", "checkpoint"])
@pytest.mark.parametrize(("mark", "end", "reason"), [(b"", b"\r\n", "CRLF"), (b"\xef\xbb\xbf", b"\n", "BOM")])
def test_a_windows_transfer_is_named(folder, name, mark, end, reason):
    (folder / name).write_bytes(mark + (folder / name).read_bytes().replace(b"\n", end))
    with pytest.raises(FormatError, match=f"{name}.*{reason}"):
        list(bundle.open_bundle(folder).lines())


def test_an_overlong_line_is_refused(folder, monkeypatch):
    monkeypatch.setattr(bundle, "MAX_ENTRY_BYTES", 3)
    with pytest.raises(FormatError, match="line 2"):
        list(bundle.open_bundle(folder).lines())
