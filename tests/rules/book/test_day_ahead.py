import pytest

from participants.protocol.replies import Advisory
from rules.calendar import DAY
from rules.messages.computed import Allocation
from rules.messages.governance import Approval, Departure, Enrolment, Postponement, Terms, TermsChange
from rules.messages.series import Forecast, Order
from tests.harness import MONDAY, WIND_ONLY, at
from tests.rules.book.stories import booked, cut, first_flows, settle

ANYWHERE = '[allocation]\nheld = "anywhere"\n'


def advisory(pool, name):
    return pool[name].connection.get("/v1/advisory", Advisory, day=MONDAY)


def at_ten_mw(table_kw):
    return [hours[10] / 1000 for hours in table_kw.values()]


def order(pool, name, side, mw, price):
    placed = Order(side, "spinning", "up", (0,) * 10 + (mw * 1000,) + (0,) * 13, price * 100)
    pool[name].send(Forecast(MONDAY, {"wind": (500_000,) * 24}, orders=(placed,)))


def test_an_advisory_reveals_no_other_forecast_and_changes_nothing(make_pool, refused):
    asking, silent = make_pool(), make_pool()
    asking.forecast("ash", 300)
    before = advisory(asking, "ash")
    asking.forecast("birch", 900)
    assert advisory(asking, "ash") == before
    assert (before.substitute, advisory(asking, "cedar").substitute) == (False, True)
    assert asking.administrator.status().awaited() == ["cedar"]
    silent.forecast("ash", 300)
    silent.forecast("birch", 900)
    for pool in (asking, silent):
        pool.run_until("01 12:00")
    assert asking.computed(Allocation) == silent.computed(Allocation)
    with refused("gate-closed", "2025-06-01T12:00:00Z"):
        advisory(asking, "ash")
    assert asking.findings() == []


def test_a_postponed_gate_takes_a_late_forecast(pool, refused):
    for gate in ("01 11:00", "01 23:40"):
        with refused("bad-gate", "2025-06-01T23:40:00Z"):
            pool.administrator.send(Postponement(MONDAY, at(gate), "a storm"))
    pool.administrator.send(Postponement(MONDAY, at("01 15:00"), "a storm"))
    pool.run_until("01 14:59")
    late = pool.forecast("ash")
    pool.run_until("01 15:00")
    assert pool.computed(Allocation)[0].forecast_entries == {"ash": late.index}
    with refused("gate-closed", "2025-06-01T15:00:00Z"):
        pool.administrator.send(Postponement(MONDAY, at("01 16:00"), "a storm"))
    assert pool.findings() == []


def test_an_administrator_that_is_a_member_postpones_only_with_a_second_signature(pool, refused):
    pool.administrator.send(Enrolment("oak", pool.identity("oak").key, WIND_ONLY, MONDAY, administers=True))
    pool.join("oak")
    motion = pool.administrator.send(Postponement(MONDAY, at("01 15:00"), "our forecast is late"))
    with refused("no-vote"):
        pool["oak"].send(Approval(motion))
    assert pool.book.gate(MONDAY) == at("01 12:00")
    pool["ash"].send(Approval(motion))
    assert pool.book.gate(MONDAY) == at("01 15:00")
    assert pool.findings() == []


def test_members_join_grow_and_leave_from_a_given_day(pool, refused):
    pool.enrol("oak", first_day=MONDAY + DAY)
    pool.open_first_day()
    with refused("gate-closed", "2025-06-01T12:00:00Z"):
        pool["ash"].send(TermsChange("ash", MONDAY, Terms(0, 1_500_000)))
    with refused("gate-closed", "2025-06-01T12:00:00Z"):
        pool["cedar"].send(Departure("cedar", MONDAY - DAY, "to escape Monday"))
    with refused("not-a-member", "from 2025-06-03"):
        pool.request("oak", 10)
    pool["ash"].send(TermsChange("ash", MONDAY + DAY, Terms(0, 1_500_000)))
    pool["cedar"].send(Departure("cedar", MONDAY, "merged"))
    pool.request("ash", 30)
    settle(pool, ash=410)
    monday, tuesday = (each.products[0].standalone_kw for each in pool.computed(Allocation)[:2])
    assert (list(monday), at_ten_mw(monday)) == (["ash", "birch", "cedar"], [100, 100, 100])
    assert (list(tuesday), at_ten_mw(tuesday)) == (["ash", "birch", "oak"], [150, 100, 100])
    assert pool.balances() == {"ash": -1500, "birch": 750, "cedar": 750}
    assert pool.findings() == []


