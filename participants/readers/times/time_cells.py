"""A layout's time columns, parsed cell by cell."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from participants.readers.cells.numbers import is_missing
from participants.readers.cells.period_numbers import parse_period
from participants.readers.cells.steps import STEPS_SECONDS
from participants.readers.cells.timestamps import EPOCH, Day, Stamp, parse_stamp
from participants.readers.errors import Faults, InputError, quoted
from participants.readers.layout import DateOrder, TimeLayout
from participants.readers.table.table import Table
from participants.readers.times.spellings import respelled
from rules.calendar import FIRST_YEAR, LAST_YEAR

DATE_ABOVE = "the date above the rows"

_FIRST_DAY, _LAST_DAY = ((date(*day) - EPOCH).days for day in ((FIRST_YEAR, 1, 1), (LAST_YEAR, 12, 31)))
_DATE_CHARACTERS = 10
_MOST_REMEMBERED = 20_000


class Stamps(NamedTuple):
    """Each row's date, and the rest of its cell. Rows share these objects, so the day in `clocks` means nothing."""

    cells: Sequence[str]
    days: list[Day | None]
    clocks: list[Stamp]


def cells_of(table: Table, time: TimeLayout, names: Sequence[str]) -> Sequence[str]:
    """Of one column; of a year, a month and a day; or, for no column, the dates above the rows."""
    if len(names) == 1:
        return respelled(table.cells(names[0]), time.spelling.get(names[0]))
    if names:
        return list(map("-".join, zip(*map(table.cells, names), strict=True)))
    if not table.dates_above:
        raise InputError(f"{table.source} has no single date above its rows; add one, or a column of dates")
    return table.dates_above


def read_stamps(
    table: Table, time: TimeLayout, names: Sequence[str], has_day: bool | None, fill_down: bool = False
) -> Stamps:
    """With `fill_down`, an empty cell repeats the one above, as under a merged cell."""
    found, faults = Stamps(cells_of(table, time, names), [], []), Faults(table.source)
    # A long file repeats both its dates and its times of day.
    days, clocks, whole = dict[str, Day](), dict[str, Stamp](), dict[str, Stamp]()
    for line, cell in zip(table.lines, found.cells, strict=True):
        front, back = cell[:_DATE_CHARACTERS], cell[_DATE_CHARACTERS:]
        if (day := days.get(front)) and (clock := clocks.get(back)):
            pass
        elif clock := whole.get(cell):
            day = clock.day
        elif (clock := parse_stamp(cell)) and has_day in (None, clock.day is not None):
            day = clock.day
            if day and back[:1] in ("T", " ") and not clock.end and parse_stamp(front) == Stamp(day):
                days[front] = day
                if len(clocks) < _MOST_REMEMBERED:
                    clocks[back] = clock
            elif len(whole) < _MOST_REMEMBERED:
                whole[cell] = clock
        elif fill_down and found.days and not cell:
            day, clock = found.days[-1], found.clocks[-1]
        else:
            what = "has no time" if is_missing(cell) else f"{quoted(cell)} is not a time"
            faults.add(
                line, f"{what} under {quoted(' + '.join(names) or DATE_ABOVE)}; write it like the others"
            )
            continue
        found.days.append(day)
        found.clocks.append(clock)
    faults.raise_if_any()
    return found._replace(clocks=_offsets_as_ranges(found.clocks))


def _offsets_as_ranges(stamps: list[Stamp]) -> list[Stamp]:
    """`2025-01-01 05:00-06:00` looks like an offset, until the next row's differs in step with its time."""
    ends = {text: parse_stamp(text[1:]) for text in {stamp.zone for stamp in stamps} if text[:1] == "-"}
    if len(ends) < 2:
        return stamps
    spans = ((end.second or 0) - (stamp.second or 0) for stamp in stamps if (end := ends.get(stamp.zone)))
    if 2 * sum(span in STEPS_SECONDS for span in spans) <= len(stamps):
        return stamps
    return [Stamp(stamp.day, stamp.second, "", stamp.mark, ends.get(stamp.zone)) for stamp in stamps]


def day_numbers(table: Table, dates: Stamps, order: DateOrder | None) -> dict[Day | None, int]:
    """Each date as days since 1970. Without an order, only one that reads the same in either is a date."""
    days, numbers = set(filter(None, dates.days)), dict[Day | None, int]()
    for day in days:
        number = getattr(day, order) if order else day.dmy if day.dmy == day.mdy else None
        if number is not None and _FIRST_DAY <= number <= _LAST_DAY:
            numbers[day] = number
    if len(numbers) < len(days):
        faults = Faults(table.source)
        for line, cell, own in zip(table.lines, dates.cells, dates.days, strict=True):
            if own in numbers:
                continue
            if own and not order and own.dmy != own.mdy:
                raise InputError(
                    f"{table.source}, row {line}: the profile does not say how to read {quoted(cell)}; "
                    "give --date-order dmy or mdy"
                )
            in_order = f" in the order {order}" * bool(order)
            faults.add(
                line,
                f"{quoted(cell)} is no date from {FIRST_YEAR} to {LAST_YEAR}{in_order}; "
                "correct it, or give --date-order",
            )
        faults.raise_if_any()
    return numbers


def read_periods(table: Table, name: str) -> list[tuple[int, str]]:
    faults, periods = Faults(table.source), []
    for line, cell in zip(table.lines, table.cells(name), strict=True):
        if period := parse_period(cell):
            periods.append(period)
        else:
            faults.add(line, f"{quoted(cell)} under {quoted(name)} is not a whole number; correct it")
    faults.raise_if_any()
    return periods
