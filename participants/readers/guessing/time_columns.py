"""Which columns say something about time, and what kind of thing each says."""

import re
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

from participants.readers.cells.numbers import is_number
from participants.readers.cells.period_numbers import parse_period
from participants.readers.cells.steps import duration_seconds
from participants.readers.cells.timestamps import parse_stamp
from participants.readers.cells.words import (
    CALENDAR,
    DAYLIGHT,
    HOUR,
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
from participants.readers.times.spellings import BARE_CLOCK, SERIAL_DAY, UNIX_TIME, respelled
from participants.readers.times.time_cells import DATE_ABOVE
from participants.readers.times.wall_clock import FLAGS
from rules.calendar import FIRST_YEAR, LAST_YEAR

Kind = Literal["stamp", "date", "clock", "hour", "period", "minute", "duration", "zone", "offset", "flag"]

_PERIODS_IN_A_DAY = (23, 24, 25, 46, 48, 50, 92, 96, 100, 288)
_MOST_PERIODS = 2000


class TimeColumn(NamedTuple):
    kind: Kind
    name: str
    cells: Sequence[str]
    # Where it stands in the table: in three places, if it was a year, a month and a day.
    places: tuple[int, ...]
    spelling: str | None = None


def time_columns(table: Table) -> list[TimeColumn]:
    found = _from_calendar_parts(table, _calendar_by_names(table))
    taken = {place for column in found for place in column.places}
    for place, name in enumerate(table.header):
        if place not in taken and (sample := table.sample(place)):
            cells = table.columns[place]
            spelling = _spelling(name, sample)
            if kind := _kind(name, respelled(sample, spelling)):
                found.append(TimeColumn(kind, name, respelled(cells, spelling), (place,), spelling))
    if not {column.kind for column in found} & {"stamp", "date"}:
        dates = _from_calendar_parts(table, _calendar_by_values(table))
        found = dates + [each for each in found if not (dates and each.places[0] in dates[0].places)]
    kinds = {column.kind for column in found}
    if not kinds & {"stamp", "clock", "hour", "period"}:
        found += _unnamed_periods(table, {place for column in found for place in column.places})
    if table.dates_above and not kinds & {"stamp", "date"}:
        found.append(TimeColumn("date", DATE_ABOVE, table.dates_above, (-1,)))
    return found


def _unnamed_periods(table: Table, taken: set[int]) -> list[TimeColumn]:
    """The first column that counts through a whole day, whatever it is called."""
    for place, (name, cells) in enumerate(zip(table.header, table.columns, strict=True)):
        periods = set(map(parse_period, set(cells[:_MOST_PERIODS])))
        if place not in taken and None not in periods and not names_values(name):
            numbers = {period[0] for period in periods if period}
            if len(numbers) in _PERIODS_IN_A_DAY and max(numbers) <= len(numbers) + 1:
                return [TimeColumn("hour" if len(numbers) <= 25 else "period", name, cells, (place,))]
    return []


def _mostly(test: Callable[[str], object], sample: Sequence[str]) -> bool:
    """A few spoilt cells do not hide a column; they are refused by row."""
    return 2 * sum(bool(test(cell)) for cell in sample) >= len(sample)


def _kind(name: str, sample: Sequence[str]) -> Kind | None:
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
        kind = next(iter(meanings(name, kinds)), None)
        # `10 min reserve` counts no minutes.
        return None if kind == "minute" and re.search(r"\d", name) else kind
    return None


def _names_horizon(name: str) -> bool:
    is_forecast = says(name, ROLE_WORDS["forecast"]) and re.search(r"\d", name)
    return bool(is_forecast or re.search(r"\b(lead|ahead|horizon|offset)\b", words(name)))


def _spelling(name: str, sample: list[str]) -> str | None:
    """For times that are written as bare numbers."""
    if names_values(name) or not (says(name, TIME) or name in ("column 1", "x", "t", "index")):
        return None
    if says(name, UTC_OFFSET) and all(len(cell) < 7 for cell in sample):
        return None
    if all(map(UNIX_TIME.fullmatch, sample)) and not all(map(parse_stamp, sample)):
        # Under no name, a long number with digits to the last may be that of a meter.
        is_round = all(len(cell) < 11 or not cell.isdigit() or cell.endswith("000") for cell in sample)
        return "unix" if is_round or name != "column 1" else None
    if all(map(SERIAL_DAY.fullmatch, sample)):
        return "serial"
    # 0030 and 2330, or 00.30 and 23.30, as against periods counted up to 288.
    is_clock = all(map(BARE_CLOCK.fullmatch, sample)) and any(len(cell) > 3 for cell in sample)
    return "hhmm" if is_clock and name != "column 1" else None


def _calendar_by_names(table: Table) -> tuple[int, ...]:
    places = []
    for pattern in CALENDAR:
        named = [at for at, name in enumerate(table.header) if pattern.fullmatch(words(name))]
        if not named or not all(map(str.isdigit, table.sample(named[0]))):
            return ()
        places.append(named[0])
    return tuple(places)


def _calendar_by_values(table: Table) -> tuple[int, ...]:
    """Three columns side by side that hold years, months and days, in that order or the reverse."""

    def holds(place: int, least: int, most: int) -> bool:
        cells = table.sample(place) if 0 <= place < len(table.header) else []
        is_whole = all(cell.isascii() and cell.isdigit() and len(cell) < 5 for cell in cells)
        return bool(cells) and is_whole and all(least <= int(cell) <= most for cell in cells)

    for year in range(len(table.header)):
        if not names_values(table.header[year]) and holds(year, FIRST_YEAR, LAST_YEAR):
            if holds(year + 1, 1, 12) and holds(year + 2, 1, 31):
                return year, year + 1, year + 2
            # With the year last, only a day above 12 shows which of the others is the month.
            for month, day in ((year - 1, year - 2), (year - 2, year - 1)):
                if holds(month, 1, 12) and holds(day, 1, 31) and not holds(day, 1, 12):
                    return year, month, day
    return ()


def _from_calendar_parts(table: Table, places: tuple[int, ...]) -> list[TimeColumn]:
    cells = list(map("-".join, zip(*(table.columns[place] for place in places), strict=True)))
    return [TimeColumn("date", " + ".join(table.header[place] for place in places), cells, places)] * bool(
        places
    )
