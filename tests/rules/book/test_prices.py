import pytest

from rules.messages.computed import Adjustment
from rules.messages.money import Prices
from rules.rulebook.toml import parse_rulebook
from rules.settlement.price import common_price
from tests.harness import MONDAY, at
from tests.rules.book.stories import INDEX, booked, settle

TIME_OF_USE = """
timezone = "Europe/Berlin"
[price]
source = "time-of-use"
per_mwh = 40
periods = [
    { start = "08:00", end = "20:00", per_mwh = 500, months = [1] },
    { start = "08:00", end = "20:00", per_mwh = 90, days = ["mon"] },
    { start = "22:00", end = "06:00", per_mwh = 10 },
]
"""
BOUNDED = INDEX + "adder_per_mwh = 5\nfloor_per_mwh = -20\ncap_per_mwh = 300\nfallback_per_mwh = 70\n"


@pytest.mark.parametrize(
    ("time", "price"),
    [
        ("02 05:45", 40),
        ("02 06:00", 90),
        ("02 18:00", 40),
        ("03 06:00", 40),
        ("02 20:00", 10),
        ("03 03:45", 10),
    ],
)
def test_time_of_use_follows_the_wall_clock(time, price):
    rulebook = parse_rulebook(TIME_OF_USE)
    assert common_price(rulebook, rulebook.timezone, at(time), None, scarce=False) == price * 100


@pytest.mark.parametrize(
    ("index_cents", "scarce", "cents"),
    [
        (4001, False, 4501),
        (0, False, 500),
        (None, False, 7500),
        (-9000, False, -2000),
        (4000, True, 14_500),
        (25_000, True, 30_000),
    ],
)
def test_adder_and_scarcity_step_come_before_floor_and_cap(index_cents, scarce, cents):
    rulebook = parse_rulebook(BOUNDED + "scarcity_per_mwh = 100\n")
    assert common_price(rulebook, rulebook.timezone, at("02 10:00"), index_cents, scarce=scarce) == cents


def test_the_scarcity_step_starts_when_requests_call_on_nine_tenths_of_the_reserve(make_pool):
    pool = make_pool("[price]\nscarcity_per_mwh = 100\n")
    pool.open_first_day()
    # Ash's own 60 MW and 102 MW more are 90% of 180 MW.
    pool.request("ash", 101, blocks=1)
    pool.request("ash", 102, "02 10:15", blocks=1)
    settle(pool, ash=338)
    assert [each.price_cents_per_mwh for each in pool.book.days[MONDAY].transactions] == [5000, 15_000]
    assert pool.findings() == []


def test_a_late_price_replaces_the_fallback_by_an_adjustment(make_pool, refused):
    pool = make_pool(INDEX)
    pool.open_first_day()
    pool.request("ash", 30)
    settle(pool, ash=410)
    assert booked(pool, "energy")["ash"] == -1500
    settlement = pool.book.days[MONDAY].booking_entry
    with refused("wrong-length", "24 prices"):
        pool.administrator.send(Prices(MONDAY, 60, (0,) * 23))
    cause = pool.administrator.send(Prices(MONDAY, 60, (-1000,) * 24))
    pool.administrator.send(Prices(MONDAY, 30, (-1000, None) * 24))
    (adjustment,) = pool.computed(Adjustment)
    assert (adjustment.corrects, adjustment.cause) == (settlement, cause)
    assert pool.balances() == {"ash": 300, "birch": -150, "cedar": -150}
    assert pool.findings() == []


def test_a_fixed_price_takes_no_index(pool, refused):
    with refused("no-index"):
        pool.administrator.send(Prices(MONDAY, 60, (0,) * 24))
