"""A meter's running total is never sent as output."""

from itertools import accumulate

import pytest

from participants.readers.errors import InputError
from tests.participants.readers.files import series

SUNNY_DAY = [0] * 6 + [10, 30, 60, 100, 130, 140, 140, 130, 100, 60, 30, 10] + [0] * 6
SO_FAR = list(accumulate(SUNNY_DAY))


def hourly(header, values):
    rows = (f"2026-06-{15 + at // 24}T{at % 24:02}:00Z,{value}\n" for at, value in enumerate(values))
    return f"time,{header}\n{''.join(rows)}"


@pytest.mark.parametrize(
    "content",
    [
        hourly("Solar kWh", [100200, 100450, 100800]),
        hourly("Solar kWh", SO_FAR),
        hourly("Solar", SO_FAR * 2),
        hourly("Wind kWh", [99100, 99400, 99650, 99900, 150, 400, 720, 990]),
        hourly("Wind MWh", [5100, 5104, 5109, 0, 5118, 5121, 5127, 5131]),
        hourly("Wind MWh", accumulate([3, 5, 4] * 20)),
        hourly("Wind MWh", accumulate([3, 5, 4] * 8)),
        hourly("Wind MWh", accumulate([3000, *[3, 5, 4] * 8])),
        hourly("Solar Zaehlerstand kWh", [700] * 3),
        hourly("PV total yield kWh", [625955] * 2),
        series("Wind kWh", *range(51000, 51400, 20), minutes=1),
    ],
)
def test_a_register_is_refused_whatever_it_is_called(shown, content):
    with pytest.raises(InputError, match="running total"):
        shown(content)


@pytest.mark.parametrize(
    "values", [SUNNY_DAY * 2, SUNNY_DAY[:12], SUNNY_DAY[:12] + [0] * 12, list(range(24)) * 2]
)
def test_a_morning_or_a_trip_at_noon_is_no_register(shown, values):
    assert shown(hourly("Solar MWh", values), "solar")[1] == values


def test_wind_may_climb_all_day(shown):
    values = list(accumulate([700, *[30, 50, 40] * 8]))
    assert shown(hourly("Wind MWh", values))[1] == values


def test_output_that_only_looks_like_one_is_read_on_its_owners_word(shown):
    content = hourly("Solar kWh", [4100, 4110, 4125])
    with pytest.raises(InputError, match="add --overrule"):
        shown(content)
    assert shown(content, "solar", overrule=True)[1] == [4.1, 4.11, 4.125]
