from copy import deepcopy
from datetime import date
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from rules.calendar import DAY, days_from
from rules.rulebook.model import ForecastRules, Product, Rulebook
from rules.sizing.history import Archive
from rules.sizing.method import Estimate
from rules.sizing.requirements import METHODS, size_day
from tests.rules.sizing.stories import (
    PRODUCTS,
    RULEBOOK,
    TODAY,
    ZONE,
    outlook,
    record_days,
    record_steady,
    record_weather,
)


def size(archive, members, day=TODAY, rulebook=RULEBOOK, **options):
    return size_day(archive, day, {member: outlook(day) for member in members}, rulebook, **options)


def first_hour_mw(result):
    rows = {**result.standalone_kw, "pool": result.pooled_kw}
    return {name: row[0] / 1000 for name, row in rows.items()}


@pytest.fixture
def pair(archive):
    """Two members with unrelated errors of 300 and 400 MW."""
    record_steady(archive, "a", 300)
    record_steady(archive, "b", 400, signs=(1, 1, -1, -1))
    return archive


def test_a_newcomer_holds_a_share_of_capacity_which_is_added_whole(pair):
    record_steady(pair, "new", 1, days=27)
    spinning, non_spinning = size(pair, ["a", "b", "new"])
    assert first_hour_mw(spinning) == {"a": 300, "b": 400, "new": 1000, "pool": 1500}
    assert first_hour_mw(non_spinning) == {"a": 600, "b": 800, "new": 2000, "pool": 3000}
    assert spinning.lacking == non_spinning.lacking == {"new": "history"}


def test_the_twenty_eighth_day_is_enough(archive):
    record_steady(archive, "a", 300, days=28)
    assert first_hour_mw(size(archive, "a")[0]) == {"a": 300, "pool": 300}


@pytest.mark.parametrize(("day", "hours"), [(date(2020, 3, 29), 23), (date(2020, 10, 25), 25)])
def test_a_clock_change_is_sized_hour_by_hour(archive, day, hours):
    record_steady(archive, "a", 300, last=day - 2 * DAY)
    assert size(archive, "ab", day)[0].pooled_kw == (1_300_000,) * hours


def test_a_pool_without_members_holds_nothing(archive):
    assert size(archive, [])[0].pooled_kw == (0,) * 24


def test_histories_that_do_not_overlap_show_no_saving(archive):
    record_steady(archive, "a", 300)
    record_steady(archive, "b", 400, last=TODAY - 40 * DAY)
    assert first_hour_mw(size(archive, "ab")[0]) == {"a": 300, "b": 400, "pool": 700}


def test_a_resource_that_appears_is_not_sized_from_its_zeros(pair):
    record_days(pair, "a", 30, [0] * 24, [0] * 24, "solar")
    dormant, awake = (
        size_day(pair, TODAY, {"a": outlook(wind=10_000, solar=mw)}, RULEBOOK) for mw in (0, 50)
    )
    assert (first_hour_mw(dormant[0])["a"], dormant[0].lacking) == (300, {})
    assert (first_hour_mw(awake[0])["a"], awake[0].lacking) == (2000, {"a": "history"})


def test_other_kinds_and_directions_stay_out_of_the_stack(pair):
    regulation = Product("regulation", "regulation", shared=False, method="enernex", sigmas=Decimal(3))
    down = Product("down", direction="down", method="enernex", sigmas=Decimal(2))
    results = size(pair, "ab", rulebook=Rulebook(products=(regulation, down, *PRODUCTS)))
    assert [first_hour_mw(result)["pool"] for result in results] == [2000, 1000, 500, 1000]
    assert results[0].lacking == {"a": "load forecast", "b": "load forecast"}


def test_a_method_that_breaks_down_gives_neither_nan_nor_a_negative(pair, monkeypatch):
    def broken(task):
        nan_mw = np.full(24, np.nan)
        return [Estimate({"a": nan_mw, "b": np.full(24, mw)}, nan_mw, {}) for mw in (5.0, -5.0)]

    monkeypatch.setitem(METHODS, (RULEBOOK.products[0].method, 1), broken)
    spinning, non_spinning = size(pair, "ab")
    assert first_hour_mw(spinning) == {"a": 1000, "b": 5, "pool": 1005}
    assert first_hour_mw(non_spinning) == {"a": 2000, "b": 0, "pool": 2000}
    assert spinning.lacking == {"a": "finite result"}


def test_a_fit_lasts_a_week(pair):
    size(pair, "a")
    record_steady(pair, "a", 100)
    assert [first_hour_mw(size(pair, "a", TODAY + days * DAY)[0])["a"] for days in (6, 7)] == [300, 100]


def test_a_new_history_part_is_fitted_at_once(pair):
    size(pair, "a")
    record_steady(pair, "a", 2100, last=TODAY - 32 * DAY)
    assert first_hour_mw(size(pair, "a", TODAY + DAY)[0])["a"] == 1500


def test_a_change_of_members_refits_the_pool_at_once(pair):
    record_steady(pair, "c", 300, signs=(-1, 1))
    assert first_hour_mw(size(pair, "ab")[0])["pool"] == 500
    assert first_hour_mw(size(pair, "abc", TODAY + DAY)[0])["pool"] == 400


def test_an_advisory_sizing_leaves_no_trace(pair):
    size(pair, "ab")
    before = deepcopy(pair.memory)
    advisory = size(pair, "a", TODAY + 7 * DAY, remember=False)
    np.testing.assert_equal(pair.memory, before)
    assert advisory == size(pair, "a", TODAY + 7 * DAY)


@pytest.mark.parametrize(("method", "version"), METHODS)
def test_changing_later_data_changes_no_earlier_requirement(archive, method, version):
    rulebook = Rulebook(products=(Product("p", method=method, method_version=version, sigmas=Decimal(2)),))
    for seed, member in enumerate("ab"):
        record_weather(archive, member, TODAY - 100 * DAY, TODAY + 40 * DAY, seed)
    changed = deepcopy(archive)
    record_weather(changed, "a", TODAY - DAY, TODAY + 40 * DAY, seed=9)
    for day in [*days_from(TODAY - 7 * DAY, TODAY), TODAY + 35 * DAY, TODAY]:
        same = size(archive, "ab", day, rulebook) == size(changed, "ab", day, rulebook)
        # The change does show in the end, except under wecc, which looks at no history.
        assert same == (day <= TODAY or method == "wecc")


ODD_DAY = st.lists(st.sampled_from([0, 0.001, 7, 10**7, np.nan]), min_size=1, max_size=5)


@pytest.mark.parametrize("method", [method for method, _ in METHODS])
@settings(max_examples=15)
@given(st.lists(st.tuples(ODD_DAY, ODD_DAY, st.sampled_from([24, 72, 96])), min_size=1, max_size=3))
def test_odd_data_is_sized_without_fault(method, members):
    archive = Archive(ZONE)
    for member, (forecast_mw, actual_mw, steps) in zip("abc", members, strict=False):
        record_days(archive, member, 7, np.resize(forecast_mw, 24), np.resize(actual_mw, steps))
    rulebook = Rulebook(
        forecasts=ForecastRules(min_history_days=7),
        products=tuple(replace(product, method=method) for product in PRODUCTS),
    )
    for result in size(archive, "abc", rulebook=rulebook):
        assert set(result.lacking.values()) <= {"history"}
        assert min(map(min, [result.pooled_kw, *result.standalone_kw.values()])) >= 0
