"""A reading in the plain layout that every reader takes back."""

from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from functools import cache
from itertools import pairwise
from math import gcd
from typing import Any

from participants.readers.cells.steps import MINUTE
from participants.readers.errors import InputError
from participants.readers.series import Reading, Role, Series, pick, series_in_role

# A gap of up to this gets empty rows, which keep the step plain to whoever reads the result.
_LONGEST_GAP_SHOWN = timedelta(days=1)
_MAX_GAP_ROWS = 200_000


def canonical_rows(reading: Reading, role: Role | None) -> list[tuple[object, ...]]:
    """The header, then a row for each interval. Without a role, forecasts come before actuals."""
    picked = pick(reading, role or _role_to_show(reading))
    series = [picked.get(name) for name in ("solar", "wind")]
    if not any(series):
        raise InputError(
            "the file has load, but no solar or wind to show; name their columns with --solar or --wind"
        )
    minutes = gcd(*(one.step_minutes for one in series if one))
    columns = [_held(one, minutes) if one else {} for one in series]
    starts = _with_gaps(
        sorted(dict.fromkeys([*columns[0], *columns[1], *reading.empty_starts])), minutes * MINUTE
    )
    values = (map(_shortest, map(column.get, starts)) for column in columns)
    return [("time", "solar_mw", "wind_mw"), *zip(starts, *values, strict=True)]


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


def canonical_text(rows: Sequence[Sequence[Any]]) -> str:
    """`canonical_rows` as CSV. They hold no text to guard, so a year of them is written directly."""
    header, *body = rows
    day_text, clock_text = cache(date.isoformat), cache(time.isoformat)
    lines = (
        f"{day_text(start.date())}T{clock_text(start.time())}Z,{_digits(solar)},{_digits(wind)}"
        for start, solar, wind in body
    )
    return "\n".join([",".join(header), *lines])


def _digits(power_mw: float | None) -> str:
    return "" if power_mw is None else f"{power_mw:f}".rstrip("0").rstrip(".")
