import zoneinfo
from datetime import UTC, date, datetime, time, timedelta

import pytest

from participants.machine_zone import next_parting
from pool.coordination import status
from rules import calendar, zones
from rules.sizing import past
from rules.zones import Offset, Offsets
from tests.pool.cli.conftest import cli  # noqa: F401 (a fixture)

# The tzdata package has this zone on UTC-6 all year from March 2026.
ZONE = "America/Edmonton"
FALL = date(2026, 11, 1)


def seasons(last_change):
    """Summer time from the second Sunday of March to the first of November."""
    offsets = [Offset(datetime(2007, 1, 1, tzinfo=UTC), -420, "MST")]
    for year in range(2007, 2060):
        for first, hour, minutes, label in (
            (date(year, 3, 8), 9, -360, "MDT"),
            (date(year, 11, 1), 8, -420, "MST"),
        ):
            if (sunday := first + timedelta(days=6 - first.weekday())) <= last_change:
                offsets.append(Offset(datetime.combine(sunday, time(hour), UTC), minutes, label))
    return Offsets(ZONE, tuple(offsets))


RELEASES = {
    "old": seasons(date.max),
    "new": seasons(FALL - timedelta(days=1)),
    # A law that no release here knows: winter time for good.
    "unknown": Offsets(ZONE, (Offset(datetime(2007, 1, 1, tzinfo=UTC), -420, "MST"),)),
}


def forget_zones():
    zoneinfo.ZoneInfo.clear_cache()
    for cached in (
        zones.tzinfo_of,
        calendar.local_time,
        calendar.clock_hours,
        past._span,
        next_parting,
        status._offsets_of,
    ):
        cached.cache_clear()


@pytest.fixture
def install(tmp_path):
    """Updates the machine's zone database. A process that is not restarted keeps what it has read."""
    path = tmp_path / "zoneinfo" / ZONE
    path.parent.mkdir(parents=True)
    zoneinfo.reset_tzpath([tmp_path / "zoneinfo"])

    def release(name, restart=True):
        path.write_bytes(zones._tzif(RELEASES[name]))
        next_parting.cache_clear()
        if restart:
            forget_zones()

    yield release
    zoneinfo.reset_tzpath()
    forget_zones()
