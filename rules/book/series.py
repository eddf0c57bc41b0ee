"""Admit forecasts, meter readings and history."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from itertools import pairwise
from operator import gt

from msgspec.structs import replace

from rules.book.guards import (
    check_readings,
    require_active,
    require_open_gate,
    require_plausible,
    require_revisable,
    require_version_2,
    require_within_capacity,
    require_within_horizon,
)
from rules.book.settling import reconsider
from rules.book.state import Book
from rules.calendar import DAY, HOUR, day_of, day_start, hours_in, utc_text
from rules.errors import RefusalError
from rules.messages.message import Stamp
from rules.messages.series import HISTORY_DAYS, Actuals, Forecast, History, PastForecast
from rules.record import Resource
from rules.shortfall import available_kw, revised, revised_steps
from rules.sizing.history import record_actuals, record_forecast


def take_forecast(book: Book, forecast: Forecast, stamp: Stamp) -> None:
    check_forecast(book, forecast, stamp)
    day = book.day(forecast.day)
    day.forecasts[stamp.author] = forecast
    day.forecast_entries[stamp.author] = stamp.index
    if stamp.delegate is None:
        day.answering_entries[stamp.author] = stamp.index


def check_forecast(book: Book, forecast: Forecast, stamp: Stamp) -> None:
    day = forecast.day
    require_open_gate(book, day, stamp.time, "the forecast")
    require_active(book, stamp.author, day)
    require_within_horizon(book, day, stamp.time)
    _check_orders(book, stamp.author, forecast)
    _check_forecast_series(book, stamp.author, forecast)
    if forecast.clear_sky_kw is not None:
        _check_series(book, stamp.author, day, {"solar": forecast.clear_sky_kw}, 60)
    if missing := _missing_resources(book, stamp.author, forecast):
        raise RefusalError(
            "missing-resource",
            f"the forecast for {day} has no {missing[0]}, for which {stamp.author} is enrolled",
        )


def take_actuals(book: Book, actuals: Actuals, stamp: Stamp) -> None:
    _check_actuals(book, actuals, stamp)
    actuals = _as_available(actuals)
    if actuals.day >= book.members[stamp.author].first_day:
        require_active(book, stamp.author, actuals.day)
        require_revisable(book, actuals.day, stamp.time, "actuals")
        record = book.day(actuals.day)
        record.actuals[stamp.author] = revised(
            record.actuals.get(stamp.author), actuals, with_load=book.version > 1
        )
        record.meter_steps[stamp.author] = revised_steps(record.meter_steps.get(stamp.author, {}), actuals)
        record.actuals_entries[stamp.author] = stamp.index
        reconsider(book, actuals.day, stamp)
        # A day's first blocks were dispatched from the readings of the evening before.
        if (after := actuals.day + DAY) in book.days and book.rulebook_on(after).version > 1:
            reconsider(book, after, stamp)
    record_actuals(book.archive, stamp.author, actuals)


def take_history(book: Book, history: History, stamp: Stamp) -> None:
    member = book.members[stamp.author]
    days = [part.day for part in history.forecasts] + [part.day for part in history.actuals]
    if not days:
        raise RefusalError("empty", "this part of the history holds no day")
    require_plausible(*days)
    last_day = min(member.first_day - DAY, day_of(stamp.time, book.zone))
    first_day = member.first_day - HISTORY_DAYS * DAY
    if min(days) < first_day or max(days) > last_day:
        raise RefusalError(
            "bad-day",
            f"{stamp.author}'s history may cover {first_day} to {last_day}, not {min(days)} to {max(days)}",
        )
    for forecast in history.forecasts:
        _check_forecast_series(book, stamp.author, forecast)
    for actuals in history.actuals:
        _check_actuals(book, actuals, stamp)
    for forecast in history.forecasts:
        record_forecast(book.archive, stamp.author, forecast)
        _offer_as_substitute(book, stamp.author, forecast)
    for actuals in history.actuals:
        record_actuals(book.archive, stamp.author, _as_available(actuals))


def _as_available(actuals: Actuals) -> Actuals:
    """Output that was held back is no error, for charges and for sizing alike."""
    return replace(actuals, power_kw=available_kw(actuals), held_back_kw={})


def _offer_as_substitute(book: Book, name: str, past: PastForecast) -> None:
    member = book.members[name]
    if member.latest_forecast and member.latest_forecast.day > past.day:
        return
    whole = {
        resource: tuple(value for value in values if value is not None)
        for resource, values in past.power_kw.items()
        if None not in values
    }
    if not _missing_resources(book, name, Forecast(past.day, whole)):
        member.latest_forecast = Forecast(past.day, whole)


def _missing_resources(book: Book, name: str, forecast: Forecast) -> list[Resource]:
    installed_kw = book.members[name].terms_on(forecast.day).capacity_kw()
    return [resource for resource, size in installed_kw.items() if size and resource not in forecast.power_kw]


def _check_forecast_series(book: Book, name: str, forecast: Forecast | PastForecast) -> None:
    _check_series(book, name, forecast.day, forecast.power_kw, 60)
    for resource, by_percent in forecast.quantiles_kw.items():
        for values in by_percent.values():
            _check_series(book, name, forecast.day, {resource: values}, 60)
        for low, high in pairwise(sorted(by_percent)):
            if any(map(gt, by_percent[low], by_percent[high])):
                raise RefusalError(
                    "bad-quantiles",
                    f"on {forecast.day}, {resource} p{low} is above p{high}; a quantile is the power that "
                    "output stays below, so if yours are chances of exceedance, swap them",
                )


def _check_orders(book: Book, name: str, forecast: Forecast) -> None:
    rulebook, hours = book.rulebook_on(forecast.day), hours_in(forecast.day, book.zone)
    if forecast.orders and rulebook.allocation.held != "anywhere":
        raise RefusalError(
            "held-locally", f"on {forecast.day} reserve is held locally, so it cannot be traded"
        )
    open_to_orders = {(each.name, each.direction) for each in rulebook.products if each.shared}
    shared = ", ".join(map(" ".join, sorted(open_to_orders)))
    for order in forecast.orders:
        if (order.product, order.direction) not in open_to_orders:
            raise RefusalError(
                "bad-order",
                f"{name} may place one order for each shared product ({shared}), so not this one for "
                f"{order.product!r} {order.direction}",
            )
        open_to_orders.remove((order.product, order.direction))
        if len(order.power_kw) != hours:
            raise RefusalError(
                "wrong-length", f"an order for {forecast.day} needs {hours} values, not {len(order.power_kw)}"
            )


def _check_actuals(book: Book, actuals: Actuals, stamp: Stamp) -> None:
    require_plausible(actuals.day)
    _check_series(book, stamp.author, actuals.day, actuals.power_kw, actuals.step_minutes)
    if actuals.clear_sky_kw is not None:
        _check_series(book, stamp.author, actuals.day, {"solar": actuals.clear_sky_kw}, actuals.step_minutes)
    start, step = day_start(actuals.day, book.zone), timedelta(minutes=actuals.step_minutes)
    if actuals.held_back_kw:
        require_version_2(book, "output that was held back")
        check_readings(book, stamp.author, start, actuals, hours_in(actuals.day, book.zone) * HOUR // step)
    if stamp.time < start:
        raise RefusalError(
            "not-yet-metered", f"{actuals.day} has not begun; check that the file holds actuals"
        )
    ended = (stamp.time - start) // step
    for resource, values in actuals.power_kw.items():
        if any(value is not None for value in values[ended:]):
            raise RefusalError(
                "not-yet-metered",
                f"{resource} has readings for {utc_text(start + ended * step)} or later, "
                "which has not ended; check the file's zone, and that it holds actuals",
            )


def _check_series(
    book: Book, name: str, day: date, power_kw: Mapping[Resource, Sequence[int | None]], step_minutes: int
) -> None:
    hours = hours_in(day, book.zone)
    expected = hours * 60 // step_minutes
    for resource, values in power_kw.items():
        if len(values) != expected:
            raise RefusalError(
                "wrong-length",
                f"{day} has {hours} hours in {book.zone}, so {resource} needs {expected} values, not {len(values)}",
            )
    require_within_capacity(book, name, day, day_start(day, book.zone), power_kw, step_minutes)
