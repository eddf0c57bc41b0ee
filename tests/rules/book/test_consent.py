"""Nobody is judge in its own cause, and the pool cannot lock itself up."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from participants.agent.verifying import verify
from rules.calendar import DAY, HOUR
from rules.messages.governance import (
    Adoption,
    Approval,
    Departure,
    Enrolment,
    Objection,
    Revocation,
    RollCall,
    Withdrawal,
)
from rules.messages.money import Compensation, Decision
from rules.rulebook.model import PriceRules
from tests.harness import MONDAY, WIND_ONLY
from tests.rules.book.live import VERSION_2, tell
from tests.rules.book.stories import booked, dispute, run_by, uphold

EITHER_VERSION = pytest.mark.parametrize("rules", ["", VERSION_2], ids=["version 1", "version 2"])
MILLION = Compensation("ash", 100_000_000)


@pytest.fixture
def run_by_oak(make_pool):
    """A pool whose administrator is also the member oak."""

    return lambda rules, *others: run_by(make_pool(rules, others), "oak")


@pytest.fixture
def pool(make_pool):
    pool = make_pool(VERSION_2)
    pool.open_first_day()
    return pool


def enrolling(pool, name="elm"):
    return Enrolment(name, pool.identity(name).key, WIND_ONLY, pool.book.first_open_day(pool.clock()))


def pricing(pool, per_mwh, first_day):
    return Adoption(first_day, replace(pool.rulebook, price=PriceRules(per_mwh=Decimal(per_mwh))))


@EITHER_VERSION
def test_the_administrators_utility_cannot_remove_the_only_other_member(run_by_oak, refused, rules):
    pool = run_by_oak(rules, "ash")
    with refused("no-quorum", "it may leave by itself"):
        pool.administrator.send(Departure("ash", MONDAY, "in the way"))


@EITHER_VERSION
def test_nor_uphold_its_own_claim_once_the_other_has_left(run_by_oak, refused, rules):
    pool = run_by_oak(rules, "ash")
    case = dispute(pool, "oak", MILLION)
    pool["ash"].send(Departure("ash", MONDAY, "enough"))
    pool.run_until("06 00:00")
    if rules:
        motion = uphold(pool, case)
        with refused("no-vote", "that is for ash"):
            pool["oak"].send(Approval(motion))
    else:
        with refused("no-quorum"):
            uphold(pool, case)
    assert pool.balances() == {}
    assert pool.findings() == []


@EITHER_VERSION
def test_a_claimant_cannot_second_its_own_claim(run_by_oak, refused, rules):
    pool = run_by_oak(rules, "ash", "birch")
    motion = uphold(pool, dispute(pool, "ash", Compensation("oak", 500)))
    with refused("no-vote", "that is for birch"):
        pool["ash"].send(Approval(motion))
    pool["birch"].send(Approval(motion))
    pool.run_until("05 00:00")
    assert pool.balances() == {"ash": 5, "oak": -5}
    assert pool.findings() == []


def test_nor_can_a_member_that_joined_after_the_disputed_day(run_by_oak, refused):
    pool = run_by_oak(VERSION_2, "ash")
    case = dispute(pool, "oak", MILLION)
    pool.carry(enrolling(pool), "oak", "ash")
    pool.join("elm")
    with refused("no-vote"):
        pool["elm"].send(Approval(uphold(pool, case)))


def test_an_award_on_a_dispute_without_a_claim_names_its_payer_and_needs_a_second(pool, refused):
    case = dispute(pool, "ash", None)
    with refused("bad-amount", "must name who pays"):
        uphold(pool, case, 700)
    motion = pool.administrator.send(Decision(case, True, "birch's relay failed", 700, "birch"))
    with refused("no-vote"):
        pool["ash"].send(Approval(motion))
    pool["cedar"].send(Approval(motion))
    pool.run_until("05 00:00")
    assert booked(pool, "compensation") == {"ash": 7, "birch": -7}
    assert pool.findings() == []


def call_the_roll(pool, *names):
    return [pool.administrator.send(RollCall(name, "no answer for weeks")) for name in names]


def test_thirty_days_after_a_roll_call_the_silent_count_in_no_quorum_until_they_sign(pool):
    call_the_roll(pool, "birch", "cedar")
    pool.run_until(pool.clock() + 30 * DAY - HOUR)
    pool.carry(enrolling(pool), "ash")
    assert "elm" not in pool.book.members
    pool.run_until(pool.clock() + HOUR)
    pool.carry(Revocation("cedar", "abandoned"), "ash")
    pool.carry(Departure("cedar", pool.book.first_open_day(pool.clock()), "gone"), "ash")
    assert pool.book.parties["cedar"].revoked
    assert pool.book.members["cedar"].last_day
    pool["birch"].send(Objection(pool.book.roll_calls["birch"].entry, "back"))
    pool.carry(enrolling(pool, "fir"), "ash")
    assert "fir" not in pool.book.members
    assert pool.findings() == []


@pytest.mark.parametrize("stopper", ["birch", "ash"], ids=["the member called", "any other"])
def test_a_member_that_is_present_can_always_stop_a_roll_call(pool, stopper):
    (call,) = call_the_roll(pool, "birch")
    pool[stopper].send(Objection(call, "it is there"))
    assert pool.book.roll_calls == {}
    assert pool.findings() == []


def test_a_sealed_forecast_answers_a_roll_call_at_its_gate_so_that_every_member_replays_alike(pool):
    call_the_roll(pool, "birch")
    pool.forecast("birch", day=MONDAY + DAY)
    pool["cedar"].send(Objection(pool.book.roll_calls["birch"].entry, "it is there"))
    assert verify(pool["ash"])[0].findings == []
    call_the_roll(pool, "birch")
    pool.forecast("birch", 400, MONDAY + DAY)
    pool.run_until("02 12:00")
    assert pool.book.roll_calls == {}


def test_days_on_which_the_pool_was_down_do_not_count_towards_absence(pool):
    call_the_roll(pool, "birch")
    pool.clock.time += 29 * DAY
    pool.coordinator.tick()
    assert not pool.book.is_absent("birch", pool.clock() + 29 * DAY)


def test_a_motion_falls_once_too_many_are_against_it_and_a_vote_can_be_changed(pool, refused):
    motion = pool.carry(enrolling(pool), "ash")
    pool["ash"].send(Objection(motion, "on second thoughts"))
    pool["birch"].send(Approval(motion))
    assert "elm" not in pool.book.members
    pool["cedar"].send(Objection(motion, "too small"))
    with refused("no-motion"):
        tell(pool, "ash", Approval(motion))
    assert pool.findings() == []


def test_only_its_proposer_can_withdraw_a_motion(pool, refused):
    motion = pool.carry(enrolling(pool), "ash")
    with refused("wrong-role", "only administrator"):
        pool["ash"].send(Withdrawal(motion))
    pool.administrator.send(Withdrawal(motion))
    with refused("no-motion"):
        pool["birch"].send(Approval(motion))
    assert pool.findings() == []


def test_votes_on_an_amendment_are_cast_again_once_another_has_been_carried(pool):
    earlier = pool.carry(pricing(pool, 60, MONDAY + 8 * DAY), "ash")
    pool.carry(pricing(pool, 80, MONDAY + 29 * DAY), "ash", "birch")
    pool["birch"].send(Approval(earlier))
    assert pool.book.rulebook_on(MONDAY + 29 * DAY).price.per_mwh == 80
    assert pool.findings() == []


@pytest.mark.parametrize("body", [Objection(7, "no"), Withdrawal(7), RollCall("birch", "silent")])
def test_a_version_1_pool_records_nothing_that_a_released_agent_cannot_read(make_pool, refused, body):
    with refused("needs-version-2"):
        make_pool()["ash"].send(body)
