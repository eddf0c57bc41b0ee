import re
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from participants.daily import actuals_for, forecast_for
from participants.readers.errors import InputError
from pool.demo.weather import make_members

ZONE = "Europe/Berlin"
SHORT_DAY = date(2025, 3, 30)


def error_mw(member):
    return sum(
        np.repeat(list(member.forecast[name].power_mw.values()), 4)
        - list(member.actual[name].power_mw.values())
        for name in ("solar", "wind")
    )


def test_the_seed_decides_everything():
    first, again, other = (make_members(2, SHORT_DAY, SHORT_DAY, ZONE, seed) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(("count", "zone", "hours"), [(1, "Asia/Kolkata", 24), (300, ZONE, 23)])
def test_every_member_has_its_own_name_and_a_whole_day(count, zone, hours):
    members = make_members(count, SHORT_DAY, SHORT_DAY, zone, 0)
    assert len(members) == count
    for name, member in members.items():
        assert re.fullmatch("[a-z0-9-]+", name)
        assert len(forecast_for(member.forecast, SHORT_DAY, zone).power_kw["wind"]) == hours
        assert None not in actuals_for(member.actual, SHORT_DAY, zone).power_kw["load"]


@pytest.mark.parametrize(
    ("zone", "month", "hours"), [("America/Denver", 6, 15), (ZONE, 12, 9), ("Australia/Sydney", 12, 15)]
)
def test_daylight_follows_the_season_and_the_local_clock(zone, month, hours):
    day = date(2025, month, 21)
    (member,) = make_members(1, day, day, zone, 0).values()
    lit = [
        start.astimezone(ZoneInfo(zone)).hour for start, mw in member.actual["solar"].power_mw.items() if mw
    ]
    assert len(lit) / 4 == pytest.approx(hours, abs=0.5)
    assert 11 < np.mean(lit) < 13


def test_errors_persist_have_heavy_tails_and_partly_cancel():
    members = make_members(5, date(2025, 1, 1), date(2025, 6, 30), ZONE, 7)
    errors = np.array([error_mw(member) for member in members.values()])
    for error in errors:
        assert np.corrcoef(error[:-8], error[8:])[0, 1] > 0.5
        assert np.mean((error / error.std()) ** 4) > 4
    assert 0.25 < 1 - np.quantile(errors.sum(axis=0), 0.97) / np.quantile(errors, 0.97, axis=1).sum() < 0.45


@pytest.mark.parametrize(
    ("count", "year", "seed"), [(0, 2025, 0), (301, 2025, 0), (300, 2030, 0), (1, 2025, -1)]
)
def test_a_request_beyond_the_limits_is_refused(count, year, seed):
    with pytest.raises(InputError):
        make_members(count, SHORT_DAY, SHORT_DAY.replace(year=year), ZONE, seed)
