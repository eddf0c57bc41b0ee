"""Times that are written as bare numbers, or in a pattern that a profile gives."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache, partial

from participants.readers.cells.timestamps import DAY_SECONDS
from participants.readers.errors import InputError, listed, quoted

UNIX_TIME = re.compile(r"(?:/Date\()?([6-9]\d{8}|[1-4]\d{9})(?:\d{3}){0,3}(?:\.\d+|(?:[+-]\d{4})?\)/)?")
SERIAL_DAY = re.compile(r"[3-6]\d{4}(?:[.,]\d+)?")
BARE_CLOCK = re.compile(r"([01]?\d|2[0-4])?\.?([0-5]\d|0)")

_SERIAL_ZERO = datetime.fromisoformat("1899-12-30")


def respelled(cells: Sequence[str], spelling: str | None) -> Sequence[str]:
    """In ISO 8601. A cell that does not fit stays as it is."""
    if spelling is None:
        return cells
    if spelling not in _SPELLINGS and "%" not in spelling:
        raise InputError(
            f"the profile's spelling {quoted(spelling)} is none of {listed(_SPELLINGS)}, nor like '%d%m%Y %H%M'"
        )
    respell = _SPELLINGS.get(spelling) or partial(_from_pattern, pattern=spelling)
    return list(map(lru_cache(maxsize=4096)(respell), cells))


def _from_unix_time(cell: str) -> str:
    match = UNIX_TIME.fullmatch(cell)
    return datetime.fromtimestamp(int(match[1]), UTC).isoformat() if match else cell


def _from_serial_day(cell: str) -> str:
    """A spreadsheet's count of days, which at five decimals is only good to a second."""
    if not SERIAL_DAY.fullmatch(cell):
        return cell
    seconds = float(cell.replace(",", ".")) * DAY_SECONDS
    return (_SERIAL_ZERO + timedelta(seconds=10 * round(seconds / 10))).isoformat()


def _from_bare_clock(cell: str) -> str:
    match = BARE_CLOCK.fullmatch(cell)
    return f"{match[1] or 0}:{match[2]:0>2}" if match else cell


def _from_pattern(cell: str, pattern: str) -> str:
    try:
        moment = datetime.strptime(cell, pattern)  # noqa: DTZ007 (the zone is applied later)
    except (ValueError, re.error):
        return cell
    return moment.isoformat() if re.search("%[Yy]", pattern) else moment.timetz().isoformat()


_SPELLINGS: dict[str, Callable[[str], str]] = {
    "unix": _from_unix_time,
    "serial": _from_serial_day,
    "hhmm": _from_bare_clock,
}
