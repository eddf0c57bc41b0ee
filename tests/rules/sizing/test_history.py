from datetime import date

import numpy as np
from numpy.testing import assert_array_equal

from rules.calendar import DAY
from rules.messages.series import Actuals, Forecast, PastForecast
from rules.sizing.history import forget_before, record_actuals, record_forecast
from rules.sizing.past import SOLAR, WIND, Past, summed
from tests.rules.sizing.stories import TODAY, record_days, record_steady

LAST = TODAY - 2 * DAY


def test_a_null_or_an_absent_resource_leaves_the_earlier_forecast(archive):
    record_forecast(archive, "a", Forecast(LAST, {"solar": (1000,) * 24, "wind": (2000,) * 24}))
    record_forecast(archive, "a", PastForecast(LAST, {"wind": (None, 5000) * 12}))
    assert_array_equal(
        Past(archive, TODAY).window("a", LAST).forecast_mw[:, :2], [[1, 1], [2, 5], [np.nan] * 2]
    )


def test_readings_of_different_steps_merge_at_a_common_one(archive):
    record_actuals(archive, "a", Actuals(LAST, 30, {"wind": (1000, 2000) * 24}))
    record_actuals(archive, "a", Actuals(LAST, 20, {"wind": (None, None, 8000) * 24}))
    window = Past(archive, TODAY).window("a", LAST)
    assert window.step_minutes == 10
    assert_array_equal(window.fine_actual_mw()[WIND, :6], [1, 1, 1, 2, 8, 8])
    assert window.actual_mw[WIND, 0].mean() == 3.5


def test_members_and_days_of_different_steps_sum_and_a_gap_stays_a_gap(archive):
    record_days(archive, "a", 3, [1] * 24, [1] * 24)
    record_days(archive, "b", 2, [2] * 24, [2] * 24)
    record_days(archive, "b", 1, [2] * 24, [2, 4] * 24)
    window = summed(Past(archive, TODAY).window(member, LAST - 2 * DAY) for member in "ab")
    assert_array_equal(window.actual_mw[WIND, ::24], [[np.nan] * 2, [3, 3], [3, 5]])


def test_a_window_follows_the_wall_clock_through_its_change(archive):
    window = Past(archive, TODAY).window("a", date(2020, 3, 29), date(2020, 3, 30))
    assert window.span.clock_hours[:4].tolist() == [0, 1, 3, 4]
    assert window.span.day_starts.tolist() == [0, 23]
    assert window.forecast_mw[SOLAR].shape == (47,)


def test_the_past_ends_two_days_before_whatever_is_asked(archive):
    record_steady(archive, "a", 1, days=10, last=TODAY)
    past = Past(archive, TODAY)
    assert past.window("a", LAST, TODAY).span.days == (LAST,)
    assert past.window("a", TODAY).forecast_mw.size == 0
    assert past.usable_days("a", date.min, TODAY) == 8


def test_forgetting_drops_earlier_days_and_members_without_any(archive):
    record_steady(archive, "a", 1, days=3)
    record_steady(archive, "gone", 1, days=3, last=LAST - DAY)
    forget_before(archive, LAST)
    assert {member: list(days) for member, days in archive.days.items()} == {"a": [LAST]}
