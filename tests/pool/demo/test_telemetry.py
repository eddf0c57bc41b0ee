from datetime import UTC, datetime

import pytest

from participants.readers.series import Series
from pool.demo.telemetry import latest_readings
from rules.calendar import MINUTE

MIDNIGHT = datetime(2025, 5, 5, tzinfo=UTC)


def series(step_minutes, missing=()):
    """From the evening before. Each reading is 100 MW plus the minute at which it starts."""
    minutes = (each for each in range(-60, 180, step_minutes) if each not in missing)
    return Series(step_minutes, {MIDNIGHT + each * MINUTE: 100 + each for each in minutes})


def minutes_sent(actual, now_minutes, counted=("wind",)):
    telemetry = latest_readings(actual, lambda start: counted, MIDNIGHT, MIDNIGHT + now_minutes * MINUTE)
    sent = [kw and kw // 1000 - 100 for kw in telemetry.power_kw.get("wind", ())]
    assert telemetry.end <= MIDNIGHT + now_minutes * MINUTE
    return sent


@pytest.mark.parametrize(
    ("step_minutes", "rounds"),
    [
        (5, [[0], [5, 10, 15], [20, 25, 30], [35, 40, 45], [50, 55, 60]]),
        (15, [[], [0], [15], [30], [45]]),
        (20, [[], [0], [], [20], [40]]),
        (60, [[], [], [], [], [0]]),
    ],
)
def test_each_reading_goes_once_in_the_first_round_after_it_ends(step_minutes, rounds):
    actual = {"wind": series(step_minutes)}
    assert [minutes_sent(actual, 9.5 + 15 * each) for each in range(5)] == rounds


def test_a_message_ends_with_the_newest_reading_of_all_that_counts():
    actual = {"wind": series(5, missing=[5]), "load": series(5, missing=[15])}
    assert minutes_sent(actual, 24.5) == [None, 10, 15]
    assert minutes_sent(actual, 24.5, ("wind", "load")) == [None, 10]
    assert minutes_sent(actual, 24.5, ("wind", "solar")) == []


def test_a_coarser_series_is_not_told_before_its_interval_ends():
    actual = {"wind": series(20), "load": series(60)}
    assert [minutes_sent(actual, now) for now in (54.5, 69.5)] == [[], [20]]
