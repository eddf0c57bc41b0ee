from datetime import UTC, date, datetime

from participants.protocol.replies import Estimate
from rules.calendar import utc_text
from rules.messages.computed import Dispatch
from rules.messages.governance import Terms
from rules.messages.operation import Decline, Request
from rules.messages.series import Actuals
from tests.harness import MEMBERS, MONDAY
from tests.rules.book.stories import BOTH_WAYS, TEN, booked, cut, first_flows, own_use, settle


def test_a_request_is_estimated_changed_and_withdrawn(pool):
    pool.open_first_day()
    size = pool.book.size
    query = {"start": utc_text(TEN), "blocks": 1, "power_kw": 150_000}
    flows = pool["ash"].connection.get("/v1/estimate", Estimate, **query).blocks[TEN]
    assert [each["ash"] for each in (flows.firm_kw, flows.non_firm_kw, flows.unserved_kw)] == [
        40_000,
        80_000,
        30_000,
    ]
    assert pool.book.size == size
    pool.request("ash", 150)
    pool.run_until("02 09:41")
    pool.request("ash", 20, "02 10:15", blocks=1)
    pool.request("ash", 0, "02 10:30", blocks=2)
    pool.run_until("02 11:00")
    first, second = pool.computed(Dispatch)
    assert (first.flows["up"], second.flows["up"].requested_kw) == (flows, {"ash": 20_000})
    assert pool.findings() == []


def test_own_use_and_a_decline_hold_reserve_back_without_charge(pool):
    pool.open_first_day()
    pool.request("ash", 100)
    own_use(pool, "birch", 50)
    pool["cedar"].send(Decline(TEN, 4, "up"))
    settle(pool, ash=340, birch=450)
    # Birch has 10 MW left and cedar owes 40, so the firm 40 MW come 8 and 32. Only birch adds non-firm.
    assert first_flows(pool).unserved_kw == {"ash": 58_000}
    assert pool.balances() == {"ash": -2100, "birch": 500, "cedar": 1600}
    assert pool.findings() == []


def test_an_import_cut_after_the_gate_limits_what_arrives(pool):
    pool.open_first_day()
    pool.request("ash", 100)
    cut(pool, "ash", import_mw=10, blocks=1)
    settle(pool, ash=340)
    received_kw = [each.flows["up"].received_kw("ash") for each in pool.computed(Dispatch)]
    assert received_kw == [10_000, 100_000, 100_000, 100_000]
    assert booked(pool, "non-delivery") == {}
    assert pool.findings() == []


def test_when_everyone_is_short_nothing_flows_and_nobody_pays(pool):
    pool.open_first_day()
    for name in MEMBERS:
        pool.request(name, 40)
    settle(pool, ash=400, birch=400, cedar=400)
    assert first_flows(pool).unserved_kw == dict.fromkeys(MEMBERS, 40_000)
    assert pool.balances() == {}
    assert pool.findings() == []


def test_opposite_directions_clear_in_the_same_block(make_pool):
    pool = make_pool(products=BOTH_WAYS)
    pool.open_first_day()
    pool.request("ash", 40)
    pool.request("birch", 20, direction="down")
    settle(pool, ash=400, birch=580)
    # Ash buys 40 MWh, half from each. Birch sells 20 MWh, half to each.
    assert pool.balances() == {"ash": -2000 - 500, "birch": 1000 + 1000, "cedar": 1000 - 500}
    assert pool.findings() == []


def test_a_member_that_dwarfs_the_rest_is_still_made_whole(make_pool):
    small = Terms(0, 10_000)
    pool = make_pool(members={"ash": Terms(0, 10_000_000), "birch": small, "cedar": small})
    for name, mw in (("ash", 4990), ("birch", 5), ("cedar", 5)):
        pool.forecast(name, mw)
    pool.run_until("01 12:00")
    pool.request("ash", 2)
    settle(pool, ash=3990)
    # The pool holds ash's own 1,000 MW, not 60% of 1,002: ash 998, and the others 1 each.
    assert first_flows(pool).supplied_firm_kw == {"birch": 1000, "cedar": 1000}
    assert pool.balances() == {"ash": -100, "birch": 50, "cedar": 50}
    assert pool.findings() == []


def test_a_pool_of_one_holds_all_its_own_reserve(make_pool):
    pool = make_pool(members=["ash"])
    pool.open_first_day()
    pool.request("ash", 30)
    settle(pool)
    assert pool.book.allocation(pool.first_day).products[0].held_kw("ash", 10) == 100_000
    assert (first_flows(pool).unserved_kw, pool.balances()) == ({"ash": 30_000}, {})
    assert pool.findings() == []


def test_the_repeated_autumn_hour_is_two_hours_each_with_its_own_reading(make_pool):
    sunday = date(2025, 10, 26)
    pool = make_pool('timezone = "Europe/Berlin"\n', first_day=sunday)
    pool.open_first_day()
    pool["ash"].send(Request(datetime.fromisoformat("2025-10-26T02:00+02:00"), 8, "up", 30_000))
    pool.run_until(datetime(2025, 10, 27, tzinfo=UTC))
    pool["ash"].send(Actuals(sunday, 60, {"wind": (500_000,) * 2 + (410_000,) + (500_000,) * 22}))
    pool.run_until(pool.book.metering_deadline(sunday))
    assert booked(pool, "energy")["ash"] == -3000
    (leaning,) = [each for each in pool.book.days[sunday].transactions if each.item == "leaning"]
    assert leaning.start == datetime.fromisoformat("2025-10-26T02:00+01:00").astimezone(UTC)
    assert leaning.postings_cents["ash"] == -290_000
    assert pool.findings() == []


def test_finer_readings_bear_out_a_short_need_that_an_hourly_mean_hides(pool):
    pool.open_first_day()
    pool.request("ash", 40, blocks=1)
    settle(pool, ash=475)
    assert booked(pool, "leaning")["ash"] == -900
    quarters_kw = (None,) * 40 + (400_000, 500_000, 500_000, 500_000) + (None,) * 52
    pool["ash"].send(Actuals(MONDAY, 15, {"wind": quarters_kw}))
    assert booked(pool, "leaning") == {}
    assert pool.findings() == []
