from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from participants.agent.daily import actuals_for, days_covered, forecast_for, history_parts
from participants.readers.errors import InputError
from participants.readers.series import Series
from rules.calendar import DAY, day_start

ZONE = "Europe/Berlin"
JUNE = date(2020, 6, 30)


def series(values, step=60, day=JUNE, zone=ZONE):
    starts = (day_start(day, zone) + timedelta(minutes=step * index) for index in range(len(values)))
    return Series(step, {start: mw for start, mw in zip(starts, values, strict=True) if mw is not None})


def test_a_forecast_is_the_mean_of_each_hour():
    forecast = forecast_for({"wind": series([10, 20, 30, 40.004] * 24, 15)}, JUNE, ZONE)
    assert forecast.power_kw == {"wind": (25_001,) * 24}


def test_24_rows_are_one_short_of_the_long_day():
    day = date(2020, 10, 25)
    with pytest.raises(InputError, match=r"lacks 1 of that day's 25 hours.*2020-10-25 23:00 CET"):
        forecast_for({"wind": series([1] * 24, day=day)}, day, ZONE)


def test_part_of_an_hour_is_not_an_hour():
    with pytest.raises(InputError, match="00:00 CEST"):
        forecast_for({"wind": series([None] + [1] * 95, 15)}, JUNE, ZONE)


def test_load_with_a_gap_is_left_out_unless_it_is_all_there_is():
    load = series([1] * 23)
    assert list(forecast_for({"wind": series([1] * 24), "load": load}, JUNE, ZONE).power_kw) == ["wind"]
    with pytest.raises(InputError, match="load forecast"):
        forecast_for({"load": load}, JUNE, ZONE)


def test_utc_hours_do_not_fit_kolkata_but_half_hours_do():
    with pytest.raises(InputError, match="straddle the hours of Asia/Kolkata"):
        actuals_for({"wind": series([1] * 48, day=JUNE - DAY, zone="UTC")}, JUNE, "Asia/Kolkata")
    half_hours = series([1] * 96, 30, JUNE - DAY, "UTC")
    assert forecast_for({"wind": half_hours}, JUNE, "Asia/Kolkata").power_kw == {"wind": (1000,) * 24}


@pytest.mark.parametrize(
    ("values", "step"), [([1, 1, 1, 1], 60), ([1, 1, 2, 2], 30), ([1, 1, 1, None], 15), ([1, 2, 2, 2], 15)]
)
def test_actuals_take_the_coarsest_step_that_loses_nothing(values, step):
    assert actuals_for({"wind": series(values, 15)}, JUNE, ZONE).step_minutes == step


@given(
    st.dictionaries(st.sampled_from(["solar", "wind"]), st.sampled_from([5, 15, 20, 60]), min_size=1),
    st.data(),
)
def test_actuals_keep_every_series_energy(steps, data):
    values = st.lists(st.sampled_from([None, 1, 2]), max_size=12)
    metered = {name: series([1, *data.draw(values)], step) for name, step in steps.items()}
    actuals = actuals_for(metered, JUNE, ZONE)
    for name, one in metered.items():
        assert len(actuals.power_kw[name]) * actuals.step_minutes == 24 * 60
        kw_minutes = sum(filter(None, actuals.power_kw[name])) * actuals.step_minutes
        assert kw_minutes == 1000 * sum(one.power_mw.values()) * one.step_minutes


def test_a_day_without_readings_is_not_covered():
    metered = {"wind": series([0] * 24 + [None] * 24 + [0])}
    assert days_covered(metered, ZONE) == [JUNE, JUNE + 2 * DAY]
    assert actuals_for(metered, JUNE + DAY, ZONE) is None


def test_history_is_cut_by_month_wherever_it_starts():
    wind = {"wind": series([1] * 60)}
    june, july = history_parts(wind, wind, date(2020, 1, 5), date(2020, 9, 1), ZONE)
    assert [actuals.day for actuals in june.actuals] == [JUNE]
    assert july.forecasts[-1].power_kw["wind"] == (1000,) * 12 + (None,) * 12
    assert history_parts(wind, wind, JUNE + DAY, date(2020, 7, 31), ZONE) == [july]
