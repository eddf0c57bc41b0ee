import pytest


def test_a_passphrase_file_opens_what_the_variable_locked(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("RESERVEPOOL_PASSPHRASE", " päss ")
    cli("admin init --name Test --timezone UTC --home admin")
    (tmp_path / "secret").write_bytes(" päss \r\n".encode())
    monkeypatch.setenv("RESERVEPOOL_PASSPHRASE_FILE", "secret")
    assert "unset one" in cli("admin status --home admin", status=2).err
    monkeypatch.delenv("RESERVEPOOL_PASSPHRASE")
    cli("admin status --home admin")


@pytest.mark.parametrize(
    ("content", "words"),
    [(None, "cannot read"), ("\n", "on one line"), ("a\nb", "on one line"), ("a" * 5000, "over the limit")],
    ids=["absent", "empty", "two lines", "long"],
)
def test_a_bad_passphrase_file_makes_no_key(cli, monkeypatch, tmp_path, content, words):
    if content is not None:
        (tmp_path / "secret").write_text(content)
    monkeypatch.setenv("RESERVEPOOL_PASSPHRASE_FILE", "secret")
    assert words in cli("member keygen --name ash --home ash", status=2).err
    assert not (tmp_path / "ash").exists()
