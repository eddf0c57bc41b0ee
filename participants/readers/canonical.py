"""A reading in the plain layout that every reader takes back."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import cache
from itertools import chain, islice, pairwise
from math import gcd
from typing import Any

from participants.readers.cells.steps import MINUTE
from participants.readers.errors import InputError
from participants.readers.prices import PriceSeries
from participants.readers.series import Reading, Role, Series, pick, series_in_role

# A gap of up to this gets empty rows, which keep the step plain to whoever reads the result.
_LONGEST_GAP_SHOWN = timedelta(days=1)
_MAX_GAP_ROWS = 200_000
_LINES_AT_ONCE = 10_000


def canonical_rows(reading: Reading, role: Role | None) -> Iterator[tuple[Any, ...]]:
    """The header, then a row for each interval. Without a role, forecasts come before actuals."""
    picked = pick(reading, role or _role_to_show(reading))
    series = [picked.get(name) for name in ("solar", "wind")]
    if not any(series):
        raise InputError(
            "the file has load, but no solar or wind to show; name their columns with --solar or --wind"
        )
    minutes = gcd(*(one.step_minutes for one in series if one))
    columns = [_held(one, minutes) if one else {} for one in series]
    second = (start for start in columns[1] if start not in columns[0])
    starts = _with_gaps(sorted([*columns[0], *second, *_empty(reading, columns)]), minutes * MINUTE)
    values = (map(_shortest, map(column.get, starts)) for column in columns)
    return chain([("time", "solar_mw", "wind_mw")], zip(starts, *values, strict=True))


def price_rows(prices: PriceSeries) -> Iterator[tuple[Any, ...]]:
    """Likewise, per MWh."""
    starts = _with_gaps(list(prices.per_mwh), prices.step_minutes * MINUTE)
    return chain([("time", "price")], zip(starts, map(prices.per_mwh.get, starts), strict=True))


def _empty(reading: Reading, columns: list[dict[datetime, float]]) -> Iterator[datetime]:
    return (start for start in reading.empty_starts if not any(start in each for each in columns))


def _role_to_show(reading: Reading) -> Role:
    forecasts, actuals = (series_in_role(reading, role).keys() - {"load"} for role in ("forecast", "actual"))
    bare = reading.series.keys() & {"solar", "wind"}
    return "forecast" if forecasts or not (actuals or bare or "load_actual" in reading.series) else "actual"


def _held(series: Series, minutes: int) -> dict[datetime, float]:
    if series.step_minutes == minutes:
        return series.power_mw
    offsets = [each * MINUTE for each in range(0, series.step_minutes, minutes)]
    return {start + offset: value for start, value in series.power_mw.items() for offset in offsets}


def _with_gaps(starts: list[datetime], step: timedelta) -> list[datetime]:
    gaps = [(a, (b - a) // step) for a, b in pairwise(starts) if step < b - a <= _LONGEST_GAP_SHOWN]
    if not gaps or sum(count for _, count in gaps) > _MAX_GAP_ROWS:
        return starts
    return sorted([*starts, *(start + index * step for start, count in gaps for index in range(1, count))])


def _shortest(power_mw: float | None) -> float | None:
    """To the watt, which drops the noise of sums and changes of unit, and without a needless `.0`."""
    if power_mw is None:
        return None
    watts = round(power_mw * 1e6)
    return watts / 1e6 if watts % 1_000_000 else watts // 1_000_000


def canonical_text(rows: Iterator[tuple[Any, ...]]) -> Iterator[str]:
    """Such rows as CSV, some thousand lines at a time. They hold no text to guard, so they are written directly."""
    yield ",".join(next(rows))
    day_text, clock_text = cache(date.isoformat), cache(time.isoformat)
    lines = (
        f"{day_text(row[0].date())}T{clock_text(row[0].time())}Z,{','.join(map(_digits, row[1:]))}"
        for row in rows
    )
    while text := "\n".join(islice(lines, _LINES_AT_ONCE)):
        yield text


def _digits(number: float | Decimal | None) -> str:
    text = "" if number is None else f"{number:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text
