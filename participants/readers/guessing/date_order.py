"""Whether a column's dates have the day, the month or the year first."""

import re
from collections.abc import Sequence

from participants.readers.cells.timestamps import DAY_SECONDS, parse_stamp
from participants.readers.errors import InputError, quoted
from participants.readers.layout import DateOrder
from participants.readers.table.table import Table

_ORDER_IN_NAME: dict[DateOrder, str] = {"ymd": "yymmdd", "mdy": "mmdd", "dmy": "ddmm"}
_LEADING_DATE = re.compile(r"\d{1,4}[-/. ] ?\d\d?[-/. ] ?\d{1,4}")


def date_order(table: Table, name: str, cells: Sequence[str]) -> DateOrder | None:
    """The one order that the column allows, or None if its dates do not depend on one."""
    dates = {match[0] if (match := _LEADING_DATE.match(cell)) else cell: cell for cell in cells}
    examples = {stamp.day: cell for cell in dates.values() if (stamp := parse_stamp(cell)) and stamp.day}
    example = next((cell for day, cell in examples.items() if len(set(day)) > 1), None)
    if example is None:
        return None
    fitting: dict[DateOrder, list[int]] = {
        "dmy": [day.dmy for day in examples if day.dmy is not None],
        "mdy": [day.mdy for day in examples if day.mdy is not None],
        "ymd": [day.ymd for day in examples if day.ymd is not None],
    }
    most = max(len(fitting["dmy"]), len(fitting["mdy"]))
    if len(fitting["ymd"]) > most:
        return "ymd"
    orders: list[DateOrder] = [order for order in fitting if order != "ymd" and len(fitting[order]) == most]
    if len(fitting["ymd"]) == len(examples) and all(
        _year_may_lead(example, fitting["ymd"], fitting[each]) for each in orders
    ):
        orders.append("ymd")
    if len(orders) == 1:
        return orders[0]
    spelled = "".join(filter(str.isalpha, name.lower()))
    named = next((order for order, letters in _ORDER_IN_NAME.items() if letters in spelled), None)
    if named and len(fitting[named]) == most:
        return named
    if "ymd" not in orders and "." in example[:3]:
        return "dmy"
    if all(fitting[order] == fitting[orders[0]] for order in orders):
        return None if "dmy" in orders and "mdy" in orders else orders[0]
    first = next(at for at, cell in enumerate(cells) if cell[:6] == example[:6])
    raise InputError(
        f"{table.source}, row {table.lines[first]}: dates like {quoted(cells[first])} fit more than one order; "
        f"give --date-order {' or '.join(orders)}"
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
