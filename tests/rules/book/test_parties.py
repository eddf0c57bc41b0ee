import pytest

from ledger.errors import StoreError
from ledger.keys import SigningKey
from participants.agent.rotation import rotate_member_key
from participants.errors import UnreachableError
from rules.messages.computed import Allocation
from rules.messages.governance import Approval, AuditorEnrolment, Enrolment, KeyChange, Revocation
from rules.messages.message import ADMINISTRATOR, COORDINATOR
from rules.messages.series import Forecast
from tests.harness import MONDAY, WIND_ONLY

FORECAST = Forecast(MONDAY, {"wind": (1,) * 24})


def test_old_signatures_stay_valid_and_the_old_key_does_not(pool, refused):
    pool.forecast("ash")
    pool.witness()
    old, late = pool["ash"].connection.key, pool.signed("ash", FORECAST)
    rotate_member_key(pool["ash"], None)
    with refused("bad-signature"):
        pool.coordinator.submit(late)
    with refused("key-in-use"):
        pool["ash"].send(KeyChange("ash", old.public))
    pool.restart()
    pool.forecast("ash", 400)
    assert pool.findings() == []


def test_a_rotation_whose_reply_is_lost_is_finished_by_running_it_again(pool, monkeypatch):
    def down():
        raise UnreachableError

    with monkeypatch.context() as patch, pytest.raises(UnreachableError):
        patch.setattr(pool["ash"], "status", down)
        rotate_member_key(pool["ash"], None)
    pool.restart()
    key = rotate_member_key(pool["ash"], None)
    assert key.public == pool.book.parties["ash"].key == pool["ash"].home.key(str).public


def test_the_administrator_cannot_recover_or_revoke_a_members_key_alone(pool, refused):
    new = SigningKey.generate()
    pool.carry(Revocation("ash", "a pretext"))
    motion = pool.carry(KeyChange("ash", new.public), "birch")
    pool.forecast("ash")
    pool["cedar"].send(Approval(motion))
    with refused("bad-signature"):
        pool.forecast("ash", 1)
    pool["ash"].connection.key = new
    pool.forecast("ash", 1)
    assert pool.findings() == []


def test_a_revoked_key_can_neither_write_nor_read_and_no_member_can_revoke_another(pool, refused):
    with refused("wrong-role"):
        pool["birch"].send(Revocation("ash", "a rival"))
    pool["ash"].send(Revocation("ash", "a stolen laptop"))
    with refused("key-revoked"):
        pool.forecast("ash")
    with refused("key-revoked"):
        pool["ash"].status()
    assert pool.findings() == []


def test_an_auditor_reads_and_writes_nothing(pool, refused):
    pool.administrator.send(AuditorEnrolment("yew", pool.identity("yew").key))
    pool.join("yew")
    pool.witness()
    assert pool["yew"].status().entries == pool.book.size
    with refused("wrong-role"):
        pool["yew"].send(FORECAST)


def test_agents_follow_a_new_coordinator_key_and_the_old_one_stops(pool):
    pool.open_first_day()
    pool.witness()
    pool.administrator.rotate_key(COORDINATOR, pool.home.coordinator_key_file, None)
    with pytest.raises(StoreError, match="key has been replaced"):
        pool.coordinator.submit(pool.signed("ash", FORECAST))
    pool.restart()
    pool.administrator.rotate_key(ADMINISTRATOR, pool.home.administrator_key_file, None)
    pool.restart()
    pool.run_until("02 12:00")
    pool.witness()
    assert len(pool.computed(Allocation)) == 2
    assert pool.findings() == []


def test_an_administrator_that_is_a_member_has_no_vote_on_another_members_key(make_pool, refused):
    pool = make_pool(members=["ash"])
    pool.administrator.send(Enrolment("dale", pool.identity("dale").key, WIND_ONLY, MONDAY, administers=True))
    with refused("no-quorum"):
        pool.administrator.send(KeyChange("ash", SigningKey.generate().public))


def test_a_message_sent_again_after_both_keys_changed_is_recorded_once(pool):
    first = pool["ash"].send(FORECAST).index
    pool.administrator.rotate_key(COORDINATOR, pool.home.coordinator_key_file, None)
    pool.restart()
    rotate_member_key(pool["ash"], None)
    assert pool["ash"].send(FORECAST).index == first


def test_a_coordinator_whose_key_was_replaced_signs_no_checkpoint(pool):
    pool.administrator.rotate_key(COORDINATOR, pool.home.coordinator_key_file, None)
    with pytest.raises(UnreachableError):
        pool.witness("ash")
    with pytest.raises(StoreError, match="replaced"):
        pool.export()
