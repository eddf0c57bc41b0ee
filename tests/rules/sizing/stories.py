"""Small histories to size from."""

from datetime import date

import numpy as np
from msgspec.structs import replace

from rules.calendar import DAY, days_from, hours_in
from rules.messages.series import Actuals, Forecast
from rules.rulebook.model import DEFAULT_PRODUCTS, Rulebook
from rules.sizing.history import record_actuals, record_forecast
from rules.sizing.requirements import DayAhead

ZONE = "Europe/Berlin"
TODAY = date(2020, 7, 1)
# By enernex, whose results can be worked out by hand.
PRODUCTS = tuple(replace(product, method="enernex") for product in DEFAULT_PRODUCTS)
RULEBOOK = Rulebook(timezone=ZONE, products=PRODUCTS)


def kw(values_mw):
    return tuple(None if np.isnan(mw) else round(mw * 1000) for mw in np.asarray(values_mw, float).tolist())


def record_days(archive, member, days, forecast_mw, actual_mw, resource="wind", last=TODAY - 2 * DAY):
    """The same 24 hours on each of so many days."""
    for day in days_from(last - (days - 1) * DAY, last):
        record_forecast(archive, member, Forecast(day, {resource: kw(forecast_mw)}))
        record_actuals(archive, member, Actuals(day, 1440 // len(actual_mw), {resource: kw(actual_mw)}))


def record_steady(archive, member, error_mw, days=30, signs=(1, -1), **where):
    """A forecast of 10 GW that misses by the same amount in every hour, one way or the other."""
    record_days(archive, member, days, [10_000] * 24, 10_000 + error_mw * np.resize(signs, 24), **where)


def record_weather(archive, member, first, last, seed):
    generator = np.random.default_rng(seed)
    for day in days_from(first, last):
        forecast_mw = generator.uniform(0, 10_000, hours_in(day, ZONE))
        actual_mw = forecast_mw * generator.uniform(0.7, 1.3, len(forecast_mw))
        record_forecast(archive, member, Forecast(day, {"wind": kw(forecast_mw)}))
        record_actuals(archive, member, Actuals(day, 60, {"wind": kw(actual_mw)}))


def outlook(day=TODAY, **forecasts_mw):
    """20 GW of each resource named; by default wind, forecast at half of that."""
    power_kw = {
        resource: kw(np.resize(mw, hours_in(day, ZONE)))
        for resource, mw in (forecasts_mw or {"wind": 10_000}).items()
    }
    return DayAhead(Forecast(day, power_kw), dict.fromkeys(power_kw, 20_000_000))
