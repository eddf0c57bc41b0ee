from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from rules.calendar import DAY
from rules.messages.series import Actuals, Forecast
from rules.rulebook.checks import level_sigmas
from rules.rulebook.model import Product, Rulebook
from rules.sizing import clear_sky, persistence, wwsis
from rules.sizing.history import Archive, record_actuals, record_forecast
from rules.sizing.method import Level, Prospect, Task
from rules.sizing.past import SOLAR, Past
from rules.sizing.requirements import size_day
from tests.rules.sizing.stories import TODAY, kw, outlook, record_days, record_steady


def both_ways(coverage="0.975", **options):
    return tuple(
        Product(way, direction=way, method="wwsis", coverage=Decimal(coverage), **options)
        for way in ("up", "down")
    )


def sized_mw(archive, products, **forecasts_mw):
    results = size_day(archive, TODAY, {"a": outlook(**forecasts_mw)}, Rulebook(products=products))
    return np.array([result.standalone_kw["a"] for result in results]) / 1000


def test_wind_is_sized_by_its_output_and_each_direction_apart(archive):
    record_days(archive, "a", 30, [100] * 12 + [900] * 12, [90, 120] * 6 + [700, 950] * 6)
    assert sized_mw(archive, both_ways(), wind=[100, 900, 4])[:, :3].tolist() == [[10, 200, 4], [20, 50, 20]]


def test_solar_is_sized_by_its_clear_sky_ramp_and_needs_nothing_at_night(archive):
    forecast_mw = np.pad([100, 200, 300, 400, 500, 400, 300, 200, 100], (8, 7))
    record_days(
        archive, "a", 30, forecast_mw, forecast_mw - np.pad([10] * 4 + [0] + [40] * 4, (8, 7)), "solar"
    )
    assert sized_mw(archive, both_ways(), solar=forecast_mw)[0, [0, 10, 14]].tolist() == [0, 10, 40]


def test_load_above_its_forecast_adds_upward_in_quadrature(archive):
    record_steady(archive, "a", 300)
    record_steady(archive, "a", 400, signs=(1, 0), resource="load")
    assert sized_mw(archive, both_ways(), wind=10_000, load=10_000)[:, 0].tolist() == [500, 300]


def test_a_steady_bias_in_load_is_no_hour_ahead_error(archive):
    record_steady(archive, "a", 150)
    record_steady(archive, "a", 400, signs=(1,), resource="load")
    products = both_ways(errors="persistence")
    assert sized_mw(archive, products, wind=10_000, load=10_000)[:, 0].tolist() == [300, 300]


def test_a_member_without_load_leaves_the_load_of_the_others_in_the_pool(archive):
    record_steady(archive, "a", 100)
    record_steady(archive, "a", 400, resource="load")
    record_steady(archive, "b", 200)
    outlooks = {"a": outlook(wind=10_000, load=10_000), "b": outlook()}
    up, _ = size_day(archive, TODAY, outlooks, Rulebook(products=both_ways()))
    assert (up.standalone_kw["b"][0], up.pooled_kw[0]) == (200_000, 500_000)


def test_regulation_adds_ten_minute_errors_to_one_percent_of_load(archive):
    record_days(archive, "a", 30, [1000] * 24, [1000, 1015, 1030, 1015] * 72)
    assert sized_mw(archive, both_ways(kind="regulation"), wind=1000, load=4000)[:, 0].tolist() == [50, 50]


@pytest.mark.parametrize(
    ("kind", "coverage", "outside"), [("regulation", "0.975", 0.05), ("load-following", "0.85", 0.30)]
)
def test_as_many_daylight_errors_fall_outside_as_in_ibanez_tables_2_and_3(shared, kind, coverage, outside):
    table = pd.read_csv(shared / "data/rts/region-3.csv.gz")
    archive, first, days = Archive("Etc/GMT+8"), date(2020, 1, 1), 360
    forecast_mw = table.solar_forecast_mw.to_numpy()[: days * 288 : 12].reshape(days, 24)
    for index, actual_mw in enumerate(table.solar_actual_mw.to_numpy()[: days * 288].reshape(days, 288)):
        day = first + index * DAY
        record_forecast(archive, "a", Forecast(day, {"solar": kw(forecast_mw[index]), "wind": (0,) * 24}))
        record_actuals(archive, "a", Actuals(day, 5, {"solar": kw(actual_mw), "wind": (0,) * 288}))
    past = Past(archive, first + (days + 1) * DAY)
    window = past.window("a", first)
    window.forecast_mw[2] = window.actual_mw[2] = 0
    clear_sky_mw, actual_mw = clear_sky.past_mw(window), window.actual_mw[SOLAR]
    levels = [
        Level(each, level_sigmas(each)) for each in both_ways(coverage, kind=kind, errors="persistence")
    ]
    if kind == "regulation":
        fit, predict = wwsis.fit_regulation, wwsis.regulation_mw
        lowest_mw = highest_mw = persistence.step_errors_mw(actual_mw, 2, clear_sky_mw)
    else:
        fit, predict = wwsis.fit_flexibility, wwsis.flexibility_mw
        errors_mw = persistence.hour_errors_mw(actual_mw, clear_sky_mw)
        lowest_mw, highest_mw = errors_mw.min(axis=1, keepdims=True), errors_mw.max(axis=1, keepdims=True)
    model = fit(window, levels) | {"clear_sky/was_sent": np.ones(1)}
    held_mw = [
        predict(
            model, Prospect(mw, np.zeros(3), clear_sky_mw=clear_mw), levels, Task(first, past, {}, (), 7, {})
        )
        for mw, clear_mw in zip(
            np.split(window.forecast_mw, days, axis=1),
            clear_sky_mw.mean(axis=1).reshape(days, 24),
            strict=True,
        )
    ]
    up_mw, down_mw = np.concatenate(held_mw, axis=1)[:, :, None]
    daylight = window.forecast_mw[SOLAR] > 0
    shares = (highest_mw > up_mw)[daylight].mean(), (-lowest_mw > down_mw)[daylight].mean()
    assert shares == pytest.approx((outside / 2, outside / 2), rel=0.15)
