"""Which columns say something about time, and what kind of thing each says."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from typing import Literal, NamedTuple

from participants.readers.cells.numbers import is_number
from participants.readers.cells.period_numbers import parse_period
from participants.readers.cells.steps import duration_seconds
from participants.readers.cells.timestamps import DAY_SECONDS, dates_in, parse_stamp
from participants.readers.cells.words import (
    CALENDAR,
    DAYLIGHT,
    HOUR,
    ISSUE,
    MINUTE,
    PERIOD,
    ROLE_WORDS,
    TIME,
    UTC_OFFSET,
    ZONE,
    meanings,
    names_values,
    says,
    words,
)
from participants.readers.table.table import Table

Kind = Literal["stamp", "date", "clock", "hour", "period", "minute", "duration", "zone", "offset", "flag"]

FLAGS = {
    **dict.fromkeys(("y", "yes", "true", "t", "1", "ja", "j", "s"), True),
    **dict.fromkeys(("n", "no", "false", "f", "0", "nein", "w", ""), False),
}

_UNIX_TIME = re.compile(r"(?:/Date\()?([6-9]\d{8}|[1-4]\d{9})(?:000){0,3}(?:\.0+|(?:[+-]\d{4})?\)/)?")
_SERIAL_DAY = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")
_BARE_CLOCK = re.compile(r"([01]?\d|2[0-4])?\.?([0-5]\d|0)")
_PERIODS_IN_A_DAY = (23, 24, 25, 46, 48, 50, 92, 96, 100, 288)
_MOST_PERIODS = 2000
_SERIAL_ZERO = datetime.fromisoformat("1899-12-30")


class TimeColumn(NamedTuple):
    kind: Kind
    name: str
    cells: Sequence[str]
    # Where it stands in the table: in three places, if it was a year, a month and a day.
    places: tuple[int, ...]


def time_columns(table: Table) -> list[TimeColumn]:
    found = _from_calendar_parts(table)
    taken = {place for column in found for place in column.places}
    for place, name in enumerate(table.header):
        if place not in taken and (sample := table.sample(place)):
            cells = table.columns[place]
            if respell := _respelling(name, sample):
                spelled = {cell: respell(cell) for cell in set(cells)}
                cells, sample = [spelled[cell] for cell in cells], [spelled[cell] for cell in sample]
            if kind := _kind(name, sample):
                found.append(TimeColumn(kind, name, cells, (place,)))
    kinds = {column.kind for column in found}
    if not kinds & {"stamp", "clock", "hour", "period"}:
        found += _unnamed_periods(table, {place for column in found for place in column.places})
    return found if kinds & {"stamp", "date"} else found + _date_in_titles(table)


def _unnamed_periods(table: Table, taken: set[int]) -> list[TimeColumn]:
    """The first column that counts through a whole day, whatever it is called."""
    for place, (name, cells) in enumerate(zip(table.header, table.columns, strict=True)):
        periods = set(map(parse_period, set(cells[:_MOST_PERIODS])))
        if place not in taken and None not in periods and not names_values(name):
            numbers = {period[0] for period in periods if period}
            if len(numbers) in _PERIODS_IN_A_DAY and max(numbers) <= len(numbers) + 1:
                return [TimeColumn("hour" if len(numbers) <= 25 else "period", name, cells, (place,))]
    return []


def _date_in_titles(table: Table) -> list[TimeColumn]:
    """A table for one day may name it once, above. The day on which the file was made is not it."""
    dates = {
        date for title in (*table.titles, *table.header) if not says(title, ISSUE) for date in dates_in(title)
    }
    return (
        [TimeColumn("date", "the title's date", [*dates] * len(table.lines), (-1,))]
        if len(dates) == 1
        else []
    )


def _mostly(test: Callable[[str], object], sample: Sequence[str]) -> bool:
    """A few spoilt cells do not hide a column; they are refused by row."""
    return 2 * sum(bool(test(cell)) for cell in sample) >= len(sample)


def _kind(name: str, sample: list[str]) -> Kind | None:
    if _mostly(parse_stamp, sample) and not (sample[0].isdigit() and names_values(name)):
        stamps = list(filter(None, map(parse_stamp, sample)))
        if not any(stamp.day for stamp in stamps):
            return "clock"
        return "stamp" if any(stamp.second for stamp in stamps) else "date"
    if all(map(duration_seconds, sample)) and not _names_horizon(name):
        return "duration"
    if says(name, DAYLIGHT) and all(cell.lower() in FLAGS for cell in sample):
        return "flag"
    if says(name, UTC_OFFSET) and all(map(is_number, sample)):
        return "offset"
    if says(name, ZONE) and not any(cell.lstrip("-").isdigit() for cell in sample):
        return "zone"
    if _mostly(parse_period, sample) and not names_values(name) and not _names_horizon(name):
        kinds: dict[Kind, re.Pattern[str]] = {"hour": HOUR, "period": PERIOD, "minute": MINUTE}
        return next(iter(meanings(name, kinds)), None)
    return None


def _names_horizon(name: str) -> bool:
    is_forecast = says(name, ROLE_WORDS["forecast"]) and re.search(r"\d", name)
    return bool(is_forecast or re.search(r"\b(lead|ahead|horizon|offset)\b", words(name)))


def _respelling(name: str, sample: list[str]) -> Callable[[str], str] | None:
    """For times that are written as bare numbers."""
    if names_values(name) or not (says(name, TIME) or name in ("column 1", "x", "t", "index")):
        return None
    if says(name, UTC_OFFSET) and all(len(cell) < 7 for cell in sample):
        return None
    if all(map(_UNIX_TIME.fullmatch, sample)) and not all(map(parse_stamp, sample)):
        return _from_unix_time
    if all(map(_SERIAL_DAY.fullmatch, sample)):
        return _from_serial_day
    # 0030 and 2330, or 00.30 and 23.30, as against periods counted up to 288.
    is_clock = all(map(_BARE_CLOCK.fullmatch, sample)) and any(len(cell) > 3 for cell in sample)
    return _from_bare_clock if is_clock and name != "column 1" else None


def _from_unix_time(cell: str) -> str:
    match = _UNIX_TIME.fullmatch(cell)
    return datetime.fromtimestamp(int(match[1]), UTC).isoformat() if match else cell


def _from_serial_day(cell: str) -> str:
    """A spreadsheet's count of days, which at five decimals is only good to a second."""
    if not _SERIAL_DAY.fullmatch(cell):
        return cell
    seconds = float(cell.replace(",", ".")) * DAY_SECONDS
    return (_SERIAL_ZERO + timedelta(seconds=10 * round(seconds / 10))).isoformat()


def _from_bare_clock(cell: str) -> str:
    match = _BARE_CLOCK.fullmatch(cell)
    return f"{match[1] or 0}:{match[2]:0>2}" if match else cell


def _from_calendar_parts(table: Table) -> list[TimeColumn]:
    places = []
    for pattern in CALENDAR:
        named = [at for at, name in enumerate(table.header) if pattern.fullmatch(words(name))]
        if not named or not all(map(str.isdigit, table.sample(named[0]))):
            return []
        places.append(named[0])
    cells = list(map("-".join, zip(*(table.columns[place] for place in places), strict=True)))
    return [TimeColumn("date", " + ".join(table.header[place] for place in places), cells, tuple(places))]
