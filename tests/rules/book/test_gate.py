from datetime import date

import pytest
from msgspec.structs import replace

from rules.calendar import DAY
from rules.messages.computed import Allocation
from rules.messages.governance import Adoption, Terms, TermsChange
from rules.messages.series import Actuals, Forecast, History, Order, PastForecast
from rules.rulebook.model import AllocationRules
from tests.harness import MONDAY, ONE_PRODUCT, WIND_ONLY


def test_the_last_forecast_before_the_gate_counts(pool, refused):
    pool.forecast("ash", 300)
    pool.run_until("01 11:59:59")
    last = pool.forecast("ash", 400)
    pool.run_until("01 12:00")
    with refused("gate-closed", "closed at 2025-06-01T12:00:00Z"):
        pool.forecast("ash", 500)
    (allocation,) = pool.computed(Allocation)
    assert allocation.forecast_kw["ash"] == (400_000,) * 24
    assert allocation.forecast_entries == {"ash": last.index}


def test_a_missing_forecast_gets_a_flagged_substitute(pool):
    pool.forecast("ash", 300)
    pool["birch"].send(History((PastForecast(date(2025, 5, 20), {"wind": (200_000,) * 24}),), ()))
    pool.run_until("02 12:00")
    tuesday = pool.computed(Allocation)[1]
    assert tuesday.substitutes == {"ash": MONDAY, "birch": date(2025, 5, 20), "cedar": None}
    assert [hours[0] for hours in tuesday.forecast_kw.values()] == [300_000, 200_000, 0]
    assert pool.findings() == []


def test_a_substitute_follows_the_wall_clock_into_a_long_day(make_pool):
    saturday = date(2025, 10, 25)
    pool = make_pool('timezone = "Europe/Berlin"', first_day=saturday)
    pool["ash"].send(Forecast(saturday, {"wind": tuple(range(24))}))
    pool.run_until(pool.book.gate(saturday + DAY))
    assert pool.computed(Allocation)[1].forecast_kw["ash"] == (0, 1, 2, *range(2, 24))


def test_without_history_a_member_holds_a_percentage_of_capacity(pool):
    pool.open_first_day()
    (product,) = pool.computed(Allocation)[0].products
    assert product.standalone_kw["ash"] == (100_000,) * 24
    assert product.lacking["ash"] == "history"


def test_products_share_one_import_limit_and_the_first_has_it_first(make_pool):
    second = '[[products]]\nname = "slow"\nsigmas = 3\ncapacity_percent = 10\n'
    members = {"ash": Terms(0, 1_000_000, import_limit_kw=50_000), "birch": WIND_ONLY, "cedar": WIND_ONLY}
    pool = make_pool(members=members, products=ONE_PRODUCT + second)
    pool.open_first_day()
    assert [each.entitlement_kw["ash"][0] for each in pool.computed(Allocation)[0].products] == [
        40_000,
        10_000,
    ]


@pytest.mark.parametrize(
    ("body", "code", "words"),
    [
        (Forecast(MONDAY, {"wind": (0,) * 23}), "wrong-length", "needs 24 values, not 23"),
        (Forecast(MONDAY, {"wind": (0,) * 23 + (4_000_000,)}), "above-capacity", "2025-06-02T23:00:00Z"),
        (Forecast(MONDAY, {"wind": (0,) * 23 + (-1,)}), "bad-value", r"\[23\]"),
        (Forecast(MONDAY, {"load": (0,) * 24}), "missing-resource", "no wind"),
        (Forecast(MONDAY + 7 * DAY, {"wind": (0,) * 24}), "too-far-ahead", "to 2025-06-08"),
        (Forecast(date.min, {}), "bad-day", ""),
        (Actuals(date.max, 60, {}), "bad-day", ""),
        (Actuals(MONDAY, 60, {"wind": (0,) * 24}), "not-yet-metered", ""),
        (Actuals(date(2199, 1, 1), 60, {}), "not-yet-metered", "has not begun"),
        (History((PastForecast(MONDAY, {"wind": (0,) * 24}),), ()), "bad-day", "may cover"),
    ],
)
def test_a_bad_series_is_refused_and_leaves_the_ledger_untouched(pool, refused, body, code, words):
    size = pool.book.size
    with refused(code, words):
        pool["ash"].send(body)
    assert pool.book.size == size


def test_crossed_quantiles_are_refused(pool, refused):
    quantiles_kw = {"wind": {10: (9,) * 24, 90: (1,) * 24}}
    with refused("bad-quantiles", "p10 is above p90"):
        pool["ash"].send(Forecast(MONDAY, {"wind": (5,) * 24}, quantiles_kw=quantiles_kw))


@pytest.mark.parametrize("floor", ["floor_mw = 150", "floor_capacity_percent = 15"])
def test_a_floor_lies_under_every_member(make_pool, floor):
    pool = make_pool(products=ONE_PRODUCT + floor)
    pool.open_first_day()
    assert pool.computed(Allocation)[0].products[0].standalone_kw["ash"] == (150_000,) * 24


def test_a_resource_given_up_before_the_gate_leaves_the_forecast(make_pool):
    pool = make_pool(members={"ash": Terms(500_000, 500_000)})
    pool["ash"].send(Forecast(MONDAY, {"solar": (300_000,) * 24, "wind": (100_000,) * 24}))
    pool["ash"].send(TermsChange("ash", MONDAY, Terms(0, 500_000)))
    pool.run_until("01 12:00")
    assert pool.computed(Allocation)[0].forecast_kw["ash"] == (100_000,) * 24


@pytest.mark.parametrize(("held", "traders"), [("anywhere", ["ash", "birch"]), ("locally", [])])
def test_orders_clear_only_if_the_days_rulebook_still_allows_it(make_pool, held, traders):
    pool = make_pool('allocation.held = "anywhere"\n')
    for name, side in (("ash", "offer"), ("birch", "bid")):
        order = Order(side, "spinning", "up", (10_000,) * 24, 500)
        pool[name].send(Forecast(MONDAY, {"wind": (500_000,) * 24}, orders=(order,)))
    pool.forecast("cedar")
    pool.administrator.send(Adoption(MONDAY, replace(pool.rulebook, allocation=AllocationRules(held=held))))
    pool.run_until("01 12:00")
    assert list(pool.computed(Allocation)[0].products[0].traded_kw) == traders
