from datetime import timedelta
from decimal import Decimal

from msgspec.structs import replace

from rules.messages.computed import Allocation
from rules.messages.governance import Adoption, Approval, Departure, Enrolment
from rules.rulebook.model import PriceRules
from tests.harness import MONDAY, WIND_ONLY

TUESDAY, WEDNESDAY, THURSDAY = (MONDAY + timedelta(days) for days in (1, 2, 3))


def members_on(pool, day):
    return list(pool.computed(Allocation, day)[0].forecast_kw)


def test_the_administrator_cannot_enrol_a_quorum_of_its_own(pool, refused):
    pool.open_first_day()
    motion = pool.carry(Enrolment("elm", pool.identity("elm").key, WIND_ONLY, TUESDAY), "ash")
    assert "elm" not in pool.book.parties
    with refused("already-approved"):
        pool.coordinator.submit(pool.signed("ash", Approval(motion)))
    pool["birch"].send(Approval(motion))
    pool.run_until("02 12:00")
    assert members_on(pool, TUESDAY) == ["ash", "birch", "cedar", "elm"]
    with refused("no-motion"):
        pool["cedar"].send(Approval(motion))
    assert pool.findings() == []


def test_a_motion_carried_after_its_gate_starts_on_the_first_open_day(pool):
    pool.open_first_day()
    motion = pool.carry(Enrolment("elm", pool.identity("elm").key, WIND_ONLY, TUESDAY), "ash")
    pool.run_until("03 13:00")
    pool["birch"].send(Approval(motion))
    assert pool.book.members["elm"].first_day == THURSDAY
    assert pool.findings() == []


def test_a_motion_lapses(pool, refused):
    pool.open_first_day()
    motion = pool.carry(Departure("cedar", MONDAY, "unpaid"), "ash")
    pool.clock.time += timedelta(days=30)
    with refused("motion-lapsed", "2025-07-01T12:00:00Z"):
        pool["birch"].send(Approval(motion))
    assert pool["ash"].status().motions == ()


def test_a_member_has_no_vote_on_its_own_removal_and_cannot_remove_another(pool, refused):
    pool.open_first_day()
    with refused("wrong-role"):
        pool["ash"].send(Departure("cedar", MONDAY, "a rival"))
    motion = pool.carry(Departure("cedar", MONDAY, "unpaid"), "ash")
    with refused("no-vote"):
        pool["cedar"].send(Approval(motion))
    pool["birch"].send(Approval(motion))
    pool.run_until("02 12:00")
    assert members_on(pool, TUESDAY) == ["ash", "birch"]
    assert pool.findings() == []


def test_an_amendment_governs_from_its_day_and_leaves_earlier_days_alone(pool):
    pool.open_first_day()
    dearer = replace(pool.rulebook, price=PriceRules(per_mwh=Decimal(80)))
    pool.carry(Adoption(TUESDAY, dearer), "ash", "birch")
    for day, start in ((MONDAY, "02 10:00"), (TUESDAY, "03 10:00")):
        pool.request("ash", 10, start)
        pool.run_until(pool.book.gate(day + timedelta(2)) - timedelta(hours=11))
    for day in (MONDAY, TUESDAY):
        pool.run_until("04 01:00")
        pool.actuals("ash", 400, day)
    pool.run_until("07 00:00")
    assert pool.balances()["ash"] == -10 * 50 - 10 * 80
    assert pool.findings() == []


def test_an_amendment_cannot_reach_back_or_change_what_things_are_counted_in(pool, refused):
    pool.open_first_day()
    with refused("gate-closed"):
        pool.administrator.send(Adoption(MONDAY, pool.rulebook))
    with refused("bad-rulebook", "currency is USD"):
        pool.administrator.send(Adoption(WEDNESDAY, replace(pool.rulebook, currency="EUR")))
