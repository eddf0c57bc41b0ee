from datetime import timedelta

import pytest

from participants.agent.plausibility import warnings_about
from rules.messages.governance import Terms
from rules.messages.series import Forecast
from tests.harness import MONDAY

TERMS = Terms(solar_kw=100_000, wind_kw=0)
SUNNY = (0,) * 6 + tuple(80_000 - 12_000 * abs(hour - 6) for hour in range(13)) + (0,) * 5


def solar(days, values):
    return Forecast(MONDAY + timedelta(days), {"solar": tuple(values)})


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (SUNNY[8:] + SUNNY[:8], "night"),
        ([kw * 4 for kw in SUNNY], "4 times"),
        ([kw * 1000 for kw in SUNNY], "--unit kW"),
        ([kw // 1000 for kw in SUNNY], "1,000 times too little"),
    ],
)
def test_a_wrong_zone_or_unit_is_named(pool, values, words):
    (warning,) = warnings_about(pool["ash"], [solar(0, values)], TERMS)
    assert words in warning


def test_a_quarter_of_every_recent_day_is_named_and_a_dull_day_is_not(pool):
    days = [solar(day, [kw * (10 - day) // 10 for kw in SUNNY]) for day in range(3)]
    assert warnings_about(pool["ash"], [*days, solar(3, [kw // 2 for kw in SUNNY])], TERMS) == []
    assert "--unit MWh" in warnings_about(pool["ash"], [*days, solar(3, [kw // 5 for kw in SUNNY])], TERMS)[0]


def test_yesterdays_values_under_new_dates_are_named(make_pool):
    agent = make_pool(members={"ash": TERMS})["ash"]
    agent.send(solar(0, SUNNY), str(MONDAY))
    assert "as on 2025-06-02" in warnings_about(agent, [solar(1, SUNNY)], TERMS)[0]
