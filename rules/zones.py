"""A time zone as a name, which the machine's zone database explains, or as offsets that need no database."""

import struct
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from io import BytesIO
from typing import Annotated, NamedTuple
from zoneinfo import ZoneInfo

from msgspec import Meta

from rules.record import Name, Record, Time

QUARTER_HOUR = timedelta(minutes=15)
MAX_OFFSETS = 200
# What a ledger records of its zone. Back, it covers every day that sizing may learn from.
RECORDED_BEFORE, RECORDED_AHEAD = timedelta(days=2 * 366), timedelta(days=20 * 366)
# Clocks have never been changed and changed back within this.
_SEARCH_STEP = timedelta(days=3)


class Offset(Record, frozen=True):
    since: Time
    # Ahead of UTC.
    minutes: Annotated[int, Meta(ge=-12 * 60, le=14 * 60)]
    label: Name


class Offsets(Record, frozen=True, cache_hash=True):
    """In order. The first also holds for all earlier times, and the last for all later ones."""

    name: Name
    offsets: Annotated[tuple[Offset, ...], Meta(min_length=1)]

    def __str__(self) -> str:
        return self.name


Zone = str | Offsets


class Parting(NamedTuple):
    """A stretch in which two zones' clocks differ."""

    since: datetime
    until: datetime
    first_minutes: int
    second_minutes: int


@lru_cache(maxsize=64)
def tzinfo_of(zone: Zone) -> ZoneInfo:
    return ZoneInfo(zone) if isinstance(zone, str) else ZoneInfo.from_file(BytesIO(_tzif(zone)), zone.name)


def offsets_in(rules: ZoneInfo, since: datetime, until: datetime) -> Offsets:
    """`zoneinfo` does not list its changes, so they are searched for, to the quarter hour."""
    since = since.astimezone(UTC).replace(minute=0, second=0, microsecond=0)
    found, low = [_offset_at(rules, since)], since
    while low < until:
        high = low + _SEARCH_STEP
        if not _holds(found[-1], rules, high):
            while half := (high - low) // QUARTER_HOUR // 2 * QUARTER_HOUR:
                low, high = (low + half, high) if _holds(found[-1], rules, low + half) else (low, low + half)
            if high < until:
                found.append(_offset_at(rules, high))
        low = high
    return Offsets(rules.key, tuple(found))


def spliced(earlier: Offsets, later: Offsets, moment: datetime) -> Offsets:
    kept = [each for each in earlier.offsets if each.since < moment]
    joint = (
        [] if kept and _holds(kept[-1], tzinfo_of(later), moment) else [_offset_at(tzinfo_of(later), moment)]
    )
    return Offsets(earlier.name, (*kept, *joint, *(each for each in later.offsets if each.since > moment)))


def partings(first: Zone, second: Zone, since: datetime, until: datetime) -> Iterator[Parting]:
    """Labels may differ, since no result depends on one."""
    both = tzinfo_of(first), tzinfo_of(second)
    changes = {each.since for rules in both for each in offsets_in(rules, since, until).offsets[1:]}
    starts = [since, *sorted(each for each in changes if each > since)]
    for start, end in zip(starts, [*starts[1:], until], strict=True):
        first_minutes, second_minutes = (_offset_at(rules, start).minutes for rules in both)
        if first_minutes != second_minutes:
            yield Parting(start, end, first_minutes, second_minutes)


def offset_text(minutes: int) -> str:
    return f"UTC{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"


def _offset_at(rules: ZoneInfo, moment: datetime) -> Offset:
    local = moment.astimezone(rules)
    return Offset(moment, (local.utcoffset() or timedelta()) // timedelta(minutes=1), local.tzname() or "")


def _holds(offset: Offset, rules: ZoneInfo, moment: datetime) -> bool:
    then = _offset_at(rules, moment)
    return (then.minutes, then.label) == (offset.minutes, offset.label)


def _tzif(zone: Offsets) -> bytes:
    """The file of RFC 8536, from which `zoneinfo` deals with skipped and repeated hours as for any zone."""
    kinds = list(dict.fromkeys((each.minutes, each.label) for each in zone.offsets))
    labels = "".join(f"{label}\0" for label in dict.fromkeys(label for _, label in kinds)).encode()

    def header(changes: int, types: int, label_bytes: int) -> bytes:
        return b"TZif2" + bytes(15) + struct.pack(">6l", 0, 0, 0, changes, types, label_bytes)

    return b"".join(
        [
            header(0, 0, 0),
            header(len(zone.offsets), len(kinds), len(labels)),
            *(struct.pack(">q", int(each.since.timestamp())) for each in zone.offsets),
            bytes(kinds.index((each.minutes, each.label)) for each in zone.offsets),
            *(
                struct.pack(">lbb", 60 * minutes, 0, labels.index(f"{label}\0".encode()))
                for minutes, label in kinds
            ),
            labels,
            b"\n\n",
        ]
    )
