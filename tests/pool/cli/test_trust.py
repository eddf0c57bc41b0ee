"""Governance, keys, backup and succession, typed as their users would."""

import json
import time
from pathlib import Path

import pytest

from participants.agent import agent
from pool.administration.home import PoolHome
from pool.api.direct import direct_client
from rules.calendar import DAY
from tests.harness import MONDAY, ONE_PRODUCT


@pytest.fixture
def run(pool, cli, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: pool.clock().timestamp())
    monkeypatch.setattr(agent, "http_client", lambda *_, **__: direct_client(pool.coordinator))
    monkeypatch.chdir(pool.folder)

    def as_party(home, line, status=0):
        printed = cli(f"{line} --home {home} --no-passphrase --json", status)
        return json.loads(printed.out) if printed.out else printed.err

    return as_party


def serve_from(pool, home):
    pool.home = PoolHome(pool.folder / home)
    pool.restart()


def test_an_amendment_waits_for_the_quorum_and_keys_rotate(pool, run):
    pool.open_first_day()
    Path("new.toml").write_text("[governance]\nquorum_percent = 100\n" + ONE_PRODUCT)
    moved = run("administrator", "admin amend new.toml")
    assert not moved["in_effect"]
    approvals = [run(name, f"member approve {moved['entry']}")["carried"] for name in ("ash", "birch")]
    assert approvals == [False, True]
    assert pool.book.rulebook_on(MONDAY + DAY).governance.quorum_percent == 100
    run("administrator", "admin rotate-key --coordinator")
    pool.restart()
    run("ash", "member rotate-key")
    assert run("ash", "member verify")["findings"] == []


def test_a_rollback_is_named_proven_and_left_behind_by_a_succession(pool, run):
    run("administrator", "admin backup --out old")
    index = pool.forecast("ash").index
    run("ash", "member verify")
    assert "roll the log back" in run("restored", "admin restore old --receipts ash/checkpoint", 1)
    run("restored", "admin restore old")
    serve_from(pool, "restored")
    assert (index, "dropped") in [(f["index"], f["code"]) for f in run("ash", "member verify", 1)["findings"]]
    assert run("birch", "audit evidence ash/evidence.json --key old/log.vkey", 1)["proven"]

    run("heir", "admin nominate ash/bundle --key old/log.vkey --member ash --reason rollback")
    for name in ("ash", "birch"):
        run(name, f"member consent heir/proposal.json ash/bundle --out {name}.consent")
    assert "no-quorum" in run("heir", "admin take-over ash/bundle ash.consent", 1)
    run("heir", "admin take-over ash/bundle ash.consent birch.consent")
    serve_from(pool, "heir")
    assert run("ash", "member resume")["kept"]
    run("cedar", "audit export --out after")
    assert run("cedar", "audit replay after --key old/log.vkey --receipts ash")["findings"] == []


def test_after_a_long_outage_a_person_vouches_for_the_clock(pool, run):
    pool.clock.time += 32 * DAY
    assert "admin catch-up" in run("administrator", "admin revoke ash --reason any", 1)
    assert run("administrator", "admin catch-up")["open_day"] == "2025-07-04"
