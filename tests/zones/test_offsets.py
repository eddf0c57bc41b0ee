from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pytest

from rules.calendar import clock_hours, days_from, local_text, local_time
from rules.zones import offsets_in, partings, spliced
from tests.zones.conftest import RELEASES

SINCE, UNTIL = datetime(2023, 12, 1, tzinfo=UTC), datetime(2027, 2, 1, tzinfo=UTC)


@pytest.mark.parametrize(
    "name",
    [
        "Europe/Dublin",
        "America/Santiago",
        "America/Havana",
        "Africa/Casablanca",
        "Pacific/Chatham",
        "Asia/Kathmandu",
    ],
)
def test_recorded_offsets_give_the_same_days_as_the_zone_database(name):
    recorded = offsets_in(ZoneInfo(name), SINCE, UNTIL)
    for day in days_from(date(2025, 1, 1), date(2025, 12, 31)):
        assert clock_hours(day, recorded) == clock_hours(day, name)
        for clock in (time(0), time(1, 30), time(2, 30), time(23, 30)):
            moment = local_time(day, clock, name)
            assert local_time(day, clock, recorded) == moment
            assert local_text(moment, recorded) == local_text(moment, name)


def test_two_releases_part_for_each_winter():
    (winter,) = partings(RELEASES["old"], RELEASES["new"], SINCE, UNTIL + timedelta(days=90))
    assert winter == (datetime(2026, 11, 1, 8, tzinfo=UTC), datetime(2027, 3, 14, 9, tzinfo=UTC), -420, -360)


def test_a_splice_keeps_the_past_and_changes_the_clocks_at_the_joint():
    joint = datetime(2026, 12, 5, 9, tzinfo=UTC)
    zone = spliced(RELEASES["old"], RELEASES["new"], joint)
    assert [each.since for each in partings(zone, RELEASES["old"], SINCE, UNTIL)] == [joint]
    assert [each.until for each in partings(zone, RELEASES["new"], SINCE, UNTIL)] == [joint]
    assert clock_hours(date(2026, 12, 5), zone) == (0, 1, *range(3, 24))
