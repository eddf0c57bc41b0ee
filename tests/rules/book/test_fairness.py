"""Ways round the protections of money and governance, each next to one that is closed."""

from contextlib import nullcontext

import pytest

from participants.output.notices import notices_in
from rules.book import gate
from rules.calendar import DAY
from rules.messages.computed import Allocation, Dispatch
from rules.messages.governance import (
    Adoption,
    Approval,
    Departure,
    KeyChange,
    Objection,
    Revocation,
    RollCall,
)
from rules.messages.money import Compensation, Decision, Dispute, Prices, Strike
from rules.messages.operation import Delivery, LimitCut, OwnUse
from rules.messages.series import Forecast, Order, Telemetry
from rules.rulebook.toml import parse_rulebook
from tests.harness import MEMBERS, MONDAY, ONE_PRODUCT, at
from tests.rules.book.live import VERSION_2
from tests.rules.book.stories import (
    BOTH_WAYS,
    INDEX,
    TEN,
    booked,
    dispute,
    first_flows,
    own_use,
    report,
    run_by,
    settle,
    uphold,
)

BOTH_VERSIONS = pytest.mark.parametrize("rules", ["", VERSION_2], ids=["version 1", "version 2"])


@pytest.fixture
def opened(make_pool):
    def make(rules=VERSION_2, members=MEMBERS, **options):
        pool = make_pool(rules, members, **options)
        pool.open_first_day()
        return pool

    return make


@pytest.fixture
def administered(make_pool):
    """Ash's utility is the administrator."""

    return lambda members, rules=VERSION_2: run_by(make_pool(rules, members[1:]), "ash")


def told(pool, name):
    return {each.kind: each.text for each in notices_in(pool[name].status(), name)}


@BOTH_VERSIONS
def test_a_member_that_has_left_owes_nothing_for_later_days(opened, refused, rules):
    pool = opened(rules)
    pool["birch"].send(Departure("birch", MONDAY, "leaving"))
    pool.run_until("04 01:00")
    with refused("bad-claim", "birch was not a member on 2025-06-03"):
        pool["cedar"].send(Dispute(MONDAY + DAY, "a loss", Compensation("birch", 100)))
    dispute(pool, "cedar", Compensation("birch", 123_456))
    assert "cedar CLAIMS 1,234.56 from you" in told(pool, "birch")["claim"]
    assert "claim" not in told(pool, "ash")


def test_upholding_a_cent_of_a_claim_on_its_own_utility_needs_the_claimant(administered):
    pool = administered(("ash", "birch"))
    claim = dispute(pool, "birch", Compensation("ash", 100_000_000))
    motion = uphold(pool, claim, 1)
    assert claim in pool.book.disputes and pool.administrator.status().motions[0].voters == ("birch",)
    uphold(pool, claim)
    assert claim not in pool.book.disputes and motion in pool.book.motions


@pytest.mark.parametrize(("rules", "voters"), [("", []), (VERSION_2, [("dale",)])])
def test_a_fellow_recipient_has_a_stake_in_a_report_from_version_2_on(administered, rules, voters):
    pool = administered(("ash", "birch", "cedar", "dale"), rules)
    pool.request("ash", 35)
    pool.request("cedar", 5)
    pool.run_until("03 01:00")
    contest = dispute(pool, "birch", Strike(report(pool, "cedar", "birch", 0)))
    pool.administrator.send(Decision(contest, False, "no"))
    assert [each.voters for each in pool.administrator.status().motions] == voters


def test_a_strike_for_the_administrators_utility_is_seconded_by_its_loser_not_a_winner(administered):
    pool = administered(("ash", "birch", "cedar"))
    pool.request("birch", 10)
    pool.request("cedar", 10)
    pool.run_until("03 01:00")
    uphold(pool, dispute(pool, "ash", Strike(report(pool, "birch", "ash", 0))))
    assert pool.administrator.status().motions[0].voters == ("birch",)


