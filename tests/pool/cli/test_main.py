import io
import sys

import pytest

from ledger import receipt
from ledger.errors import StoreError
from participants.errors import UnreachableError
from participants.watch import service
from rules.errors import RefusalError


def as_a_windows_pipe(monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", newline="\r\n")
    monkeypatch.setattr(sys, "stdout", pipe)
    return pipe.buffer


def test_a_name_beyond_the_code_page_is_printed(cli, monkeypatch):
    printed = as_a_windows_pipe(monkeypatch)
    cli("member keygen --name Łódź --home new --no-passphrase")
    assert "Łódź" in printed.getvalue().decode()


def test_a_piped_proof_verifies(pool, cli, monkeypatch):
    pool.export()
    printed = as_a_windows_pipe(monkeypatch)
    cli(f"audit prove {pool.folder / 'bundle'} 2")
    assert receipt.verify(receipt.decode(printed.getvalue().decode()), pool.log_key).index == 2


@pytest.fixture
def watch(pool, cli, monkeypatch):
    monkeypatch.setattr("participants.output.logs.start_logging", lambda as_json: None)
    return lambda status, more="": (
        cli(f"member watch drop --home {pool['ash'].home.folder} {more}", status).err
    )


@pytest.mark.parametrize(
    "error", [KeyError("why"), UnreachableError("why"), RefusalError("any", "why"), StoreError("why")]
)
def test_no_failure_of_the_watch_has_the_status_of_misconduct(watch, monkeypatch, error):
    def failing(*_):
        raise error

    monkeypatch.setattr(service, "Watch", failing)
    assert "why" in watch(3)


def test_misconduct_has_status_1_or_the_one_asked_for(pool, watch):
    pool["ash"].home.evidence_file.touch()
    assert "evidence" in watch(1)
    assert "evidence" in watch(9, "--misconduct-status 9")
