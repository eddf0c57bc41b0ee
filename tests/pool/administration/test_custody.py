"""Backup, restore and succession, and what members' agents make of each."""

import shutil

import pytest

from ledger.bundle import open_bundle
from ledger.errors import StoreError
from participants.agent.home import read_settings
from participants.agent.verifying import verify
from participants.agent.witness import resume
from participants.errors import MisconductError, UntrustworthyError, UsageError
from participants.protocol.consents import SignedConsent
from participants.protocol.heads import Evidence, judge
from pool.administration import succession
from pool.administration.home import PoolHome
from pool.administration.restoring import back_up, restore
from rules.messages.computed import Allocation
from tests.harness import at


def backed_up(pool, name="backup"):
    back_up(pool.home, pool.coordinator, pool.folder / name)
    return pool.folder / name


def move_to(pool, home):
    pool.home = home
    pool.restart()


def nominated(pool, bundle):
    home = PoolHome(pool.folder / "successor")
    return home, succession.nominate(home, bundle, pool.log_key, "ash", "the administrator is gone", None)


def consents(pool, proposal, bundle, *names):
    agents = [pool[name] for name in names]
    return [
        succession.member_consent(each.home, each.connection.key, proposal, bundle, accept_loss=False)[0]
        for each in agents
    ]


def test_a_backup_restores_a_pool_that_its_members_accept(pool):
    pool.forecast("ash")
    pool.witness()
    home = PoolHome(pool.folder / "new")
    restore(home, backed_up(pool), None, [], str, accept_loss=False)
    move_to(pool, home)
    assert pool["ash"].status().final_entries == pool.book.size
    pool.run_until("01 12:00")
    pool.witness()
    assert list(pool.computed(Allocation)[0].forecast_entries) == ["ash"]
    assert verify(pool["ash"])[0].findings == []


def test_an_old_backup_is_refused_wherever_more_is_known_than_is_held(pool):
    old = backed_up(pool)
    pool.forecast("ash")
    pool.witness("birch")
    with pytest.raises(UntrustworthyError, match="roll the log back"):
        restore(pool.home, old, None, [], str, accept_loss=True)
    with pytest.raises(UntrustworthyError, match="roll the log back"):
        restore(PoolHome(pool.folder / "new"), old, None, [pool["birch"].home.folder], str, accept_loss=False)


def test_a_store_copied_back_by_hand_is_not_served(pool):
    pool.close()
    shutil.copy(pool.home.sqlite_file, pool.folder / "copy")
    pool.restart()
    pool.forecast("ash")
    pool.close()
    shutil.copy(pool.folder / "copy", pool.home.sqlite_file)
    with pytest.raises(StoreError, match="rolled back"):
        pool.restart()


def test_a_rollback_stops_the_agent_with_evidence_until_the_log_is_whole(pool):
    old = backed_up(pool)
    pool.forecast("ash")
    whole, home = backed_up(pool, "whole"), PoolHome(pool.folder / "new")
    restore(home, old, None, [], str, accept_loss=False)
    move_to(pool, home)
    with pytest.raises(MisconductError, match="rolled back"):
        pool.witness("ash")
    with pytest.raises(MisconductError, match="stopped"):
        pool.forecast("ash", 1)
    assert judge(read_settings(pool["ash"].home.evidence_file, Evidence), pool["birch"].keys)[0]
    with pytest.raises(MisconductError):
        resume(pool["ash"], accept_loss=False)
    restore(home, whole, None, [], str, accept_loss=False)
    assert (resume(pool["ash"], accept_loss=False) / "evidence.json").exists()
    assert verify(pool["ash"])[0].findings == []


def test_a_quorum_carries_on_without_the_administrator(pool, refused):
    for name in pool.agents:
        pool.forecast(name)
    pool.witness()
    verify(pool["ash"])
    bundle = open_bundle(pool["ash"].home.bundle_folder)
    home, proposal = nominated(pool, bundle)
    with refused("no-quorum"):
        succession.take_over(home, bundle, consents(pool, proposal, bundle, "ash"), None, str, pool.clock())
    _, entered = succession.take_over(
        home, bundle, consents(pool, proposal, bundle, "ash", "birch"), None, str, pool.clock()
    )
    assert entered.voids_forecasts
    move_to(pool, home)
    pool.witness()
    pool.forecast("ash")
    pool.run_until("01 12:00")
    assert list(pool.computed(Allocation)[0].substitutes) == ["birch", "cedar"]
    assert pool.book.members["ash"].administers
    assert pool.findings() == verify(pool["cedar"])[0].findings == []


def test_a_member_does_not_consent_to_a_log_that_lacks_its_receipt(pool):
    bundle = pool.export()
    pool.forecast("birch")
    with pytest.raises(UntrustworthyError, match="birch's forecast"):
        consents(pool, nominated(pool, bundle)[1], bundle, "birch")


def test_the_administrator_hands_over_and_work_that_fell_due_is_done_by_the_successor(pool):
    pool.forecast("birch")
    bundle, old = pool.export("administrator"), pool.home
    home, proposal = nominated(pool, bundle)
    succession.administrator_consent(old, pool.administrator, proposal, pool.folder / "consent")
    pool.clock.time = at("01 15:00")
    succession.take_over(
        home, bundle, [read_settings(pool.folder / "consent", SignedConsent)], None, str, pool.clock()
    )
    with pytest.raises(UsageError, match="handed"):
        pool.restart()
    move_to(pool, home)
    pool.witness()
    assert list(pool.computed(Allocation)[0].forecast_entries) == ["birch"]
    assert pool.findings() == []


def test_accepting_a_loss_follows_a_successor_whose_log_lacks_a_key_change(pool):
    bundle = pool.export()
    pool.administrator.rotate_key("coordinator", pool.home.coordinator_key_file, None)
    pool.restart()
    pool.witness("cedar")
    home, proposal = nominated(pool, bundle)
    agreed = consents(pool, proposal, bundle, "ash", "birch")
    succession.take_over(home, bundle, agreed, None, str, pool.clock())
    move_to(pool, home)
    with pytest.raises(UntrustworthyError, match="does not vouch"):
        pool.witness("cedar")
    resume(pool["cedar"], accept_loss=True)
    assert verify(pool["cedar"])[0].findings == []


def test_a_backup_from_before_a_key_change_is_refused_as_a_rollback(pool):
    old = backed_up(pool)
    pool.administrator.rotate_key("coordinator", pool.home.coordinator_key_file, None)
    pool.restart()
    pool.witness("ash")
    with pytest.raises(UntrustworthyError, match="roll the log back"):
        restore(PoolHome(pool.folder / "new"), old, None, [pool["ash"].home.folder], str, accept_loss=False)
