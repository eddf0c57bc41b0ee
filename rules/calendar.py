"""Operating days, hours and blocks. Every time is UTC; only days belong to the pool's zone."""

from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import Final, Literal

from rules.zones import Zone, tzinfo_of

DAY = timedelta(days=1)
HOUR = timedelta(hours=1)
MINUTE = timedelta(minutes=1)
BLOCK = timedelta(minutes=15)
BLOCKS_PER_HOUR = 4
WH_PER_KW_BLOCK = 250
# Every step that readings may have, and a block too, is a whole number of slots.
SLOT_MINUTES: Final = 5
SLOTS_PER_BLOCK = 3
SLOTS_PER_HOUR = 12

# Far enough from the ends of `date` that no deadline arithmetic overflows.
FIRST_YEAR, LAST_YEAR = 1990, 2199

Period = Literal["day", "week", "month"]


@lru_cache(maxsize=4096)
def local_time(day: date, clock: time, zone: Zone) -> datetime:
    """When the zone's clocks show this time: the first of two, or just after a skipped one."""
    return datetime.combine(day, clock, tzinfo_of(zone)).astimezone(UTC)


def day_start(day: date, zone: Zone) -> datetime:
    return local_time(day, time(), zone)


def day_end(day: date, zone: Zone) -> datetime:
    return local_time(day + DAY, time(), zone)


def day_of(moment: datetime, zone: Zone) -> date:
    return moment.astimezone(tzinfo_of(zone)).date()


def hours_in(day: date, zone: Zone) -> int:
    """23, 24 or 25."""
    return (day_end(day, zone) - day_start(day, zone)) // HOUR


def hour_starts(day: date, zone: Zone) -> list[datetime]:
    start = day_start(day, zone)
    return [start + hour * HOUR for hour in range(hours_in(day, zone))]


def day_and_hour(moment: datetime, zone: Zone) -> tuple[date, int]:
    """The operating day of a moment, and how many whole hours of it have passed."""
    day = day_of(moment, zone)
    return day, (moment - day_start(day, zone)) // HOUR


@lru_cache(maxsize=4096)
def clock_hours(day: date, zone: Zone) -> tuple[int, ...]:
    """The hour on the wall clock, 0 to 23, at which each hour of the day starts."""
    return tuple(start.astimezone(tzinfo_of(zone)).hour for start in hour_starts(day, zone))


def is_block_start(moment: datetime) -> bool:
    return moment.timestamp() % BLOCK.total_seconds() == 0


def block_after(moment: datetime) -> datetime:
    """The start of the first block that begins later than this moment."""
    block_s = BLOCK.total_seconds()
    return datetime.fromtimestamp((moment.timestamp() // block_s + 1) * block_s, UTC)


def slot_at(moment: datetime) -> int:
    """The slot that holds this moment, counted from 1970."""
    return int(moment.timestamp()) // (SLOT_MINUTES * 60)


def block_number(moment: datetime) -> int:
    """Of the block that holds this moment, counted from 1970."""
    return slot_at(moment) // SLOTS_PER_BLOCK


def slot_start(slot: int) -> datetime:
    return datetime.fromtimestamp(slot * SLOT_MINUTES * 60, UTC)


def days_from(first: date, last: date) -> Iterator[date]:
    """Every day from the first to the last, both included."""
    return (first + offset * DAY for offset in range((last - first).days + 1))


def period_around(day: date, period: Period) -> tuple[date, date]:
    """The first and last day of the settlement period that holds this day. Weeks start on Monday."""
    if period == "day":
        return day, day
    if period == "week":
        monday = day - day.weekday() * DAY
        return monday, monday + 6 * DAY
    first = day.replace(day=1)
    return first, (first + 31 * DAY).replace(day=1) - DAY


def utc_text(moment: datetime) -> str:
    return moment.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def local_text(moment: datetime, zone: Zone) -> str:
    return moment.astimezone(tzinfo_of(zone)).strftime("%Y-%m-%d %H:%M %Z")


def duration_text(duration: timedelta) -> str:
    hours, minutes = divmod(max(0, duration // timedelta(minutes=1)), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"
