"""One cell as a date, a time of day, both, or a range of them."""

import re
import unicodedata
from datetime import date
from functools import lru_cache
from typing import NamedTuple

import msgspec

from participants.readers.cells.words import plain

DAY_SECONDS = 86_400
EPOCH = date(1970, 1, 1)

_MONTH_NAMES = (
    "jan ene gen sty tammi янв",
    "feb fev lut helmi фев",
    "mar maa mrz mrt maer мар",
    "apr avr abr kwi huhti апр",
    "may mai mag mei maj touko мая май",
    "jun juin giu cze kesa июн",
    "jul juil lug lip heina июл",
    "aug aou ago sie elo авг",
    "sep set wrz syys сен",
    "oct okt ott out paz loka окт",
    "nov lis marras ноя",
    "dec dez dic gru joulu дек",
)
_MONTHS = sorted(
    ((start, month) for month, names in enumerate(_MONTH_NAMES, 1) for start in names.split()),
    key=lambda each: -len(each[0]),
)

_NAME = r"[^\W\d_]{3,12}"
_YEAR = r"(?:\d{4}|\d\d(?!\d))"
_DATE = re.compile(
    r"(?:[^\W\d_][\w-]{1,12}\.?,?\s+)??"
    r"(\d{4}\s?[-/.年년]\s?\d\d?\s?[-/.月월]\s?\d\d?[日일.]?"
    rf"|\d\d?[-/.] ?\d\d?[-/.] ?{_YEAR}\.?"
    r"|(?:19|20|21)\d\d[01]\d[0-3]\d"
    rf"|\d{{4}}[-/ ]{_NAME}[-/ ]\d\d?"
    rf"|\d\d?(?:st|nd|rd|th|er|\.)?[-/ ]?(?:de )?{_NAME}\.?[-/ ,]*(?:de )?{_YEAR}"
    rf"|{_NAME}\.?[-/ ]\d\d?(?:st|nd|rd|th)?[-/ ,]+{_YEAR})",
    re.IGNORECASE,
)
_ZONE = (
    r"Z|(?:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?|[A-Z]{2,4}T(?:/[A-Z]{3,4})?|UTC|ME[S]?Z|[ECMP]T|[A-Z]+/[A-Z_/]+"
)
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?P<mark>[AB])?"
    r"(?:(?:[:h.時时]|(?<=\d\d)(?=\d\d))(?P<minute>\d\d)分?(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r"(?P<late_mark>[AB*X](?![A-Z.]))?\s*(?:(?P<half>[AP])\.? ?M\b\.?|Uhr|h\b)?"
    rf"\s*\(?(?P<zone>{_ZONE})?\)?(?:\s*UTC|\[[\w/]+\])?",
    re.IGNORECASE,
)
_RANGE = re.compile(r"\s+(?:-|to|bis|à)\s+|\s*[–—~〜]\s*|(?<=[\dZ])/(?=\d{4}-)")
_CLOCK_RANGE = re.compile(r"(\d\d?(?:[:.h]\d\d)?(?::\d\d)?)-(\d\d?(?:[:.h]\d\d)?(?::\d\d)?)")
# The clock first; the year last, as C writes it; JavaScript's name after an offset; a spreadsheet's guard.
_RESPELLINGS = {
    re.compile(r"(\d\d?:\d\d(?::\d\d)?(?: ?[AP]M)?),? (.{6,})", re.IGNORECASE): r"\2 \1",
    re.compile(r"\w{3} (\w{3}) +(\d\d?) (\d\d:.+) (\d{4})"): r"\1 \2 \4 \3",
    re.compile(r"(.+ GMT[+-]\d{4}) \(.+\)"): r"\1",
    re.compile(r'="(.+)"'): r"\1",
}
_IS_CLOCK = re.compile(r"\d[AB]?[:h時时]\d\d|\d ?[AP]\.?M|\d\.\d\d Uhr", re.IGNORECASE)


class Day(NamedTuple):
    """Days since 1970 under each order of the date's parts, or None where that gives no date."""

    dmy: int | None
    mdy: int | None
    ymd: int | None


class Stamp(msgspec.Struct, frozen=True, gc=False):
    day: Day | None
    second: int | None = None
    zone: str = ""
    # A or B, for the two passes of a repeated hour.
    mark: str = ""
    end: "Stamp | None" = None


