from datetime import date

import pytest
from msgspec.structs import replace

from participants.agent.daily import actuals_for, forecast_for
from pool.administration.bias import forecast_bias
from pool.demo.weather import make_members
from rules.book.state import Book, Member
from rules.calendar import DAY, days_from
from rules.messages.governance import Adoption
from rules.messages.series import Actuals, Forecast, History, PastForecast
from rules.rulebook.model import Rulebook
from rules.sizing.history import record_actuals, record_forecast
from tests.harness import MONDAY, WIND_ONLY

FIRST_DAY, TODAY = date(2025, 3, 1), date(2025, 4, 30)


@pytest.fixture(scope="module")
def weather():
    return make_members(4, FIRST_DAY, TODAY, "UTC", 1)


def flags(weather, first_members_forecast):
    """Three members send their real forecasts, and the first what this function makes of its own."""
    book = Book(adoptions=[Adoption(FIRST_DAY, Rulebook())])
    for name, data in weather.items():
        book.members[name] = Member(FIRST_DAY, None, {FIRST_DAY: WIND_ONLY})
        for day in days_from(FIRST_DAY, TODAY - DAY):
            forecast = forecast_for(data.forecast, day, "UTC")
            if sent := first_members_forecast(forecast) if name == min(weather) else forecast:
                record_forecast(book.archive, name, sent)
            record_actuals(book.archive, name, actuals_for(data.actual, day, "UTC"))
    return [each.flag for each in forecast_bias(book, TODAY)]


@pytest.mark.parametrize(("percent", "flag"), [(100, ""), (90, "under-reports"), (115, "over-reports")])
def test_only_the_member_that_shades_its_forecast_is_flagged(weather, percent, flag):
    def shaded(forecast):
        power_kw = {
            name: tuple(kw * percent // 100 for kw in each) for name, each in forecast.power_kw.items()
        }
        return replace(forecast, power_kw=power_kw)

    assert flags(weather, shaded) == [flag, "", "", ""]


def test_living_on_a_substitute_is_flagged_too(weather):
    def once(forecast):
        return forecast if forecast.day == FIRST_DAY else None

    assert flags(weather, once) == ["withholds", "", "", ""]


def test_under_reporting_shrinks_a_share_and_shows_on_the_report(pool):
    days = list(days_from(MONDAY - 9 * DAY, MONDAY - 2 * DAY))
    forecasts = tuple(PastForecast(day, {"wind": (250_000,) * 24}) for day in days)
    pool["ash"].send(History(forecasts, tuple(Actuals(day, 60, {"wind": (500_000,) * 24}) for day in days)))
    for name, mw in (("ash", 250), ("birch", 500), ("cedar", 500)):
        pool[name].send(Forecast(MONDAY, {"wind": (mw * 1000,) * 24}))
    pool.run_until("01 12:00")
    assert pool.book.allocation(MONDAY).products[0].held_kw("ash", 0) == 36_000
    assert forecast_bias(pool.book, MONDAY)[0] == ("ash", 8, 0, 250, 500, -250, -50, "under-reports")
    assert pool.findings() == []
