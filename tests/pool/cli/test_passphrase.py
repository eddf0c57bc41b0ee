import hashlib

import pytest

from ledger import files, keys
from ledger.errors import KeyFileError

OLD, NEW = "RESERVEPOOL_PASSPHRASE", "RESERVEPOOL_PASSPHRASE_NEW"


@pytest.fixture(autouse=True)
def quick_stretching(monkeypatch):
    monkeypatch.setattr(
        keys, "_stretch", lambda passphrase, salt: hashlib.sha256(passphrase.encode() + salt).digest()
    )


def opened(folder, passphrase):
    return {path.name: keys.load_key(path, lambda: passphrase).public for path in folder.glob("*.key")}


@pytest.mark.parametrize(
    ("group", "making", "count"),
    [
        ("member", "keygen --name ash", 1),
        ("audit", "keygen --name owl", 1),
        ("admin", "init --name Pool --timezone UTC", 2),
    ],
)
def test_the_keys_stay_and_only_the_new_passphrase_opens_them(
    cli, monkeypatch, tmp_path, group, making, count
):
    home, changing = tmp_path / "home", f"{group} change-passphrase --home home"
    assert "holds no key" in cli(changing, 2).err
    cli(f"{group} {making} --home home --no-passphrase")
    before = opened(home, "")
    assert len(before) == count
    assert NEW in cli(changing, 2).err
    monkeypatch.setenv(NEW, "first")
    cli(changing)
    monkeypatch.delenv(NEW)
    (tmp_path / "new").write_text("second\n")
    monkeypatch.setenv(f"{NEW}_FILE", str(tmp_path / "new"))
    monkeypatch.setenv(OLD, "wrong")
    assert "wrong passphrase" in cli(changing, 2).err
    monkeypatch.setenv(OLD, "first")
    assert "choose one" in cli(f"{changing} --remove", 2).err
    cli(changing)
    assert opened(home, "second") == before
    with pytest.raises(KeyFileError, match="wrong passphrase"):
        opened(home, "first")
    monkeypatch.delenv(f"{NEW}_FILE")
    monkeypatch.setenv(OLD, "second")
    cli(f"{changing} --remove")
    assert opened(home, "") == before


def test_a_change_that_is_cut_short_loses_no_key_and_is_finished_by_the_next(cli, monkeypatch, tmp_path):
    monkeypatch.setenv(OLD, "first")
    monkeypatch.setenv(NEW, "second")
    cli("admin init --name Pool --timezone UTC --home home")
    before, write_new, written = opened(tmp_path / "home", "first"), files.write_new, []

    def fill_the_disk(path, chunks, **options):
        write_new(path, [b"{"] if written else chunks, **options)
        if written:
            raise OSError(28, "No space left on device")
        written.append(path)

    with monkeypatch.context() as patch:
        patch.setattr(files, "write_new", fill_the_disk)
        assert "keeps its old passphrase; run this again" in cli("admin change-passphrase --home home", 2).err
    cli("admin change-passphrase --home home")
    assert opened(tmp_path / "home", "second") == before
    assert not list((tmp_path / "home").glob(".draft*"))
