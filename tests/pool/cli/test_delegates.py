import csv
import json

import pytest

from ledger import cosignature
from ledger.keys import fingerprint
from participants.agent import connection
from participants.client import Client, RefusalError
from participants.protocol.log_keys import witness_name
from pool.api.direct import DIRECT_URL, direct_client
from tests.harness import MONDAY, at
from tests.pool.cli.people import ADMIN
from tests.pool.console.visiting import Visitor


@pytest.fixture
def run(people, monkeypatch):
    """Ann has made a key for ash."""
    run = people()
    monkeypatch.setattr(connection, "http_client", lambda *_, **__: direct_client(run.pool.coordinator))
    run("ann", "keygen --name ash --no-passphrase")
    run.naming = f"delegate {run.pool.folder / 'ann/identity.pub'} --name 'Ann Lee'"
    run.joining = f"join {DIRECT_URL} --key {run.pool.home.log_key_file}"
    return run


def test_a_delegate_is_named_joins_works_and_is_revoked(run):
    assert "it must first name you" in run("ann", run.joining, 1)
    named = run("ash", f"{run.naming} --may desk settle --expires 2025-06-30")
    assert "Ann Lee acts for ash, with the scopes desk and settle, until 2025-07-01 00:00" in named
    assert "Ann Lee acts for ash" in run("ann", run.joining)
    assert "Ann Lee acts for ash" in run("ann", "status")
    run("ann", "request --start 2025-06-02T10:00 --mw 30")
    for line in (
        "terms --wind-mw 5",
        "approve 3",
        "rotate-key",
        "revoke-key --reason x",
        f"{run.naming} --may schedule",
    ):
        assert "only ash's own key" in run("ann", f"{line} --no-passphrase", 1)
    assert not list((run.pool.folder / "ann").glob("*.next"))
    with Client(run.pool.folder / "ann") as client:
        client.request(at("02 12:00"), 10)
        assert not client.allocation(MONDAY).empty
    assert "These delegates still act for you: Ann Lee" in run("ash", "rotate-key --no-passphrase")
    listed = run.json("ann", "delegates")
    assert (listed["delegate"], listed["delegates"][0]["expires"]) == ("Ann Lee", "2025-07-01T00:00:00Z")
    revoking = "revoke-delegate 'Ann Lee' --reason left"
    assert run.entry("ash", revoking) == run.entry("ash", revoking)
    assert "ash has revoked its delegate Ann Lee" in run("ann", "status", 1)
    with pytest.raises(RefusalError, match="revoked"), Client(run.pool.folder / "ann") as client:
        client.request(at("02 12:00"), 0)
    assert "revoked" in run("ash", "delegates")
    assert "cannot serve again" in run("ash", f"{run.naming} --may desk settle --expires 2025-06-30", 1)


@pytest.mark.parametrize("may", ["--may view desk", "--may desk --may view", "--may desk,view,desk"])
def test_scopes_may_be_listed_in_any_way_and_a_retry_is_recorded_once(run, may):
    first, again = (run.json("ash", f"{run.naming} {may}") for _ in range(2))
    assert (first["scopes"], first) == (["view", "desk"], again)
    assert run.json("ash", run.naming.replace("delegate ", f"delegate {may} ", 1)) == first


def test_a_wrong_call_names_nobody(run):
    size = run.pool.book.size
    for line, status, told in (
        (f"{run.naming} --may vote", 2, "'vote' is not a scope"),
        (f"{run.naming} --may ''", 2, "is not a scope"),
        (f"{run.naming} --may view --expires soon", 2, "is not a time"),
        (f"{run.naming} --may view --expires 9999-12-31", 2, "outside the years"),
        (f"{run.naming} --may view --expires 2025-05-01", 1, "has already passed"),
        (f"{run.naming} --may view --name {'n' * 49}", 1, "at most 48 characters"),
        (
            f"delegate {run.pool['birch'].home.identity_file} --name bob --may view",
            2,
            "a key for birch, not for ash",
        ),
        (f"delegate {run.pool['ash'].home.identity_file} --name me --may view", 1, "already belongs to ash"),
        ("revoke-delegate nobody --reason left", 1, "has no delegate 'nobody'"),
    ):
        assert told in run("ash", line, status)
    assert run.pool.book.size == size


def test_the_audit_and_the_console_show_who_signed_what(run, cli, tmp_path):
    pool = run.pool
    cli(f"audit replay {pool.export().folder} --out report")
    assert not (tmp_path / "report/signers.csv").exists()
    named = run.entry("ash", f"{run.naming} --may desk")
    run("ann", run.joining)
    asked = run.entry("ann", "request --start 2025-06-02T10:00 --mw 30")
    key = pool.book.members["ash"].delegates["Ann Lee"].key
    proven = json.loads(cli(f"audit prove {pool.export().folder} {asked} --json").out)
    assert proven["witness_keys"]["ash"] == cosignature.verifier_key(
        witness_name(pool.log_key.name, "ash"), key
    )
    pool.run_until("02 11:00")
    run("heir", "keygen --name ash --no-passphrase")
    assert "SUSPENDED until it names them again: Ann Lee" in run(
        ADMIN, f"recover {pool.folder / 'heir/identity.pub'}"
    )
    motion = pool.book.size - 1
    carried = [run.entry(name, f"approve {motion}") for name in ("birch", "cedar")][-1]
    bundle = pool.export().folder

    assert "request by Ann Lee for ash" in cli(f"audit show {bundle} {asked}").out
    assert "request by Ann Lee for ash" in cli(f"audit explain {bundle} --time 2025-06-02T10:00").out
    cli(f"audit replay {bundle} --out report")
    signers, delegates = (
        list(csv.reader((tmp_path / f"report/{name}.csv").read_text().splitlines()))
        for name in ("signers", "delegates")
    )
    assert [row for row in signers if row[-1]][1:] == [
        [str(asked), "2025-06-01T12:00:00Z", "request", "ash", "Ann Lee"]
    ]
    assert [(row[0], *row[2:]) for row in delegates[1:]] == [
        (str(entry), "ash", "Ann Lee", change, fingerprint(key), "desk", "")
        for entry, change in ((named, "named"), (carried, "suspended"))
    ]
    ledger = Visitor(pool).open("ledger")
    assert ledger.table("Delegates") == [
        ["Ann Lee", "ash", "suspended", "desk", "never", fingerprint(key), str(named)]
    ]
    assert [row[2:4] for row in ledger.table("Entries") if row[0] == str(asked)] == [
        ["request", "Ann Lee for ash"]
    ]
