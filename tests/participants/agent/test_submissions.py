from datetime import date

import pytest

from participants.agent.submissions import plan_forecasts
from participants.readers.errors import InputError
from participants.readers.series import Series
from rules.calendar import DAY, HOUR
from tests.harness import MONDAY, at

OPEN = MONDAY, MONDAY + 6 * DAY


def hours(start, count, without=None):
    return {"wind": Series(60, {at(start) + n * HOUR: 1.0 for n in range(count) if n != without})}


def test_today_and_a_ragged_last_day_are_left_out_with_notice():
    forecasts, notices = plan_forecasts(hours("01 06:00", 72), "UTC", OPEN)
    assert [each.day for each in forecasts] == [MONDAY, date(2025, 6, 3)]
    assert ["2025-06-01" in notices[0], "2025-06-04" in notices[1]] == [True, True]


@pytest.mark.parametrize("series", [hours("02 00:00", 48, without=5), hours("02 00:00", 5)])
def test_a_hole_or_a_short_only_day_is_refused_naming_the_hour(series):
    with pytest.raises(InputError, match="2025-06-02T05:00:00Z"):
        plan_forecasts(series, "UTC", OPEN)


def test_a_late_forecast_is_still_sent_so_that_the_refusal_is_signed():
    forecasts, _ = plan_forecasts(hours("01 00:00", 24), "UTC", OPEN)
    assert [each.day for each in forecasts] == [date(2025, 6, 1)]
