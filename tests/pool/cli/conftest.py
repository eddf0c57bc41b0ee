import os
import shlex
import sys

import pytest

from pool.cli.main import main
from tests.pool.cli.people import people  # noqa: F401 (a fixture)


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Run a command line in this process, from an empty folder. Returns what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RESERVEPOOL_PASSPHRASE", raising=False)
    monkeypatch.delenv("RESERVEPOOL_HOME", raising=False)

    def run(line, status=0):
        monkeypatch.setattr(sys, "argv", ["reservepool", *shlex.split(line.replace(os.sep, "/"))])
        with pytest.raises(SystemExit) as stopped:
            main()
        printed = capsys.readouterr()
        assert stopped.value.code == status, printed.err
        return printed

    return run
