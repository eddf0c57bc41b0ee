import re
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from participants.agent.daily import actuals_for, forecast_for
from participants.readers.errors import InputError
from pool.demo.scenario import made_up
from pool.demo.weather import make_fleets, make_members
from rules.calendar import DAY, days_from
from rules.rulebook.model import Rulebook
from rules.sizing.history import Archive, record_actuals, record_forecast
from rules.sizing.requirements import DayAhead, size_day

ZONE = "Europe/Berlin"
SHORT_DAY = date(2025, 3, 30)
FIRST_DAY, LAST_DAY = date(2025, 1, 1), date(2025, 6, 30)


# Of day-ahead error by quarter hour, as a share of capacity: the least and most of four central European
# areas in 2019 and of the RTS-GMLC regions. A number is the autocorrelation at so many blocks.
REAL_RANGES = {
    "wind": {
        "deviation": (0.042, 0.26), "mean change": (0.0073, 0.03), "kurtosis": (5.4, 6.2), "neighbours": (0, 0.57),
        1: (0.95, 0.97), 4: (0.81, 0.91), 12: (0.49, 0.63), 24: (0.2, 0.37),
    },
    "solar": {
        "deviation": (0.032, 0.12), "mean change": (0.016, 0.031), "kurtosis": (6.8, 12.2), "neighbours": (0.12, 0.57),
        1: (0.54, 0.85), 4: (0.58, 0.89), 12: (0.21, 0.41), 24: (-0.1, 0.02),
    },
}  # fmt: skip


def error_mw(member, resource):
    forecast_mw, actual_mw = (
        list(each[resource].power_mw.values()) for each in (member.forecast, member.actual)
    )
    return np.repeat(forecast_mw, 4) - actual_mw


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


def test_a_days_weather_and_the_members_terms_do_not_depend_on_how_many_days_follow():
    short, long = (made_up(3, 4, Rulebook(), None, days) for days in (1, 40))
    for name, member in short.members.items():
        assert short.terms_of(name) == long.terms_of(name)
        for role in ("forecast", "actual"):
            for resource, series in getattr(member, role).items():
                assert series.power_mw.items() < getattr(long.members[name], role)[resource].power_mw.items()


@pytest.fixture(scope="module", params=[2, 7])
def half_year(request):
    return make_fleets(4, request.param), make_members(4, FIRST_DAY, LAST_DAY, "UTC", request.param)


@pytest.mark.parametrize("resource", REAL_RANGES)
def test_errors_have_a_real_size_and_persistence(half_year, resource):
    fleets, members = half_year
    errors = np.array(
        [error_mw(members[name], resource) / getattr(each, f"{resource}_mw") for name, each in fleets.items()]
    )
    measured = {
        "deviation": errors.std(),
        "mean change": np.abs(np.diff(errors)).mean(),
        "kurtosis": np.mean((errors / errors.std()) ** 4),
        "neighbours": np.diag(np.corrcoef(errors), 1).mean(),
    } | {
        blocks: np.corrcoef(errors[:, :-blocks].ravel(), errors[:, blocks:].ravel())[0, 1]
        for blocks in (1, 4, 12, 24)
    }
    for name, (least, most) in REAL_RANGES[resource].items():
        # Half a year is a noisy sample.
        slack = 0.02 if isinstance(name, int) else 0.15 * least
        assert least - slack < measured[name] < most + slack, name


def test_a_member_alone_holds_about_half_its_forecast_and_never_all_of_it_for_a_day(half_year):
    """At the default three sigmas, the two German areas held 41% and 51% in 2019, and smaller ones more."""
    (fleets, members), archive, alone_kwh, forecast_kwh = half_year, Archive("UTC"), [], []
    capacity_kw = {name: {"solar": f.solar_mw * 1000, "wind": f.wind_mw * 1000} for name, f in fleets.items()}
    for day in days_from(FIRST_DAY, LAST_DAY):
        forecasts = {name: forecast_for(each.forecast, day, "UTC") for name, each in members.items()}
        if day > LAST_DAY - 30 * DAY:
            ahead = {name: DayAhead(forecasts[name], capacity_kw[name]) for name in members}
            sized = size_day(archive, day, ahead, Rulebook())
            alone_kwh.append([sum(sum(each.standalone_kw[name]) for each in sized) for name in members])
            forecast_kwh.append([sum(each.total_kw(24)) for each in forecasts.values()])
        for name, each in members.items():
            record_forecast(archive, name, forecasts[name])
            record_actuals(archive, name, actuals_for(each.actual, day, "UTC"))
    shares = np.sum(alone_kwh, axis=0) / np.sum(forecast_kwh, axis=0)
    assert 0.35 < shares.min() <= shares.max() < 0.7
    assert np.divide(alone_kwh, forecast_kwh).max() < 0.99


@pytest.mark.parametrize(
    ("count", "year", "seed"), [(0, 2025, 0), (301, 2025, 0), (300, 2030, 0), (1, 2025, -1)]
)
def test_a_request_beyond_the_limits_is_refused(count, year, seed):
    with pytest.raises(InputError):
        make_members(count, SHORT_DAY, SHORT_DAY.replace(year=year), ZONE, seed)