@BOTH_VERSIONS
def test_revoking_a_stolen_key_does_not_hand_over_a_pool_of_two(administered, refused, rules):
    pool = administered(("ash", "birch"), rules)
    pool["birch"].send(Revocation("birch", "stolen"))
    dear = Adoption(MONDAY + DAY, parse_rulebook(rules + "fee.per_day = 100000\n" + ONE_PRODUCT))
    with refused("no-quorum", "recover or remove birch") if not rules else nullcontext():
        pool.carry(dear, "ash")
    assert len(pool.book.adoptions) == 1
    removal = pool.administrator.send(Departure("birch", MONDAY, "it has no key"))
    if not rules:
        pool["ash"].send(Approval(removal))
    pool.run_until("03 01:00")
    pool.carry(Adoption(MONDAY + 3 * DAY, dear.rulebook), "ash")
    assert len(pool.book.adoptions) == 2


def test_a_seller_is_not_paid_for_hours_without_a_key(make_pool):
    pool = make_pool('version = 2\nallocation.held = "anywhere"\n')
    for name, side in (("ash", "bid"), ("birch", "offer")):
        order = Order(side, "spinning", "up", (40_000,) * 24, 2500)
        pool[name].send(Forecast(MONDAY, {"wind": (500_000,) * 24}, orders=(order,)))
    pool.run_until("02 05:30")
    pool["birch"].send(Revocation("birch", "stolen"))
    pool.run_until("02 15:30")
    pool.carry(KeyChange("birch", pool.identity("new").key), "ash", "cedar")
    settle(pool)
    # The last cut-off of the hour from 05:00 was at 05:25, and the first of that from 16:00 is at 15:40.
    assert booked(pool, "holding") == {"ash": -14 * 1000, "birch": 14 * 1000}


def test_repeating_a_report_does_not_get_round_its_contest(opened):
    pool = opened()
    pool.request("ash", 40)
    pool.run_until("03 01:00")
    pool.actuals("ash", 400)
    first = pool["ash"].send(Delivery(TEN, 1, "up", "birch", 0)).index
    report(pool, "ash", "birch", 0)
    contest = dispute(pool, "birch", Strike(first))
    assert {each.dispute for each in pool["birch"].status().waiting_reports} == {contest}
    pool.run_until("08 12:00")
    assert booked(pool, "energy")["birch"] == 1000
    uphold(pool, contest)
    (waiting,) = pool["birch"].status().waiting_reports
    assert (waiting.answer_by, waiting.dispute) == (at("10 12:00"), None)
    pool.run_until("11 00:00")
    assert booked(pool, "energy")["birch"] == 250
    assert pool.findings() == []


def test_a_report_that_would_pay_its_supplier_waits_for_the_recipients(opened):
    pool = opened(products=BOTH_WAYS)
    pool.request("ash", 40, direction="down")
    pool.run_until("04 23:59")
    pool["birch"].send(Delivery(TEN, 4, "down", "birch", 0))
    assert "unless ash contests it" in told(pool, "ash")["delivery-report"]
    pool.run_until("05 00:00")
    assert booked(pool, "energy")["birch"] == -1000
    pool.run_until("07 00:00")
    assert "birch" not in booked(pool, "energy")


def test_a_suppliers_report_begins_to_wait_when_a_negative_price_is_posted(opened):
    pool = opened(VERSION_2 + INDEX)
    pool.request("ash", 40)
    pool.run_until("04 12:00")
    report(pool, "birch", "birch", 0)
    assert pool["ash"].status().waiting_reports == ()
    pool.administrator.send(Prices(MONDAY, 60, (-10_000,) * 24))
    pool.run_until("05 00:00")
    assert booked(pool, "energy")["birch"] == -2000
    pool.run_until("07 00:00")
    assert "birch" not in booked(pool, "energy")


def test_a_cut_that_is_only_extended_costs_no_non_firm_energy(make_pool):
    pool = make_pool(VERSION_2)
    pool["ash"].send(LimitCut(TEN, 4, 200_000, None, "works"))
    pool.open_first_day()
    pool["ash"].send(LimitCut(TEN, 8, 200_000, None, "the works go on"))
    for name in MEMBERS:
        pool[name].send(OwnUse(at("02 09:00"), 8, "up", 0))
    pool.request("ash", 100)
    pool.run_until("02 09:41")
    assert pool.computed(Dispatch)[-1].interchange_kw("ash") == 100_000


