from decimal import Decimal

import numpy as np

from rules.calendar import DAY
from rules.rulebook.model import Product, Rulebook
from rules.sizing.requirements import size_day
from tests.rules.sizing.stories import TODAY, outlook, record_days, record_steady

RULEBOOK = Rulebook(
    products=tuple(
        Product("p", method="static", direction=way, coverage=Decimal("0.9")) for way in ("up", "down")
    )
)


def held_mw(archive, day=TODAY):
    """Every value that is held in some hour, up and then down."""
    results = size_day(archive, day, {"a": outlook(day)}, RULEBOOK)
    return [{kw / 1000 for kw in result.standalone_kw["a"]} for result in results]


def test_each_direction_holds_its_own_percentile_in_every_hour(archive):
    record_days(archive, "a", 30, [1000] * 24, 1000 + 10 * (np.arange(24) - 8))
    assert held_mw(archive) == [{60}, {130}]


def test_sub_hourly_actuals_count_by_their_largest_deviation(archive):
    record_days(archive, "a", 30, [1000] * 24, [910, 1030, 1030, 1030] * 24)
    assert held_mw(archive) == [{90}, {30}]


def test_a_fit_stands_for_a_week(archive):
    record_steady(archive, "a", 100)
    held_mw(archive)
    record_steady(archive, "a", 500, days=10, signs=(-1,), last=TODAY + 8 * DAY)
    assert held_mw(archive, TODAY + 6 * DAY) == [{100}, {100}]
    assert held_mw(archive, TODAY + 7 * DAY)[0] == {500}


def test_opposite_errors_cancel_in_the_pool(archive):
    record_steady(archive, "a", 100)
    record_steady(archive, "b", 60, signs=(-1, 1))
    up, _ = size_day(archive, TODAY, {"a": outlook(), "b": outlook()}, RULEBOOK)
    assert set(up.pooled_kw) == {40_000}
