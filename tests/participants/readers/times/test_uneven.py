import pytest

from tests.participants.readers.files import START, series, stamped


@pytest.mark.parametrize(
    ("text", "options", "values"),
    [
        (stamped("09:59:58 10:14:57 10:30:02 10:44:59"), {}, [1, 2, 3, 4]),
        (stamped("10:04:56 10:09:57 10:15:01"), {"label": "end"}, [1, 2, 3]),
        (stamped("09:59:18 10:14:57 10:30:42"), {"step": 15}, [1, 2, 3]),
        (series("wind", *range(12), minutes=1), {}, [2, 7]),
        (stamped("10:00:03 10:01:02 10:01:58 10:03:01 10:04:03"), {}, [3]),
        (series("wind kWh", 100, 100, "", 100, 100, minutes=1), {}, [6]),
        (series("wind", *range(5), minutes=2), {}, [0.8, 3.2]),
        (series("wind MWh", 1, 2, 3, 4, 5, 5, minutes=15), {"step": 60}, [10, 20]),
        (series("wind", 0, 10, 20, minutes=7), {"step": 10}, [3, 16]),
        (stamped("10:00:00 10:00:30 10:01:00 10:04:00 10:04:40", (0, 0, 10, 0, 0)), {"step": 5}, [6]),
        (stamped("09:21:40 10:00 11:00 12:00 12:48:12", (0, 1, 2, 3, 0)), {}, [1, 2, 3]),
        (stamped("09:30 10:00 11:00 12:00 13:00 13:45", (0, 1, 2, 3, 4, 0)), {}, [1, 2, 3, 4]),
    ],
)
def test_readings_off_the_grid_are_set_onto_it(shown, text, options, values):
    first, found = shown(text, **options)
    assert (first, found) == (START, pytest.approx(values))


def test_averaged_hours_are_those_of_the_files_own_clock(shown):
    text = series("wind", 1, 3, 5, 7, minutes=30).replace("Z", "+05:30")
    assert shown(text, step=60) == ("2026-06-15 04:30", [2, 6])


def test_minutes_through_the_repeated_hour_stay_apart(shown):
    clocks = [f"{hour:02}:{minute:02}" for hour in (1, 2, 2, 3) for minute in range(60)]
    text = "time,wind\n" + "".join(f"2026-10-25 {clock},{at // 60}\n" for at, clock in enumerate(clocks))
    assert shown(text, tz="Europe/Berlin", step=60) == ("2026-10-24 23:00", [0, 1, 2, 3])
