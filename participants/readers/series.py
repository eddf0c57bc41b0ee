"""Read a file of solar, wind and load into series of mean power."""

import re
from datetime import datetime
from difflib import get_close_matches
from pathlib import Path
from typing import Literal

from msgspec.structs import replace

from participants.readers.errors import Faults, InputError, quoted
from participants.readers.options import ReadOptions
from participants.readers.table import Table, read_table
from participants.readers.times import TIME_COLUMN, find_times
from participants.readers.values import find_values
from rules.record import RESOURCES, Record, Resource

Role = Literal["forecast", "actual"]

CLEAR_SKY = "solar_clear_sky"

_COLUMNS = [f"{resource}{role}_mw" for resource in RESOURCES for role in ("", "_forecast", "_actual")]
_COLUMNS.append(f"{CLEAR_SKY}_mw")
_QUANTILE_COLUMN = re.compile(r"((?:solar|wind)_p[1-9]\d?)_mw")
_MISSPELLING_SIMILARITY = 0.85


class Series(Record, frozen=True):
    """Mean power by UTC interval start, in time order and whole steps apart. Missing values are absent."""

    step_minutes: int
    power_mw: dict[datetime, float]


class Reading(Record, frozen=True):
    """A file's series, under keys like `solar` or `wind_forecast`. An empty column gives no series."""

    series: dict[str, Series]
    notices: tuple[str, ...]


def read_series(path: Path, options: ReadOptions, role: Role | None = None) -> Reading:
    table = read_table(path)
    times = find_times(table, options)
    notices = [*times.notices, *_check_columns(table)]
    faults = Faults(table.source)
    series = {}
    for name in filter(_is_known, table.header):
        power_mw, column_notices = find_values(table, name, times.starts, faults)
        notices += column_notices
        if power_mw:
            series[name.removesuffix("_mw")] = Series(times.step_minutes, power_mw)
        else:
            notices.append(f"{name} is empty")
    faults.raise_if_any()
    if not series:
        raise InputError(f"{table.source} has no values in a column like solar_mw or wind_mw; add one")
    return Reading(series, tuple(f"{table.source}: {notice}" for notice in notices))


def series_in_role(reading: Reading, role: Role) -> dict[Resource, Series]:
    """Only the series whose columns name this role."""
    return {name: reading.series[key] for name in RESOURCES if (key := f"{name}_{role}") in reading.series}


def in_role(reading: Reading, role: Role) -> Reading:
    """The reading, with what `pick` takes from it named for that role."""
    others = {
        key: each
        for key, each in reading.series.items()
        if key.partition("_")[2] not in ("", "forecast", "actual")
    }
    return replace(
        reading, series=others | {f"{name}_{role}": each for name, each in pick(reading, role).items()}
    )


def pick(reading: Reading, role: Role) -> dict[Resource, Series]:
    """The series that name this role, or else those that name none; never those of the other role."""
    unqualified = {resource: reading.series[resource] for resource in RESOURCES if resource in reading.series}
    if picked := series_in_role(reading, role) or unqualified:
        return picked
    found = ", ".join(f"{key}_mw" for key in reading.series)
    raise InputError(
        f"the file has no {role} values, only {found}; give one with a column like wind_{role}_mw or wind_mw"
    )


def _is_known(column: str) -> bool:
    return column in _COLUMNS or bool(_QUANTILE_COLUMN.fullmatch(column))


def _check_columns(table: Table) -> list[str]:
    """Notices of columns that are not read. One that nearly has a known name is refused, not lost."""
    unread = [name for name in table.header if name != TIME_COLUMN and not _is_known(name)]
    absent = [name for name in _COLUMNS if name not in table.header]
    for name in unread:
        if close := get_close_matches(name, absent, n=1, cutoff=_MISSPELLING_SIMILARITY):
            raise InputError(
                f"{table.source}: the column {quoted(name)} is unknown; "
                f"name it {close[0]} if it holds that, in MW, or else remove it"
            )
    return [f"columns not read: {', '.join(map(quoted, unread))}"] if unread else []
