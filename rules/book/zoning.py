"""The offsets from UTC that a version 2 ledger records, so that no machine's zone database decides a replay."""

import re
from datetime import date, datetime, time, timedelta
from itertools import pairwise

from msgspec.structs import replace

from rules.book.accounts import statement_due
from rules.book.agenda import Duty, Task
from rules.book.gate import plan_gate
from rules.book.guards import require_plausible, require_version_2
from rules.book.state import Book
from rules.calendar import (
    DAY,
    FIRST_YEAR,
    LAST_YEAR,
    MINUTE,
    day_end,
    day_start,
    hours_in,
    local_time,
    utc_text,
)
from rules.errors import RefusalError
from rules.messages.governance import Adoption, ZoneChange
from rules.messages.message import Stamp
from rules.zones import (
    MAX_OFFSETS,
    QUARTER_HOUR,
    RECORDED_AHEAD,
    RECORDED_BEFORE,
    Offsets,
    Zone,
    offsets_in,
    partings,
    spliced,
    tzinfo_of,
)

# When most of the world changes its clocks.
_STEP_AT = time(2)
# `zoneinfo` finds a label by one signed byte, and an offset by one unsigned.
MAX_LABELS, MAX_KINDS = 16, 64
_LABEL = re.compile(r"[A-Za-z0-9+-]{1,6}")


def lacks_offsets(book: Book, adoption: Adoption) -> bool:
    """The rulebook that brings version 2 must bring them. UTC has none to record."""
    brings_version_2 = adoption.rulebook.version > 1 and not (book.adoptions and book.version > 1)
    return brings_version_2 and adoption.rulebook.timezone != "UTC"


def with_offsets(book: Book, adoption: Adoption, now: datetime) -> Adoption:
    """As it is to be sent: with the offsets that the pool goes by, if it must bring them."""
    if not lacks_offsets(book, adoption):
        return adoption
    zone = book.zone if book.adoptions else adoption.rulebook.timezone
    since = day_start((book.adoptions or [adoption])[0].first_day, zone) - RECORDED_BEFORE
    return replace(adoption, offsets=offsets_in(tzinfo_of(zone), since, now + RECORDED_AHEAD))


def check_first_offsets(book: Book, adoption: Adoption) -> None:
    if lacks_offsets(book, adoption) != isinstance(adoption.offsets, Offsets):
        raise RefusalError(
            "bad-offsets",
            "the rulebook that brings version 2 to a zone other than UTC has its offsets, and no other",
        )
    if not isinstance(offsets := adoption.offsets, Offsets):
        return
    _check_sent(offsets, adoption.rulebook.timezone)
    archived = {day for days in book.archive.days.values() for day in days}
    moved = [day for day in archived if hours_in(day, offsets) != hours_in(day, book.zone)]
    moved += [day for day in book.days if _bounds(day, offsets) != _bounds(day, book.zone)]
    if moved:
        raise RefusalError(
            "bad-offsets", f"its offsets would move the hours of {min(moved)}, which the ledger has news of"
        )


def first_free_day(book: Book, time: datetime) -> date:
    """From here on the ledger has no news of any day, and no gate is closed or postponed."""
    return max([book.first_open_day(time), *book.days]) + DAY


def zone_after(zone: Offsets, change: ZoneChange) -> Offsets:
    """Clocks that agree as the first day begins need no step from the one to the other."""
    midnight = day_start(change.first_day, zone)
    differ = any(partings(zone, change.offsets, midnight - QUARTER_HOUR, midnight))
    return spliced(zone, change.offsets, local_time(change.first_day, _STEP_AT, zone) if differ else midnight)


def check_change(book: Book, change: ZoneChange, stamp: Stamp) -> None:
    require_version_2(book, "a change of the zone's offsets")
    require_plausible(change.first_day)
    if not isinstance(zone := book.zone, Offsets):
        raise RefusalError("bad-offsets", "the pool is in UTC, whose clocks never change")
    if change.first_day < (free := first_free_day(book, stamp.time)):
        raise RefusalError(
            "gate-closed",
            f"the offsets can change from {free} at the earliest: days before that are under way",
        )
    _check_sent(change.offsets, zone.name)
    _check_days(zone_after(zone, change))


def change_zone(book: Book, change: ZoneChange, stamp: Stamp) -> None:
    if isinstance(book.zone, Offsets):
        go_by(book, zone_after(book.zone, change))


def go_by(book: Book, zone: Zone) -> None:
    """A deadline at a midnight stays at that midnight."""
    at_deadline = [task for task in book.agenda.tasks.values() if task.due == _deadline(book, task)]
    book.archive.zone = zone
    for task in at_deadline:
        book.agenda.add(replace(task, due=_deadline(book, task)))
    plan_gate(book)


def _deadline(book: Book, task: Task) -> datetime | None:
    if task.duty == Duty.SETTLEMENT:
        return book.metering_deadline(date.fromisoformat(task.subject))
    return statement_due(book, date.fromisoformat(task.subject)) if task.duty == Duty.STATEMENT else None


def _bounds(day: date, zone: Zone) -> tuple[datetime, datetime]:
    return day_start(day, zone), day_end(day, zone)


def _check_sent(zone: Offsets, name: str) -> None:
    times = [each.since for each in zone.offsets]
    if zone.name != name:
        raise RefusalError(
            "bad-offsets", f"the offsets are those of {zone.name!r}, but the pool is in {name}"
        )
    if (
        len(times) > MAX_OFFSETS
        or any(earlier >= later for earlier, later in pairwise(times))
        or any(each.utcoffset() or each.timestamp() % QUARTER_HOUR.total_seconds() for each in times)
        or not FIRST_YEAR - 10 <= times[0].year <= times[-1].year <= LAST_YEAR + 30
    ):
        raise RefusalError(
            "bad-offsets", f"offsets begin on quarter hours of UTC, in order, and are at most {MAX_OFFSETS}"
        )
    if any(each.minutes % 15 or not _LABEL.fullmatch(each.label) for each in zone.offsets):
        raise RefusalError(
            "bad-offsets", "an offset is whole quarter hours, and has a label like CEST or -03"
        )
    _check_days(zone)


def _check_days(zone: Offsets) -> None:
    """Every day is one stretch of 23, 24 or 25 hours."""
    kinds = {(each.minutes, each.label) for each in zone.offsets}
    if len(kinds) > MAX_KINDS or len({label for _, label in kinds}) > MAX_LABELS:
        raise RefusalError("bad-offsets", f"a zone has at most {MAX_KINDS} offsets and {MAX_LABELS} labels")
    changes = [(old, new) for old, new in pairwise(zone.offsets) if old.minutes != new.minutes]
    last_day = date.min
    for old, new in changes:
        early, late = sorted(new.since + each.minutes * MINUTE for each in (old, new))
        if late - early != timedelta(hours=1):
            fault = "by other than one hour"
        elif early.date() != (late - MINUTE).date():
            fault = "across midnight"
        elif early.date() <= last_day:
            fault = "twice in a day"
        else:
            last_day = early.date()
            continue
        raise RefusalError(
            "bad-offsets",
            f"the clocks of {zone} would move {fault} at {utc_text(new.since)}, which is not supported",
        )
