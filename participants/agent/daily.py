"""Cut series into the messages of operating days, in the pool's zone."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime
from itertools import groupby
from math import fsum, gcd

from participants.readers.cells.steps import MINUTE, STEPS_MINUTES
from participants.readers.errors import InputError
from participants.readers.series import Series
from rules.calendar import day_end, day_of, day_start, days_from, hour_starts, hours_in, local_text, utc_text
from rules.messages.series import Actuals, Forecast, Generation, History, PastForecast
from rules.record import Resource
from rules.units import kw_from_mw
from rules.zones import Zone

_DayKw = dict[Resource, tuple[int | None, ...]]
HeldBack = Mapping[Generation, Series]


def days_covered(series: Mapping[Resource, Series], zone: Zone) -> list[date]:
    """The operating days on which any series has a value, in order."""
    days = set()
    for one in series.values():
        end: datetime | None = None
        for start in one.power_mw:
            if end is None or start >= end:
                day = day_of(start, zone)
                days.add(day)
                end = day_end(day, zone)
    return sorted(days)


def forecast_for(series: Mapping[Resource, Series], day: date, zone: Zone) -> Forecast:
    """Solar and wind must cover every hour. Load with a gap is left out, since few products need it."""
    power_kw: dict[Resource, tuple[int, ...]] = {}
    for resource, one in series.items():
        hourly_kw = hourly_means_kw(one, day, zone)
        if None not in hourly_kw:
            power_kw[resource] = tuple(value for value in hourly_kw if value is not None)
        elif resource != "load" or len(series) == 1:
            raise InputError(_missing_hours_text(resource, hourly_kw, day, zone))
    return Forecast(day, power_kw)


def actuals_for(
    series: Mapping[Resource, Series], day: date, zone: Zone, held_back: HeldBack | None = None
) -> Actuals | None:
    """The day's readings at the coarsest step that loses nothing, or None if it has none."""
    held_back = held_back or {}
    fine_minutes = gcd(*(one.step_minutes for one in (*series.values(), *held_back.values())))
    fine_kw = _without_empty({name: _held_kw(one, fine_minutes, day, zone) for name, one in series.items()})
    if not fine_kw:
        return None
    back_kw = {
        name: values
        for name, one in held_back.items()
        if name in fine_kw and any(values := _held_kw(one, fine_minutes, day, zone))
    }
    every_kw = (*fine_kw.values(), *back_kw.values())
    step_minutes = max(
        step
        for step in STEPS_MINUTES
        if step % fine_minutes == 0 and all(_is_flat(kw, step // fine_minutes) for kw in every_kw)
    )
    stride = step_minutes // fine_minutes
    return Actuals(
        day,
        step_minutes,
        {resource: values[::stride] for resource, values in fine_kw.items()},
        held_back_kw={resource: values[::stride] for resource, values in back_kw.items()},
    )


def history_parts(
    forecasts: Mapping[Resource, Series],
    actuals: Mapping[Resource, Series],
    first: date,
    last: date,
    zone: Zone,
    held_back: HeldBack | None = None,
) -> list[History]:
    """One part for each calendar month with data, so that a resumed upload makes the same parts."""
    parts = []
    for _, month in groupby(days_from(first, last), key=lambda day: (day.year, day.month)):
        days = list(month)
        past = tuple(filter(None, (_past_forecast_for(forecasts, day, zone) for day in days)))
        metered = tuple(filter(None, (actuals_for(actuals, day, zone, held_back) for day in days)))
        if past or metered:
            parts.append(History(past, metered))
    return parts


def _past_forecast_for(series: Mapping[Resource, Series], day: date, zone: Zone) -> PastForecast | None:
    power_kw = _without_empty({resource: hourly_means_kw(one, day, zone) for resource, one in series.items()})
    return PastForecast(day, power_kw) if power_kw else None


def _day_mw(series: Series, day: date, zone: Zone) -> list[float | None]:
    """One value for each of the series' own intervals in the day."""
    start, step = day_start(day, zone), series.step_minutes * MINUTE
    sample = next(iter(series.power_mw), start)
    if (sample - start) % step:
        raise InputError(
            f"intervals of {series.step_minutes} minutes from {utc_text(sample)} straddle the hours of "
            f"{zone}, where {day} starts at {utc_text(start)}; check the file's zone, or give finer data"
        )
    return [
        series.power_mw.get(start + index * step) for index in range((day_end(day, zone) - start) // step)
    ]


def hourly_means_kw(series: Series, day: date, zone: Zone) -> tuple[int | None, ...]:
    """The mean of each hour, or None unless all of the hour is there."""
    values, per_hour = _day_mw(series, day, zone), 60 // series.step_minutes
    hours = (values[hour * per_hour : (hour + 1) * per_hour] for hour in range(hours_in(day, zone)))
    known = ([value for value in hour if value is not None] for hour in hours)
    return tuple(kw_from_mw(fsum(hour) / per_hour) if len(hour) == per_hour else None for hour in known)


def _held_kw(series: Series, step_minutes: int, day: date, zone: Zone) -> tuple[int | None, ...]:
    """Each value, held over the finer intervals that it spans."""
    values = (None if value is None else kw_from_mw(value) for value in _day_mw(series, day, zone))
    repeats = range(series.step_minutes // step_minutes)
    return tuple(value for value in values for _ in repeats)


def _is_flat(values: Sequence[int | None], stride: int) -> bool:
    return all(values[offset::stride] == values[::stride] for offset in range(1, stride))


def _without_empty(power_kw: _DayKw) -> _DayKw:
    return {resource: values for resource, values in power_kw.items() if values.count(None) < len(values)}


def _missing_hours_text(resource: Resource, hourly_kw: Sequence[int | None], day: date, zone: Zone) -> str:
    missing = [start for start, kw in zip(hour_starts(day, zone), hourly_kw, strict=True) if kw is None]
    return (
        f"the {resource} forecast for {day} lacks {len(missing)} of that day's {len(hourly_kw)} hours "
        f"in {zone}, first the hour starting {local_text(missing[0], zone)} ({utc_text(missing[0])}); "
        "give a value for every interval of the day"
    )
