from datetime import date

from pool.demo.market import orders_for
from rules.rulebook.toml import parse_rulebook

ANYWHERE = parse_rulebook("timezone = 'Europe/Berlin'\n[allocation]\nheld = 'anywhere'")
CAPACITY_KW = {"a": 100_000, "b": 200_000, "c": 300_000, "d": 400_000}
LONG_DAY = date(2025, 10, 26)


def test_half_offer_at_no_more_than_the_others_bid():
    for placed in zip(*orders_for(LONG_DAY, CAPACITY_KW, ANYWHERE, 1).values(), strict=True):
        by_cost = sorted(placed, key=lambda order: order.price_cents_per_mwh)
        assert [order.side for order in by_cost] == ["offer", "offer", "bid", "bid"]
        assert [order.power_kw for order in placed] == [(kw,) * 25 for kw in (2000, 4000, 6000, 8000)]


def test_the_seed_decides_the_costs():
    first, again, other = (orders_for(LONG_DAY, CAPACITY_KW, ANYWHERE, seed) for seed in (1, 1, 2))
    assert first == again != other


def test_nobody_orders_where_reserve_is_held_locally():
    assert orders_for(LONG_DAY, CAPACITY_KW, parse_rulebook(""), 1) == dict.fromkeys(CAPACITY_KW, ())