def test_a_cut_before_the_gate_shapes_its_hour_and_is_free(pool):
    cut(pool, "birch", export_mw=10)
    pool.open_first_day()
    (product,) = pool.computed(Allocation)[0].products
    # Birch can give only 10 MW, so it may draw only 10 and holds the other 90.
    assert product.requirement_kw["birch"][9:12] == (60_000, 90_000, 60_000)
    pool.request("ash", 100)
    settle(pool, ash=340)
    assert first_flows(pool).supplied_kw("birch") == 10_000
    assert booked(pool, "non-delivery") == {}
    assert pool.findings() == []


def test_zero_forecasts_split_the_requirement_by_what_each_needs_alone(pool):
    for name in pool.agents:
        pool.forecast(name, 0)
    pool.run_until("01 12:00")
    assert at_ten_mw(pool.computed(Allocation)[0].products[0].requirement_kw) == [60, 60, 60]
    assert pool.findings() == []


def test_a_buyer_pays_a_seller_to_hold_its_reserve(make_pool):
    pool = make_pool(ANYWHERE)
    order(pool, "ash", "bid", 20, 10)
    order(pool, "birch", "offer", 30, 4)
    order(pool, "cedar", "offer", 30, 6)
    pool.run_until("01 12:00")
    (product,) = pool.computed(Allocation)[0].products
    assert [product.held_kw(name, 10) for name in pool.agents] == [40_000, 80_000, 60_000]
    assert at_ten_mw(product.entitlement_kw) == [60, 20, 40]
    pool.request("ash", 60)
    settle(pool, ash=400)
    assert first_flows(pool).firm_kw == {"ash": 60_000}
    # 20 MW for an hour at 7.00, midway between 4.00 and 10.00.
    assert booked(pool, "holding") == {"ash": -140, "birch": 140}
    assert booked(pool, "leaning") == {}
    assert pool.findings() == []


@pytest.mark.parametrize(
    ("rules", "limited", "bid_price", "held_mw"),
    [
        ("", {}, 3, [60, 60, 60]),
        ("least_local_percent = 55\n", {}, 10, [55, 65, 60]),
        ("", {"ash": Terms(0, 1_000_000, import_limit_kw=50_000)}, 10, [50, 70, 60]),
        # Birch's obligation of 40 MW leaves 8 MW of its tie.
        ("", {"birch": Terms(0, 1_000_000, export_limit_kw=48_000)}, 10, [52, 68, 60]),
    ],
)
def test_prices_and_limits_bound_what_is_traded(make_pool, rules, limited, bid_price, held_mw):
    pool = make_pool(ANYWHERE + rules, dict.fromkeys(("ash", "birch", "cedar"), WIND_ONLY) | limited)
    order(pool, "ash", "bid", 20, bid_price)
    order(pool, "birch", "offer", 30, 4)
    pool.forecast("cedar")
    pool.run_until("01 12:00")
    (product,) = pool.computed(Allocation)[0].products
    assert [product.held_kw(name, 10) / 1000 for name in pool.agents] == held_mw
    assert pool.findings() == []


def test_reserve_held_locally_takes_no_order(pool, refused):
    with refused("held-locally", "2025-06-02"):
        order(pool, "ash", "bid", 20, 10)
