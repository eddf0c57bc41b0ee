"""This machine's rules for a zone, and where they part from a pool's."""

from datetime import date, datetime
from functools import lru_cache
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from rules.calendar import DAY, day_start, local_text, utc_text
from rules.zones import RECORDED_AHEAD, Offsets, Parting, Zone, offset_text, offsets_in, partings

WARNED_AHEAD = 2 * 366 * DAY


def machine_offsets(name: str, since: datetime, until: datetime) -> Offsets | None:
    """Read afresh, since a system update may have come while this process ran."""
    try:
        return offsets_in(ZoneInfo.no_cache(name), since, until)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


@lru_cache(maxsize=4)
def next_parting(zone: Zone, open_day: date) -> Parting | None:
    """Of the days that a change could still reach. The pool's offset comes first. Looked up once a day."""
    since = day_start(open_day + 2 * DAY, zone)
    until = since + WARNED_AHEAD
    machine = machine_offsets(str(zone), since, until)
    return next(partings(zone, machine, since, until), None) if machine else None


def parting_text(zone: Zone, parting: Parting, version: int) -> str:
    remedy = "the administrator runs `reservepool admin update-zone`"
    if version == 1:
        remedy = (
            "the administrator updates the daemon's machine and restarts the daemon, a week before then. Later, "
            "it must move the pool to version 2 of the rules and run `reservepool admin update-zone`"
        )
    return (
        f"The pool's CLOCKS DIFFER from this machine's rules for {zone}: at {local_text(parting.since, zone)} "
        f"the pool is on {offset_text(parting.first_minutes)}, and the machine on "
        f"{offset_text(parting.second_minutes)}. Days and gates go by the pool's. "
        f"If the pool's are out of date, {remedy}. If this machine's are, update its zone database"
    )


def agreement_text(offsets: Offsets, since: datetime) -> str:
    """For whoever is asked to approve them."""
    # Their last years are left out, since they were counted from when they were moved.
    until = since + RECORDED_AHEAD - WARNED_AHEAD
    if not (machine := machine_offsets(offsets.name, since, until)):
        return f"This machine has no rules for {offsets} to compare them with."
    if parting := next(partings(offsets, machine, since, until), None):
        return f"They DIFFER from this machine's rules for {offsets}, first at {utc_text(parting.since)}."
    return f"They agree with this machine's rules for {offsets}."
