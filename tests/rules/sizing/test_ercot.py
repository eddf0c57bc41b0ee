from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from rules.calendar import DAY, days_from
from rules.messages.series import Actuals
from rules.rulebook.model import Product, Rulebook
from rules.sizing.history import record_actuals
from rules.sizing.requirements import size_day
from tests.rules.sizing.stories import TODAY, kw, outlook, record_days, record_steady


def sized(archive, coverage="0.95", kind="load-following", day=TODAY, members="a"):
    """Up, then down."""
    products = tuple(
        Product("p", kind, way, method="ercot", coverage=Decimal(coverage)) for way in ("up", "down")
    )
    return size_day(archive, day, {name: outlook(day) for name in members}, Rulebook(products=products))


def first_mw(archive, **options):
    return sized(archive, **options)[0].standalone_kw["a"][0] / 1000


def test_load_following_covers_95_percent_of_net_load_error_in_each_block(archive):
    spread_mw = np.repeat([10, 20, 30, 40, 50, 60], 4)
    wind_mw, load_mw = np.random.default_rng(1).normal(1000, spread_mw, (2, 29, 24))
    for back in range(29):
        for resource, actual_mw in (("wind", wind_mw), ("load", load_mw)):
            record_days(archive, "a", 1, [1000] * 24, actual_mw[back], resource, TODAY - (2 + back) * DAY)
    for result, sign in zip(sized(archive), (1, -1), strict=True):
        covered = sign * (load_mw - wind_mw) * 1000 <= result.standalone_kw["a"]
        assert covered.reshape(29, 6, 4).mean(axis=(0, 2)) == pytest.approx([0.95] * 6, abs=0.005)


def test_regulation_covers_98_8_percent_of_rises_and_of_falls_without_a_load_forecast(archive):
    record_days(archive, "a", 29, [100] * 24, [100] * 24)
    load_mw = np.random.default_rng(2).normal(5000, np.arange(1, 25).repeat(12), (29, 288))
    for day, values_mw in zip(days_from(date(2020, 6, 1), date(2020, 6, 29)), load_mw, strict=True):
        record_actuals(archive, "a", Actuals(day, 5, {"load": kw(values_mw)}))
    changes_kw = 1000 * np.diff(load_mw.ravel(), prepend=np.nan).reshape(29, 24, 12)
    for result, sign in zip(sized(archive, "0.988", "regulation"), (1, -1), strict=True):
        for hour, held_kw in enumerate(result.standalone_kw["a"]):
            moves_kw = sign * changes_kw[:, hour]
            assert (moves_kw[moves_kw > 0] <= held_kw).mean() == pytest.approx(0.988, abs=0.007)


def test_only_last_month_and_the_same_month_last_year_count(archive):
    record_steady(archive, "a", 900, days=60)
    record_steady(archive, "a", 100, days=29)
    record_steady(archive, "a", 300, days=31, last=date(2019, 7, 31))
    assert first_mw(archive) == 300
    assert first_mw(archive, day=date(2020, 7, 31)) == 300
    assert first_mw(archive, day=date(2020, 8, 1)) == 900


def test_a_member_without_load_leaves_the_load_of_others_in_the_pool(archive):
    record_steady(archive, "a", 100)
    record_steady(archive, "b", 10)
    record_steady(archive, "b", 500, resource="load", signs=(-1, 1))
    up, _ = sized(archive, members="ab")
    assert (up.standalone_kw["b"][0], up.pooled_kw[0], up.lacking) == (510_000, 610_000, {})


def test_regulation_names_what_it_lacks(archive):
    record_steady(archive, "a", 100)
    assert sized(archive, kind="regulation")[0].lacking == {"a": "load actuals"}
    record_steady(archive, "a", 100, resource="load")
    assert sized(archive, kind="regulation")[0].lacking == {"a": "sub-hourly actuals"}