def parse_stamp(cell: str) -> Stamp | None:
    if not 3 < len(cell) < 100:
        return None
    if not cell.isascii():
        cell = " ".join(unicodedata.normalize("NFKC", cell).replace("−", "-").split())
    if stamp := _parse_single(cell):
        return stamp
    if match := _CLOCK_RANGE.fullmatch(cell.replace(" ", "").replace("–", "-")):
        return _range(_parse_clock(match[1]), _parse_clock(match[2]))
    if len(parts := _RANGE.split(cell)) == 2:
        return _range(_parse_single(parts[0]), _parse_single(parts[1]))
    for pattern, template in _RESPELLINGS.items():
        if match := pattern.fullmatch(cell):
            return _parse_single(match.expand(template).strip())
    return None


def dates_in(text: str) -> list[str]:
    starts = (match.start() for match in re.finditer(r"(?<![\w./-])\w", text[:300]))
    found = (match[1] for start in starts if (match := _DATE.match(text, start)))
    return [each for each in found if _parse_day(each) and not each.isdigit()]


def _range(start: Stamp | None, end: Stamp | None) -> Stamp | None:
    if start is None or end is None or start.second is None:
        return None
    return Stamp(start.day, start.second, start.zone or end.zone, start.mark, end)


def _parse_single(cell: str) -> Stamp | None:
    # Most dates take ten characters, and a long file repeats both them and its clock times.
    if cell[10:11] in ("T", " ") and (day := _whole_day(cell[:10])) and (clock := _parse_clock(cell[11:])):
        return Stamp(day, clock.second, clock.zone, clock.mark)
    match = _DATE.match(cell)
    if not match:
        # Without a date before it, `01:00-02:00` is a range and `1.30` a number.
        return _parse_clock(cell) if _IS_CLOCK.search(cell) and not _CLOCK_RANGE.fullmatch(cell) else None
    day = _parse_day(match[1])
    rest = cell[match.end() :].lstrip("Tt_ ,:@")
    if day is None or rest in ("", "Z"):
        return day and Stamp(day, zone=rest)
    clock = _parse_clock(rest.removeprefix("- ").removeprefix("at "))
    return clock and Stamp(day, clock.second, clock.zone, clock.mark)


@lru_cache(maxsize=8192)
def _parse_clock(text: str) -> Stamp | None:
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hour, minute = int(match["hour"]), int(match["minute"] or 0)
    second = round(float((match["second"] or "0").replace(",", ".")))
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (match["half"].upper() == "P")
    total = hour * 3600 + minute * 60 + second
    if minute > 59 or second > 60 or total > DAY_SECONDS + 3600:
        return None
    mark = (match["mark"] or match["late_mark"] or "").upper()
    # Some mark summer time as DST and some the repeated hour, so the order of rows must tell.
    zone = (match["zone"] or "").removesuffix("DST")
    return Stamp(None, total, zone, mark and ("A" if mark == "A" else "B"))


@lru_cache(maxsize=8192)
def _whole_day(text: str) -> Day | None:
    match = _DATE.fullmatch(text)
    return match and _parse_day(match[1])


@lru_cache(maxsize=8192)
def _parse_day(text: str) -> Day | None:
    fields = re.findall(r"\d+", text)
    if len(fields) == 1:
        fields = [text[:4], text[4:6], text[6:]]
    if len(fields) == 2:
        names = (name for name in re.findall(_NAME, plain(text)))
        month = next((month for name in names for start, month in _MONTHS if name.startswith(start)), 0)
        year, day = fields if len(fields[0]) == 4 else fields[::-1]
        found = Day(*[_day_number(year, str(month), day)] * 3)
    elif len(fields[0]) == 4:
        found = Day(*[_day_number(*fields)] * 3)
    else:
        first, second, last = fields
        year_first = _day_number(*fields) if len(last) == 2 else None
        found = Day(_day_number(last, second, first), _day_number(last, first, second), year_first)
    return None if found == (None, None, None) else found


def _day_number(year: str, month: str, day: str) -> int | None:
    century = 0 if len(year) == 4 else 1900 if int(year) >= 90 else 2000
    try:
        return (date(century + int(year), int(month), int(day)) - EPOCH).days
    except ValueError:
        return None