def test_a_day_that_cannot_be_allocated_stops_no_later_gate(opened, monkeypatch, refused):
    pool, allocate = opened(), gate._allocate

    def failing(book, day, *arguments, **options):
        assert day != MONDAY + DAY
        return allocate(book, day, *arguments, **options)

    monkeypatch.setattr(gate, "_allocate", failing)
    pool.run_until("02 06:00")
    pool["ash"].send(Telemetry(at("02 05:45"), 15, {"wind": (500_000,)}))
    pool.run_until("03 06:00")
    assert "GIVEN UP" in told(pool, "ash")["set-aside"]
    with refused("not-allocated"):
        pool["ash"].send(Telemetry(at("03 05:45"), 15, {"wind": (500_000,)}))
    pool.run_until("04 00:16")
    pool.actuals("ash", 500, MONDAY + DAY)
    pool["ash"].send(Telemetry(at("03 23:45"), 15, {"wind": (500_000, 499_000)}))
    pool.run_until("12 00:00")
    assert [each.day.day for each in pool.computed(Allocation)][:3] == [2, 4, 5]
    assert pool.book.accounts["ash"].bills[MONDAY].provisional_entry
    assert pool.findings() == []


def test_a_cut_that_was_free_at_the_gate_is_not_lifted_to_borrow(make_pool):
    pool = make_pool(VERSION_2)
    pool["ash"].send(LimitCut(at("02 00:00"), 96, None, 0, "a line is out"))
    pool.open_first_day()
    pool.run_until("02 05:00")
    for name in MEMBERS:
        pool[name].send(OwnUse(at("02 06:00"), 24, "up", 0))
    pool.run_until("02 09:30")
    pool["ash"].send(LimitCut(TEN, 4, None, None, "it is back"))
    pool.request("ash", 150)
    pool.run_until("02 09:41")
    (dispatch,) = (each for each in pool.computed(Dispatch) if each.start == TEN)
    assert (dispatch.firm_only, dispatch.interchange_kw("ash")) == (("ash",), 0)


def test_an_absent_members_vote_counts_and_brings_it_back(opened, refused):
    pool = opened()
    for name in ("birch", "cedar"):
        pool.administrator.send(RollCall(name, "silent"))
    pool.run_until(pool.clock() + 31 * DAY)
    motion = pool.administrator.send(Adoption(pool.book.first_open_day(pool.clock()), pool.rulebook))
    with refused("no-motion"):
        pool["cedar"].send(Approval(motion + 5))
    pool["birch"].send(Objection(motion, "we are back"))
    assert [pool.book.is_absent(name, pool.clock()) for name in ("birch", "cedar")] == [False, True]
    assert motion not in pool.book.motions


def test_a_dispatch_that_an_outage_kept_from_its_supplier_brings_no_charge(opened):
    pool = opened()
    pool.request("ash", 40)
    pool.run_until("02 09:40")
    pool["cedar"].send(Telemetry(at("02 09:15"), 15, {}, acknowledged=pool.book.size - 1))
    pool.clock.time = at("02 11:30")
    pool.coordinator.tick()
    for name in ("birch", "cedar"):
        report(pool, name, name, 0)
    settle(pool, ash=400)
    assert first_flows(pool).supplied_kw("birch") == 20_000
    assert booked(pool, "non-delivery") == {"ash": 400, "cedar": -400}


def test_an_outage_excuses_no_false_notice(opened):
    pool = opened()
    pool.request("ash", 40)
    own_use(pool, "birch", 60)
    pool.run_until("02 09:40")
    pool.clock.time = at("02 11:30")
    pool.coordinator.tick()
    settle(pool, ash=400, birch=500)
    assert booked(pool, "non-delivery")["birch"] == -400
