import pytest

from pool.administration.home import PoolHome, Settings
from tests.pool.cli.conftest import cli  # noqa: F401 (fixture)


def test_a_relative_store_is_found_from_any_folder(cli, tmp_path, monkeypatch):  # noqa: F811
    (tmp_path / "odd %41 ?").mkdir()
    monkeypatch.chdir(tmp_path / "odd %41 ?")
    cli(f"admin init --name Test --timezone UTC --db sqlite:///x.db --home {tmp_path}/admin --no-passphrase")
    monkeypatch.chdir(tmp_path)
    cli("admin status --home admin")
    assert PoolHome(tmp_path / "admin").database_url().endswith("/odd%20%2541%20%3F/x.db")


@pytest.mark.parametrize(
    ("typed", "kept"),
    [
        ("sqlite:////var/x.db", None),
        ("postgresql://u@h/d?sslrootcert=system&sslkey=/k&passfile=%2Fp&sslcert=", None),
        (
            "postgresql://u@h/d?sslrootcert=ca.pem&passfile=p",
            "postgresql://u@h/d?sslrootcert=/usr/ca.pem&passfile=/usr/p",
        ),
    ],
)
def test_only_relative_paths_are_changed(monkeypatch, typed, kept):
    monkeypatch.chdir("/usr")
    assert Settings(1, typed).database == (kept or typed)
