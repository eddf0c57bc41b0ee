"""A time of day on the pool's wall clock, like 05:00, as the moment that a person means by it."""

import re
from datetime import UTC, datetime, time

from participants.errors import UsageError
from rules.calendar import DAY, day_of
from rules.zones import Zone, tzinfo_of


def time_of_day(text: str) -> time | None:
    """None for anything else, such as a time with its date. It may have an offset."""
    if not (found := re.fullmatch(r"(\d\d?)(:\d\d(:\d\d)?(Z|[+-]\d\d:?\d\d)?)", text, re.ASCII)):
        return None
    try:
        return time.fromisoformat(found[1].zfill(2) + found[2])
    except ValueError:
        raise UsageError(f"{text!r} is not a time of day; they run from 00:00 to 23:59") from None


def nearest(clock: time, zone: Zone, now: datetime, *, ahead: bool) -> datetime:
    """The next time that the clock shows this, or else the last. Where a clock change leaves doubt, neither."""
    today, sign = day_of(now, zone), 1 if ahead else -1
    for day in (today + sign * offset * DAY for offset in range(-1, 3)):
        local = datetime.combine(day, clock, clock.tzinfo or tzinfo_of(zone))
        first, second = (local.replace(fold=fold).astimezone(UTC) for fold in (0, 1))
        if not (found := sorted(each for each in {first, second} if (each >= now if ahead else each <= now))):
            continue
        if first > second:
            raise UsageError(
                f"the clocks of {zone} skip {clock:%H:%M} on {day}; give another time, or its date"
            )
        if len(found) > 1:
            spelt = (each.astimezone(tzinfo_of(zone)).isoformat(timespec="minutes")[11:] for each in found)
            raise UsageError(f"{clock:%H:%M} comes twice in {zone} on {day}; write {' or '.join(spelt)}")
        return found[0]
    raise UsageError(f"{clock} is too far from the pool's clock; give its date")
