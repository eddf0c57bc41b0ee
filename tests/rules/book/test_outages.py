"""Nobody is bound by what it could not know. Setting the clock without a tick is the daemon being down."""

import pytest

from pool.coordination import coordinator
from rules.calendar import DAY, HOUR, MINUTE
from rules.messages.computed import Allocation, Dispatch, Settlement
from rules.messages.governance import Revocation
from rules.messages.money import Prices
from rules.messages.series import Forecast, Order
from rules.messages.service import Outage
from tests.harness import MONDAY, at
from tests.rules.book.live import VERSION_2, tell
from tests.rules.book.stories import INDEX, booked, dispute, first_flows, report, settle

PRICES = Prices(MONDAY, 60, (5000,) * 24)


@pytest.fixture
def requested(make_pool):
    """Ash has asked for 40 MW at 10:00, whose cut-off is 09:40."""

    def make(rules=VERSION_2):
        pool = make_pool(rules + INDEX)
        pool.open_first_day()
        pool.request("ash", 40, blocks=1)
        pool.run_until("02 09:30")
        return pool

    return make


@pytest.fixture
def by_command(monkeypatch):
    """Sends as an administrator's command does, with no daemon beside it."""
    monkeypatch.setattr(coordinator, "sleep", lambda seconds: None)

    def send(pool, body):
        pool.coordinator.is_serving = False
        try:
            return pool.administrator.send(body)
        finally:
            pool.coordinator.is_serving = True

    return send


@pytest.mark.parametrize("time", ["02 09:40:01", "02 09:45"])
def test_a_dispatch_that_a_command_writes_with_the_daemon_down_is_missed(requested, by_command, time):
    pool = requested()
    pool.clock.time = at(time)
    by_command(pool, PRICES)
    pool.clock.time = at("02 11:00")
    pool.coordinator.tick()
    settle(pool, ash=500)
    assert [each.missed for each in pool.computed(Dispatch)] == [True]
    assert pool.balances() == {}
    assert pool.findings() == []


def test_under_version_1_that_command_waits_until_the_block_has_begun(requested, by_command, refused):
    pool = requested("")
    pool.clock.time = at("02 09:45")
    with refused("unavailable", "the daemon is down"):
        by_command(pool, PRICES)
    pool.clock.time = at("02 10:00")
    by_command(pool, PRICES)
    assert [each.missed for each in pool.computed(Dispatch)] == [True]


@pytest.mark.parametrize("rules", ["", VERSION_2], ids=["version 1", "version 2"])
@pytest.mark.parametrize(
    ("back", "missed"), [("02 09:50", False), ("02 09:50:01", True), ("02 09:59:58", True)]
)
def test_a_daemon_that_comes_back_dispatches_only_with_the_least_notice(requested, rules, back, missed):
    pool = requested(rules)
    for time in (back, "02 10:00"):
        pool.clock.time = at(time)
        pool.coordinator.tick()
    assert [each.missed for each in pool.computed(Dispatch)] == [missed]
    assert first_flows(pool).received_kw("ash") == (0 if missed else 40_000)
    assert pool.findings() == []


def test_reserve_sold_binds_only_from_the_hour_after_its_seller_could_know(make_pool):
    pool = make_pool('version = 2\nallocation.held = "anywhere"\n')
    for name, side in (("ash", "offer"), ("birch", "bid")):
        order = Order(side, "spinning", "up", (10_000,) * 24, 500)
        pool[name].send(Forecast(MONDAY, {"wind": (500_000,) * 24}, orders=(order,)))
    pool.clock.time = at("02 20:30")
    pool.coordinator.tick()
    settle(pool)
    # 10 MW at 5.00, from 21:00.
    assert booked(pool, "holding") == {"ash": 150, "birch": -150}
    assert pool.findings() == []


def test_a_day_that_passed_in_an_outage_costs_nothing(make_pool):
    pool = make_pool(VERSION_2 + "fee.per_day = 100\n")
    pool.clock.time = at("03 00:30")
    pool.coordinator.tick()
    pool.run_until("05 00:00")
    assert [each.transactions for each in pool.computed(Settlement)] == [()]


def test_a_gate_that_passed_in_an_outage_opens_again_for_half_an_hour(make_pool, refused):
    pool = make_pool(VERSION_2)
    pool.clock.time = at("01 13:00")
    pool.forecast("ash")
    pool.run_until("01 13:30")
    with refused("gate-closed"):
        pool.forecast("birch")
    assert list(pool.computed(Allocation)[0].forecast_entries) == ["ash"]
    assert pool.findings() == []


def test_readings_and_reports_are_still_taken_after_an_outage_over_their_deadline(requested, refused):
    pool = requested()
    pool.run_until("04 21:00")
    pool.clock.time = back = at("05 03:00")
    pool.coordinator.tick()
    assert pool["ash"].status().members["ash"].actuals_due[MONDAY] == back + 15 * HOUR
    pool.actuals("ash", 400)
    report(pool, "birch", "birch", 0)
    pool.run_until(back + 15 * HOUR)
    assert booked(pool, "energy") == {"ash": -250, "cedar": 250}
    assert booked(pool, "leaning") == {}
    with refused("reports-closed"):
        report(pool, "cedar", "cedar", 0)
    assert pool.findings() == []


def test_disputes_and_the_final_statement_wait_for_an_outage_too(make_pool):
    pool = make_pool(VERSION_2 + 'settlement = { period = "day", dispute_days = 1 }\n')
    pool.run_until("05 23:00")
    pool.clock.time = at("06 02:00")
    dispute(pool, "ash", None)
    assert pool.book.accounts["ash"].stated == {}
    pool.run_until(pool.clock() + DAY)
    assert MONDAY in pool.book.accounts["ash"].stated
    assert pool.findings() == []


def test_a_daemon_that_is_seconds_late_records_no_outage_and_nobody_may_send_one(requested, refused):
    pool = requested()
    pool.clock.time = at("02 09:40:29")
    pool.coordinator.tick()
    assert pool.book.outages == []
    with refused("wrong-role"):
        tell(pool, "ash", Outage(pool.clock() - MINUTE, ongoing=False))


def test_a_member_whose_key_is_revoked_is_not_dispatched_charged_or_relied_on(requested):
    pool = requested()
    pool["birch"].send(Revocation("birch", "stolen"))
    pool.run_until("02 12:00")
    assert first_flows(pool).supplied_kw("birch") == 0
    assert first_flows(pool).supplied_kw("cedar") == 40_000
    tuesday = pool.computed(Allocation, MONDAY + DAY)[0].products[0]
    assert (tuesday.entitlement_kw["birch"][0], tuesday.obligation_kw["birch"][0]) == (0, 0)
    assert tuesday.requirement_kw["birch"] == tuesday.standalone_kw["birch"]
    settle(pool, ash=400)
    assert pool.balances() == {"ash": -500, "cedar": 500}
    assert pool.findings() == []
