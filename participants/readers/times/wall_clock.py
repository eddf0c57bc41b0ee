"""From the cells of time columns to what the wall clock showed, row by row."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, tzinfo

import msgspec

from participants.readers.cells.numbers import is_missing
from participants.readers.cells.steps import STEPS_SECONDS
from participants.readers.cells.time_zones import given_zone, zone_of_header, zone_of_titles, zones_of_cells
from participants.readers.cells.timestamps import DAY_SECONDS, EPOCH, Day, Stamp, parse_stamp
from participants.readers.errors import Faults, InputError, quoted
from participants.readers.options import DateOrder, ReadOptions
from participants.readers.table.table import Table
from participants.readers.times.time_columns import TimeColumn
from rules.calendar import FIRST_YEAR, LAST_YEAR

_FIRST_DAY, _LAST_DAY = ((date(*day) - EPOCH).days for day in ((FIRST_YEAR, 1, 1), (LAST_YEAR, 12, 31)))
_ORDER_IN_NAME: dict[DateOrder, str] = {"ymd": "yymmdd", "mdy": "mmdd", "dmy": "ddmm"}


class Moment(msgspec.Struct, gc=False):
    """`wall` is seconds since 1970 on the clock of `zone`. The rest is set where the file says it."""

    wall: int
    zone: tzinfo
    mark: str = ""
    length: int | None = None
    # For numbered intervals: the day, and the number in it.
    period: tuple[int, int] | None = None


def wall_text(wall: int) -> str:
    return f"{datetime.fromtimestamp(wall, UTC):%Y-%m-%d %H:%M}"


def read_stamps(table: Table, column: TimeColumn, fill_down: bool = False) -> list[Stamp]:
    """With `fill_down`, an empty cell repeats the one above, as under a merged cell."""
    parsed = {cell: parse_stamp(cell) for cell in dict.fromkeys(column.cells)}
    sound = [stamp for stamp in parsed.values() if stamp and stamp.day]
    if len(sound) == len(column.cells):
        return _offsets_as_ranges(sound)
    faults, stamps = Faults(table.source), list[Stamp]()
    for line, cell in zip(table.lines, column.cells, strict=True):
        stamp = parsed[cell] or (stamps[-1] if fill_down and stamps and not cell else None)
        if stamp is None or (stamp.day is None) != (column.kind == "clock"):
            what = "has no time" if is_missing(cell) else f"{quoted(cell)} is not a time"
            faults.add(line, f"{what} under {quoted(column.name)}; write it like the others")
        else:
            stamps.append(stamp)
    faults.raise_if_any()
    return _offsets_as_ranges(stamps)


def _offsets_as_ranges(stamps: list[Stamp]) -> list[Stamp]:
    """`2025-01-01 05:00-06:00` looks like an offset, until the next row's differs in step with its time."""
    ends = {text: parse_stamp(text[1:]) for text in {stamp.zone for stamp in stamps} if text[:1] == "-"}
    if len(ends) < 2:
        return stamps
    spans = [(end.second or 0) - (stamp.second or 0) for stamp in stamps if (end := ends.get(stamp.zone))]
    if 2 * sum(span in STEPS_SECONDS for span in spans) <= len(stamps):
        return stamps
    return [Stamp(stamp.day, stamp.second, "", stamp.mark, ends.get(stamp.zone)) for stamp in stamps]


def day_numbers(
    table: Table, column: TimeColumn, stamps: Sequence[Stamp], options: ReadOptions
) -> dict[Day | None, int]:
    """Each date as days since 1970, in the one order of day and month that the column allows."""
    days = {stamp.day for stamp in stamps if stamp.day}
    order = options.date_order or _date_order(table, column, days)
    numbers: dict[Day | None, int] = {}
    for day in days:
        if (number := getattr(day, order)) is not None and _FIRST_DAY <= number <= _LAST_DAY:
            numbers[day] = number
    if len(numbers) < len(days):
        faults = Faults(table.source)
        for line, cell, stamp in zip(table.lines, column.cells, stamps, strict=True):
            if stamp.day not in numbers:
                faults.add(
                    line,
                    f"{quoted(cell)} is no date from {FIRST_YEAR} to {LAST_YEAR} in the order {order}; "
                    "correct it, or give --date-order",
                )
        faults.raise_if_any()
    return numbers


def _date_order(table: Table, column: TimeColumn, days: set[Day]) -> DateOrder:
    if all(day.dmy == day.mdy == day.ymd for day in days):
        return "ymd"
    fitting: dict[DateOrder, list[int]] = {
        "dmy": [day.dmy for day in days if day.dmy is not None],
        "mdy": [day.mdy for day in days if day.mdy is not None],
        "ymd": [day.ymd for day in days if day.ymd is not None],
    }
    example = next(
        cell for cell in column.cells if (each := parse_stamp(cell)) and each.day and len(set(each.day)) > 1
    )
    most = max(len(fitting["dmy"]), len(fitting["mdy"]))
    if len(fitting["ymd"]) > most:
        return "ymd"
    orders: list[DateOrder] = [order for order in fitting if order != "ymd" and len(fitting[order]) == most]
    if len(fitting["ymd"]) == len(days) and all(
        _year_may_lead(example, fitting["ymd"], fitting[each]) for each in orders
    ):
        orders.append("ymd")
    if all(fitting[order] == fitting[orders[0]] for order in orders):
        return orders[0]
    spelled = "".join(filter(str.isalpha, column.name.lower()))
    named = next((order for order, letters in _ORDER_IN_NAME.items() if letters in spelled), None)
    if named and len(fitting[named]) == most:
        return named
    if "ymd" not in orders and "." in example[:3]:
        return "dmy"
    raise InputError(
        f"{table.source}, row {table.lines[column.cells.index(example)]}: dates like "
        f"{quoted(example)} fit more than one order; give --date-order {' or '.join(orders)}"
    )


def _year_may_lead(example: str, year_first: list[int], year_last: list[int]) -> bool:
    """The wrong order puts neighbouring days years apart. A single day has only its spelling to go by."""
    if len(year_first) > 1 or len(year_last) != 1:
        return _span(year_first) <= _span(year_last)
    if re.search(r"\d-\d\d?-\d", example):
        return True
    return "." not in example[:3] and year_first > year_last


def _span(numbers: list[int]) -> int:
    return max(numbers, default=DAY_SECONDS) - min(numbers, default=0)


def stated_zone(table: Table, names: Iterable[str], options: ReadOptions) -> tzinfo | None:
    """The zone of cells that state none: from their header, a title, or `--tz`."""
    given = given_zone(options.tz)
    stated = filter(None, (zone_of_header(name, given) for name in names))
    return next(stated, None) or zone_of_titles((*table.titles, *table.notes), given) or given


def row_zones(
    table: Table, written: Sequence[str], default: tzinfo | None, options: ReadOptions
) -> list[tzinfo]:
    known = zones_of_cells(set(written), given_zone(options.tz)) | {"": default}
    zones = [zone for text in written if (zone := known[text])]
    if len(zones) < len(written):
        at = next(at for at, text in enumerate(written) if not known[text])
        cause = (
            f"{quoted(written[at])} is no zone, or more than one"
            if written[at]
            else "the time states no zone"
        )
        raise InputError(f"{table.source}, row {table.lines[at]}: {cause}; give --tz like Europe/Berlin")
    return zones
