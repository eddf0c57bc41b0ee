from datetime import datetime

import pytest

from participants.agent.wall_clock import nearest, time_of_day
from participants.errors import UsageError


def meant(text, now, ahead=True):
    found = nearest(time_of_day(text), "Europe/Berlin", datetime.fromisoformat(f"2025-{now}Z"), ahead=ahead)
    return f"{found:%m-%d %H:%M}"


@pytest.mark.parametrize(
    ("text", "now", "next_time", "last_time"),
    [
        ("05:00", "06-02 02:00", "06-02 03:00", "06-01 03:00"),
        ("5:00", "06-02 22:30", "06-03 03:00", "06-02 03:00"),
        ("23:00Z", "06-02 22:30", "06-02 23:00", "06-01 23:00"),
        ("05:00", "03-29 12:00", "03-30 03:00", "03-29 04:00"),
        # Between the two times that the clocks show 02:30.
        ("02:30", "10-26 01:00", "10-26 01:30", "10-26 00:30"),
        ("02:30+01:00", "10-25 22:00", "10-26 01:30", "10-25 01:30"),
    ],
)
def test_the_next_and_the_last_such_time(text, now, next_time, last_time):
    assert (meant(text, now), meant(text, now, ahead=False)) == (next_time, last_time)


@pytest.mark.parametrize(
    ("text", "now", "ahead", "words"),
    [
        ("02:30", "10-25 22:00", True, r"write 02:30\+02:00 or 02:30\+01:00"),
        ("02:30", "10-26 09:00", False, "comes twice"),
        ("02:30", "03-29 22:00", True, "skip 02:30 on 2025-03-30"),
        ("02:30", "03-30 09:00", False, "skip"),
        ("25:00", "06-02 09:00", True, "not a time of day"),
    ],
)
def test_a_time_in_doubt_is_refused(text, now, ahead, words):
    with pytest.raises(UsageError, match=words):
        meant(text, now, ahead)
