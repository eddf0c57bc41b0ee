from datetime import date
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from rules.calendar import days_from, hour_starts
from rules.messages.series import Actuals, Forecast, PastForecast
from rules.record import DIRECTIONS
from rules.rulebook.model import Product, Rulebook
from rules.sizing.history import record_actuals, record_forecast
from rules.sizing.requirements import DayAhead, size_day
from tests.rules.sizing.stories import TODAY, ZONE, kw, outlook, record_days, record_steady

RULEBOOK = Rulebook(
    timezone=ZONE,
    products=tuple(Product(f"p{sigmas}", method="enernex", sigmas=Decimal(sigmas)) for sigmas in (1, 3)),
)


def both_ways(sigmas=1, **options):
    products = (
        Product(way, direction=way, method="enernex", sigmas=Decimal(sigmas), **options) for way in DIRECTIONS
    )
    return Rulebook(products=tuple(products))


def sized_mw(archive, rulebook, **forecasts_mw):
    results = size_day(archive, TODAY, {"a": outlook(**forecasts_mw)}, rulebook)
    return np.array([result.standalone_kw["a"] for result in results]) / 1000


@pytest.mark.parametrize(("solar_mw", "wind_mw", "joint_mw"), [(1790, 1454, 2306), (3668, 2824, 4629)])
def test_solar_and_wind_add_in_quadrature_as_in_kahrl_table_a6(archive, solar_mw, wind_mw, joint_mw):
    record_steady(archive, "a", solar_mw, resource="solar")
    record_steady(archive, "a", wind_mw)
    spinning_mw, non_spinning_mw = sized_mw(archive, RULEBOOK, solar=10_000, wind=10_000)[:, 0]
    assert round(spinning_mw) == joint_mw
    assert non_spinning_mw == pytest.approx(2 * spinning_mw, abs=0.002)


def test_a_coverage_maps_to_sigmas_by_the_normal_quantile(archive):
    record_steady(archive, "a", 1000)
    assert (
        sized_mw(archive, Rulebook(products=(Product("p", method="enernex", coverage=Decimal("0.975")),)))[
            0, 0
        ]
        == 1959.964
    )


def test_the_quadratic_is_recovered_despite_the_night_and_never_extrapolated(archive):
    daylight_mw = np.repeat(np.arange(100, 1001, 100), 2)
    error_mw = (10 + 0.2 * daylight_mw - 0.0001 * daylight_mw**2) * np.resize([1, -1], 20)
    record_days(
        archive, "a", 30, [0, 0, 0, 0, *daylight_mw], [0, 0, 4, 4, *(daylight_mw + error_mw)], "solar"
    )
    up_mw, down_mw = sized_mw(archive, both_ways(), solar=[0, 50, 100, 450, 1000, 5000])[:, :6]
    assert up_mw.tolist() == [0, 29, 29, 79.75, 110, 110]
    assert down_mw.tolist() == [2, 29, 29, 79.75, 110, 110]


def test_sub_hourly_actuals_count_by_their_largest_deviation_in_each_direction(archive):
    record_days(archive, "a", 30, [1000] * 24, [910, 1030, 1030, 1030] * 24)
    assert sized_mw(archive, both_ways(), wind=1000)[:, 0].tolist() == [90, 30]


def test_persistence_errors_ignore_how_good_the_forecast_was(archive):
    record_days(archive, "a", 30, [5000] * 24, [1000, 1200] * 12)
    assert sized_mw(archive, both_ways(errors="persistence"), wind=5000)[:, 0] == pytest.approx(200, abs=0.01)


@pytest.mark.parametrize("kind", ["load-following", "regulation"])
def test_the_course_of_the_sun_is_no_persistence_error(archive, kind):
    sun_mw = np.maximum(-1000 * np.cos(np.linspace(0, 2 * np.pi, 96)), 0)
    forecast_mw = sun_mw.reshape(24, 4).mean(axis=1)
    record_days(archive, "a", 30, forecast_mw, sun_mw, "solar")
    assert not sized_mw(archive, both_ways(kind=kind, errors="persistence"), solar=forecast_mw, load=0).any()


def test_regulation_is_kahrl_equation_4_in_the_largest_quarter_hour(archive):
    record_days(archive, "a", 30, [1000] * 24, np.repeat([1000, 1010] * 48, 3))
    regulation_mw = sized_mw(
        archive, both_ways(3, kind="regulation"), wind=1000, load=[4000] * 12 + [12_000] * 12
    )
    # Load reaches 7,000 MW in the last quarter before noon.
    assert regulation_mw[:, [0, 11]] == pytest.approx(np.array([[50, np.hypot(70, 30)]] * 2), abs=0.01)


def test_five_european_areas_hold_about_a_third_less_together(archive, shared):
    outlooks = {day: {} for day in days_from(date(2019, 1, 2), date(2020, 12, 31))}
    hours = [hour_starts(day, ZONE) for day in outlooks]
    for path in (shared / "data/europe").glob("*.csv"):
        table = pd.read_csv(path, index_col="time", parse_dates=True)
        table = table.reindex([hour for day in hours for hour in day]).clip(lower=0)
        ends = np.cumsum([len(day) for day in hours])
        columns = {name: np.split(table[name].to_numpy(), ends) for name in table}
        capacity_kw = {each: round(table[f"{each}_actual_mw"].max() * 1000) for each in ("solar", "wind")}
        for index, day in enumerate(outlooks):
            forecast_kw, actual_kw = (
                {each: kw(columns[f"{each}_{series}_mw"][index]) for each in capacity_kw}
                for series in ("forecast", "actual")
            )
            record_forecast(archive, path.stem, PastForecast(day, forecast_kw))
            record_actuals(archive, path.stem, Actuals(day, 60, actual_kw))
            filled_kw = {each: tuple(value or 0 for value in row) for each, row in forecast_kw.items()}
            outlooks[day][path.stem] = DayAhead(Forecast(day, filled_kw), capacity_kw)
    alone_kw = pooled_kw = 0
    for day in days_from(date(2020, 1, 1), date(2020, 12, 31)):
        for result in size_day(archive, day, outlooks[day], RULEBOOK):
            alone_kw += sum(map(sum, result.standalone_kw.values()))
            pooled_kw += sum(result.pooled_kw)
    assert 0.28 < 1 - pooled_kw / alone_kw < 0.40
