from datetime import date, datetime

import pytest

from rules.calendar import block_after, clock_hours, day_and_hour, hours_in, period_around


@pytest.mark.parametrize(
    ("day", "zone", "hours"),
    [
        ("2020-03-29", "Europe/Berlin", 23),
        ("2020-03-30", "Europe/Berlin", 24),
        ("2020-10-25", "Europe/Berlin", 25),
        ("2024-09-08", "America/Santiago", 23),  # Its clocks skip midnight itself.
        ("2024-04-06", "America/Santiago", 25),
    ],
)
def test_a_day_has_the_hours_of_its_zone(day, zone, hours):
    assert hours_in(date.fromisoformat(day), zone) == hours


def test_the_repeated_autumn_hour_is_two_hours():
    assert clock_hours(date(2020, 10, 25), "Europe/Berlin")[:5] == (0, 1, 2, 2, 3)
    assert day_and_hour(datetime.fromisoformat("2020-10-25T01:30Z"), "Europe/Berlin") == (
        date(2020, 10, 25),
        3,
    )


def test_periods_are_calendar_weeks_and_months():
    assert period_around(date(2024, 2, 14), "month") == (date(2024, 2, 1), date(2024, 2, 29))
    assert period_around(date(2024, 12, 31), "week") == (date(2024, 12, 30), date(2025, 1, 5))


def test_the_block_after_a_quarter_hour_is_the_next_one():
    assert block_after(datetime.fromisoformat("2025-06-02T10:15Z")) == datetime.fromisoformat(
        "2025-06-02T10:30Z"
    )
