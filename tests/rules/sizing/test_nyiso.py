from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from rules.calendar import DAY
from rules.rulebook.model import Product, Rulebook
from rules.sizing.requirements import size_day
from tests.rules.sizing.stories import TODAY, outlook, record_days, record_steady

APRIL_END = date(2020, 4, 30)


def sized(archive, forecasts_mw, day=TODAY, **options):
    product = Product("p", method="nyiso", coverage=Decimal("0.95"), **options)
    return size_day(archive, day, {"a": outlook(day, **forecasts_mw)}, Rulebook(products=(product,)))[0]


def first_mw(archive, forecasts_mw, **options):
    return sized(archive, forecasts_mw, **options).standalone_kw["a"][0] / 1000


@pytest.mark.parametrize(
    ("lead_minutes", "load_shares", "wind_shares", "total_mw"),
    [
        (None, (0.02, 0.01), (0.3, 0.2), 500),
        (60, (0.0075, 0.004), (0.1, 0.08), 184),
        (30, (0.006, 0.003), (0.08, 0.06), 146),
    ],
)
def test_the_three_worked_examples(archive, lead_minutes, load_shares, wind_shares, total_mw):
    steps = 24 * 60 // (lead_minutes or 60)
    # April and the two months after it: the earlier, larger errors set the year's percentile.
    for days, last, load, wind in zip(
        (30, 60), (APRIL_END, TODAY - 2 * DAY), load_shares, wind_shares, strict=True
    ):
        record_days(
            archive, "a", days, [20_000] * 24, np.resize([20_000, 20_000 * (1 + load)], steps), "load", last
        )
        # Wind keeps falling by its share, so that every bin sees the same error.
        falling_mw = 5000 * (1 - wind) ** np.arange(steps)
        actual_mw = falling_mw if lead_minutes else [500 * (1 - wind)] * 24
        record_days(archive, "a", days, [500] * 24, actual_mw, "wind", last)
    assert first_mw(archive, {"load": 20_000, "wind": 500}, lead_minutes=lead_minutes) == pytest.approx(
        total_mw, abs=0.01
    )


def test_each_bin_of_wind_has_its_own_share_in_each_direction(archive):
    forecast_mw = 100.0 * np.arange(1, 25)
    record_days(archive, "a", 40, forecast_mw, forecast_mw * np.repeat([0.5, 0.8, 1.1, 0.9], 6))
    held_kw = [sized(archive, {"wind": [300, 1000, 1500, 9000]}, direction=way) for way in ("up", "down")]
    assert [each.standalone_kw["a"][:4] for each in held_kw] == [
        (150_000, 200_000, 0, 900_000),
        (0, 0, 150_000, 0),
    ]


@pytest.mark.parametrize(
    ("window", "expected_mw"),
    [("7-day", 100), ("30-day", 200), ("90-day", 300), ("annual", 500), ("like-month", 400)],
)
def test_each_window_looks_at_its_own_days(archive, window, expected_mw):
    for days, error_mw in ((90, 300), (30, 200), (7, 100)):
        record_steady(archive, "a", error_mw, days=days)
    record_steady(archive, "a", 400, days=31, last=date(2019, 7, 31))
    record_steady(archive, "a", 500, days=31, last=date(2019, 12, 31))
    assert first_mw(archive, {"wind": 10_000}, window=window) == expected_mw


def test_a_clear_day_of_solar_is_no_real_time_error(archive):
    clear_mw = np.maximum(1000 - 150 * np.abs(np.arange(24) - 12), 0)
    record_days(archive, "a", 40, clear_mw, clear_mw, "solar")
    result = sized(archive, {"solar": 500}, lead_minutes=60)
    assert (set(result.standalone_kw["a"]), result.lacking) == ({0}, {})


def test_what_is_lacking_is_named(archive):
    record_steady(archive, "a", 100)
    assert sized(archive, {"wind": 500}, lead_minutes=30).lacking == {"a": "sub-hourly actuals"}
    record_steady(archive, "a", 100, resource="load")
    assert sized(archive, {"wind": 500}).lacking == {"a": "load forecast"}


def test_a_new_resource_is_sized_as_soon_as_it_has_enough_history(archive):
    record_days(archive, "a", 60, [0] * 24, [0] * 24)
    record_steady(archive, "a", 100, days=28, last=TODAY - DAY)
    assert sized(archive, {"wind": 10_000}).lacking == {"a": "history"}
    assert first_mw(archive, {"wind": 10_000}, day=TODAY + DAY) == 100
