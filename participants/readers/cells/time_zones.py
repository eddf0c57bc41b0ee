"""Which zone a time is in: as its cell says, or its header, or `--tz`."""

import re
from collections.abc import Collection
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from participants.readers.cells.timestamps import DAY_SECONDS
from participants.readers.cells.words import ISSUE, says, words
from participants.readers.errors import InputError, quoted

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(\d\d?)(?::?([0-5]\d))?(?::00)?", re.IGNORECASE)
_OFFSET_IN_NAME = re.compile(r"(?:UTC|GMT) ?[+-]\d\d?(?::?\d\d)?", re.IGNORECASE)
_PLACE_IN_NAME = re.compile(r"\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Pacific|US|Etc)/[\w/+-]+")
_ZONE_IN_TITLE = re.compile(
    r"(?:time ?zone|zeitzone|all times|(?:times?|timestamps?|hours) (?:are|in))\W+([^,;]+)", re.IGNORECASE
)
_ZONE_AFTER_TITLE = re.compile(r"(?:\(|\[| - )((?:UTC|GMT)[-+\d:]*|[A-Z]{3,4}(?:/[A-Z]{4})?)[)\]]?$")

_FIXED_HOURS = {
    **dict.fromkeys(("Z", "UTC", "GMT", "WET"), 0),
    **dict.fromkeys(("CET", "MEZ", "WEST", "BST"), 1),
    **dict.fromkeys(("CEST", "MESZ", "EET", "SAST"), 2),
    "EEST": 3,
    "MSK": 3,
    "AWST": 8,
    "JST": 9,
    "KST": 9,
    "ACST": 9.5,
    "AEST": 10,
    "AEDT": 11,
    "NZST": 12,
    "NZDT": 13,
    "HST": -10,
    "PST": -8,
    "PDT": -7,
    "MST": -7,
    "MDT": -6,
    "CST": -6,
    "CDT": -5,
    "EST": -5,
    "EDT": -4,
    "ADT": -3,
}
# Publishers write these all year for a clock that changes.
_PREVAILING = {
    **dict.fromkeys(("CET", "MEZ", "CET/CEST", "MEZ/MESZ"), "Europe/Brussels"),
    **dict.fromkeys(("EET", "EET/EEST"), "Europe/Athens"),
    **dict.fromkeys(("WET", "WET/WEST"), "Europe/Lisbon"),
    "GMT/BST": "Europe/London",
    **dict.fromkeys(("EPT", "EST/EDT"), "America/New_York"),
    **dict.fromkeys(("CPT", "CST/CDT"), "America/Chicago"),
    **dict.fromkeys(("MPT", "MST/MDT"), "America/Denver"),
    **dict.fromkeys(("PPT", "PST/PDT"), "America/Los_Angeles"),
}
_SUMMER_NAMES = {"CEST", "MESZ", "EEST", "WEST"}
# In a header these are also plain words, or are used for a clock that changes.
_UNSURE_IN_HEADER = {"Z", "WEST", "BST", "PST", "MST", "CST", "ADT"}


def given_zone(name: str | None) -> tzinfo | None:
    if name is None:
        return None
    if zone := _fixed(name) or _place(name):
        return zone
    raise InputError(f"{quoted(name)} is not a time zone; give --tz like Europe/Berlin or UTC-5")


def zone_of_header(name: str, given: tzinfo | None) -> tzinfo | None:
    """The zone that a column's name states. `--tz` says whether a bare `CET` or `EST` changes in summer."""
    if match := _OFFSET_IN_NAME.search(name) or _PLACE_IN_NAME.search(name):
        return _fixed(match[0]) or _place(match[0])
    spelled = words(name).upper().split() + re.findall(
        r"(?:TIME|STAMP|HOUR|DATE)(UTC|GMT|EST)\b|^(GMT|UTC)", name.upper()
    )
    found = ["".join(each) for each in spelled if "".join(each) in _FIXED_HOURS.keys() | _PREVAILING.keys()]
    text = "/".join(dict.fromkeys(found))
    if text in ("UTC", "GMT"):
        return UTC
    if given and (text in _names_in(given) or _is_fixed_at(given, text)):
        return given
    if text in _UNSURE_IN_HEADER or (given and text == "EST" and -5 * 3600 in _names_in(given).values()):
        return None
    return _place(_PREVAILING[text]) if text in _PREVAILING else _hours(_FIXED_HOURS.get(text))


def zone_of_titles(titles: Collection[str], given: tzinfo | None) -> tzinfo | None:
    # The zone in which a file was made need not be that of its rows.
    closing = (_ZONE_AFTER_TITLE.search(title) for title in titles if not says(title, ISSUE))
    stated = filter(None, (*map(_ZONE_IN_TITLE.search, titles), *closing))
    return next(filter(None, (zone_of_header(match[1], given) for match in stated)), None)


def zones_of_cells(texts: Collection[str], given: tzinfo | None) -> dict[str, tzinfo | None]:
    """What each zone written in a column means there, or None if that is not known."""
    written = {text.upper() for text in texts}
    own = _names_in(given) if given else {}

    def resolve(text: str) -> tzinfo | None:
        name = text.upper()
        if name in _PREVAILING and not (name in _FIXED_HOURS and written & _SUMMER_NAMES):
            return (
                given if name in own or (given and _is_fixed_at(given, name)) else _place(_PREVAILING[name])
            )
        if name in own:
            return timezone(timedelta(seconds=own[name]))
        # China and Cuba have a CST too.
        if name == "CST" and "CDT" not in written:
            return given if given and -6 * 3600 in own.values() else None
        if name in ("ET", "CT", "MT", "PT"):
            return _place(_PREVAILING[f"{name[0]}PT"])
        return _fixed(text) or _hours(_FIXED_HOURS.get(name)) or _place(text)

    return {text: resolve(text) for text in texts if text}


def offsets_at(wall: int, zone: tzinfo) -> tuple[int, int]:
    """The offsets before and after any change of the clocks at this time, in seconds."""
    steady = steady_offset(wall // DAY_SECONDS, zone)
    return (steady, steady) if steady is not None else (_offset(wall, zone, 0), _offset(wall, zone, 1))


@lru_cache(maxsize=16_384)
def steady_offset(day: int, zone: tzinfo) -> int | None:
    """The day's offset, or None if the clocks change in it or at either end."""
    offset = _offset(day * DAY_SECONDS - 1, zone, 0)
    return offset if offset == _offset((day + 1) * DAY_SECONDS, zone, 1) else None


def _offset(wall: int, zone: tzinfo, fold: int) -> int:
    moment = datetime.fromtimestamp(wall, UTC).replace(tzinfo=zone, fold=fold)
    return int((moment.utcoffset() or timedelta()).total_seconds())


def _is_fixed_at(zone: tzinfo, name: str) -> bool:
    return name in _FIXED_HOURS and zone.utcoffset(None) == timedelta(hours=_FIXED_HOURS[name])


def _names_in(zone: tzinfo) -> dict[str, int]:
    seasons = (datetime(2025, month, 1, tzinfo=zone) for month in (1, 7))
    return {str(each.tzname()): int((each.utcoffset() or timedelta()).total_seconds()) for each in seasons}


def _fixed(text: str) -> tzinfo | None:
    match = _OFFSET.fullmatch(text)
    if not match or int(match[2]) > 14:
        return None
    return _hours(int(f"{match[1]}1") * (int(match[2]) + int(match[3] or 0) / 60))


def _hours(hours: float | None) -> tzinfo | None:
    return None if hours is None else timezone(timedelta(hours=hours))


def _place(name: str) -> tzinfo | None:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None
