import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from participants.readers.errors import InputError

CHICAGO, BERLIN = "America/Chicago", "Europe/Berlin"


def counting(header, labels):
    """A file whose wind counts 1, 2, 3 down the rows."""
    return "\n".join([f"{header};wind", *(f"{label};{count}" for count, label in enumerate(labels, 1))])


@pytest.mark.parametrize(
    "cell",
    [
        "2025-03-25T14:00:00.0000000Z",
        "2025-03-25 19:30+0530",
        "2025-03-25 10:00:00 EDT",
        "2025/3/25 14:00",
        "20250325T140000Z",
        "202503251400",
        "2025032514",
        "2025-03-25T14",
        "25.03.25 14.00",
        "25/03/2025 14h00",
        "3/25/2025 2:00:00 PM",
        "3/25/2025 10 a.m. EDT",
        "25-MAR-25 14:00:00",
        "25MAR2025:14:00:00",
        "Tue, 25 Mar 2025 14:00:00 GMT",
        "March 25th, 2025 2:00 pm",
        "25. März 2025 14:00 Uhr",
        "25 de marzo de 2025 14:00",
        "2025年3月25日 14:00",
        "14:00 25/03/2025",
        "25.03.2025 15:00 - 25.03.2025 16:00 (CET/CEST)",
        "2025-03-25T14:00Z/2025-03-25T15:00Z",
        "1742911200",
        "45741.58333",
    ],
)
def test_one_time_in_many_spellings(shown, cell):
    assert shown(counting("time", [cell]), tz="UTC") == ("2025-03-25 14:00", [1])


@pytest.mark.parametrize(
    ("header", "labels", "options", "first"),
    [
        ("time", ["2024-02-28 24:00"], {"tz": "UTC"}, "2024-02-28 23:00"),
        ("time", ["2024-02-29 00:00"], {"tz": "UTC", "label": "end"}, "2024-02-28 23:00"),
        ("Time (UTC+02:00)", ["2025-07-01 12:00"], {"tz": CHICAGO}, "2025-07-01 10:00"),
        ("MTU (CET)", ["2025-07-01 12:00"], {}, "2025-07-01 10:00"),
        ("time", ["2025-07-01 12:00 (CET)"], {}, "2025-07-01 10:00"),
        ("time", ["01/02/2025 00:00"], {"tz": "UTC", "date_order": "dmy"}, "2025-02-01 00:00"),
        (
            "time",
            ["25-01-13 23:00", "25-01-14 00:00"],
            {"tz": "UTC", "date_order": "ymd"},
            "2025-01-13 23:00",
        ),
        ("time", ["2025-01-01 05:00-06:00", "2025-01-01 06:00-07:00"], {"tz": "UTC"}, "2025-01-01 05:00"),
        ("date;time", ["2025-01-01;23:30-23:45", ";23:45-00:00"], {"tz": "UTC"}, "2025-01-01 23:30"),
        (
            "date;from;to",
            ["2025-01-01;10:00;10:14:59", "2025-01-01;10:15;10:29:59"],
            {"tz": "UTC"},
            "2025-01-01 10:00",
        ),
        (
            "date;end",
            ["2025-01-01;22:00", "2025-01-01;23:00", "2025-01-01;00:00"],
            {"tz": "UTC"},
            "2025-01-01 21:00",
        ),
        ("date;time", ["20250101;930", "20250101;1000"], {"tz": "UTC"}, "2025-01-01 09:30"),
        ("Year;Month;Day;Hour;Minute", ["2025;1;2;0;0", "2025;1;2;0;30"], {"tz": "UTC"}, "2025-01-02 00:00"),
        ("date;hours", ["2025-01-01;22 - 23", "2025-01-01;23 - 00"], {"tz": "UTC"}, "2025-01-01 22:00"),
        ("time;HE", ["2025-01-01 05:00;5", "2025-01-01 06:00;6"], {"tz": "UTC"}, "2025-01-01 04:00"),
        (
            "Times are interval ending\ntime",
            ["2025-01-01T05:00Z", "2025-01-01T06:00Z"],
            {},
            "2025-01-01 04:00",
        ),
        ("date;hour", ["2025-01-01;0", "2025-01-01;1"], {"tz": "UTC"}, "2025-01-01 00:00"),
        (
            "date;HE;interval",
            [f"2025-01-01;2;{each}" for each in range(1, 5)],
            {"tz": "UTC"},
            "2025-01-01 01:00",
        ),
        ("date;position", [f"2025-01-01;{each}" for each in range(1, 97)], {"tz": "UTC"}, "2025-01-01 00:00"),
    ],
)
def test_labels_and_zones(shown, header, labels, options, first):
    assert shown(counting(header, labels), **options) == (first, list(range(1, len(labels) + 1)))


def on(day, labels):
    return [f"{day};{label}" for label in (labels.split() if isinstance(labels, str) else labels)]


@pytest.mark.parametrize(
    ("header", "labels", "zone", "first"),
    [
        ("date;hour ending;DSTFlag", on("2025-11-02", "2;N 2;Y"), CHICAGO, "2025-11-02 06:00"),
        (
            "date;HourEnding;DSTFlag",
            on("2025-11-02", "01:00;N 02:00;N 02:00;Y 03:00;N"),
            CHICAGO,
            "2025-11-02 05:00",
        ),
        (
            "date;time;is_dst",
            on("2025-11-02", "00:00;1 01:00;1 01:00;0 02:00;0"),
            CHICAGO,
            "2025-11-02 05:00",
        ),
        ("date;time;dst", on("2025-11-02", "00:00;Y 01:00;Y 01:00;N 02:00;N"), CHICAGO, "2025-11-02 05:00"),
        ("date;hour", on("2024-11-03", range(1, 26)), CHICAGO, "2024-11-03 05:00"),
        ("date;hour", on("2024-11-03", [1, 2, 25, *range(3, 25)]), CHICAGO, "2024-11-03 05:00"),
        ("date;hour", on("2024-11-03", [1, 2, 2, *range(3, 25)]), CHICAGO, "2024-11-03 05:00"),
        ("date;hour", on("2024-11-03", [1, 2, "02X", *range(3, 25)]), CHICAGO, "2024-11-03 05:00"),
        ("date;hour", on("2024-10-27", [1, 2, "2A", *range(3, 25)]), BERLIN, "2024-10-26 22:00"),
        ("date;hour", on("2025-03-09", [1, 2, *range(4, 25)]), CHICAGO, "2025-03-09 06:00"),
        ("date;hour", on("2025-03-09", [1, *range(3, 25)]), CHICAGO, "2025-03-09 06:00"),
        ("date;hour", on("2025-03-09", range(1, 24)), CHICAGO, "2025-03-09 06:00"),
        ("date;settlement period", on("2024-10-27", range(1, 51)), "Europe/London", "2024-10-26 23:00"),
        ("date;settlement period", on("2024-03-31", range(1, 47)), "Europe/London", "2024-03-31 00:00"),
        ("date;settlement period", on("2024-10-27", range(1, 11)), "Europe/London", "2024-10-26 23:00"),
        ("date;time", on("2024-10-27", "01:30 02:00 02:30 02:00 02:30 03:00"), BERLIN, "2024-10-26 23:30"),
        ("date;time", on("2024-10-27", "2A:00 2B:00 03:00"), BERLIN, "2024-10-27 00:00"),
        ("date;time", on("2024-03-31", "01:00 03:00"), BERLIN, "2024-03-31 00:00"),
        ("date;end", on("2025-11-02", "01:00 01:00 02:00 03:00"), CHICAGO, "2025-11-02 05:00"),
        ("date;end", on("2025-11-02", "01:00 02:00 02:00 03:00"), CHICAGO, "2025-11-02 05:00"),
        ("date;end", on("2025-03-09", "01:00 03:00 04:00"), CHICAGO, "2025-03-09 06:00"),
        ("date;end", on("2025-03-09", "01:00 02:00 04:00"), CHICAGO, "2025-03-09 06:00"),
        ("date;time;time zone", on("2025-11-02", "01:00;CDT 01:00;CST"), None, "2025-11-02 06:00"),
        (
            "from;to",
            [
                "2024-10-27T02:45+02:00;2024-10-27T02:00+01:00",
                "2024-10-27T02:00+01:00;2024-10-27T02:15+01:00",
            ],
            None,
            "2024-10-27 00:45",
        ),
    ],
)
def test_a_change_of_the_clocks_leaves_one_unbroken_series(shown, header, labels, zone, first):
    assert shown(counting(header, labels), tz=zone) == (first, list(range(1, len(labels) + 1)))


def test_the_repeated_hour_with_the_newest_row_first(shown):
    text = counting("date;time", on("2025-11-02", "02:00 01:00 01:00 00:00"))
    assert shown(text, tz=CHICAGO) == ("2025-11-02 05:00", [4, 3, 2, 1])


def test_24_hours_on_a_day_of_25_leave_the_repeated_one_missing(reading, shown):
    text = counting("date;hour", on("2024-11-03", range(1, 25)))
    assert shown(text, tz=CHICAGO) == ("2024-11-03 05:00", [1, 2, None, *range(3, 25)])
    assert "show 2024-11-03 01:00 twice but the file once" in "".join(reading(text, tz=CHICAGO).notices)


@pytest.mark.parametrize(
    ("clocks", "label", "values"),
    [
        ("10:00 11:00 11:15 11:30 11:45", "start", [1, 1, 1, 1, 2, 3, 4, 5]),
        ("11:00 12:00 12:15 12:30", "end", [1, 1, 1, 1, 2, 2, 2, 2, 3, 4]),
        ("10:00 10:30 10:45 11:00", "start", [1, None, 2, 3, 4]),
        ("10:00 10:15 11:15 11:30", "start", [1, 2, None, None, None, 3, 4]),
        ("10:00 11:00 13:00", "start", [1, 2, None, 3]),
    ],
)
def test_a_change_of_resolution_is_told_from_missing_rows(shown, clocks, label, values):
    assert shown(counting("date;time", on("2025-01-01", clocks)), tz="UTC", label=label) == (
        "2025-01-01 10:00",
        values,
    )


@pytest.mark.parametrize(
    ("header", "labels", "zone", "reason"),
    [
        ("time", ["2025-11-02 01:00"], None, "row 2: .* no zone; give --tz"),
        ("time", ["2025-11-02 01:00 IST"], None, "give --tz"),
        ("time", ["2025-11-02 01:00"], "Mars/Olympus", "not a time zone"),
        ("time", ["2025-03-09 02:00"], CHICAGO, "row 2: .* skip"),
        ("time", ["02/11/2025 00:00", "02/12/2025 00:00"], "UTC", "--date-order dmy or mdy"),
        ("time", ["25-01-13 23:00", "25-01-14 00:00"], "UTC", "--date-order dmy or ymd"),
        (
            "time",
            ["13/01/2025 00:00", "01/14/2025 00:00", "14/01/2025 00:00"],
            "UTC",
            "row 3: .* --date-order",
        ),
        ("time", ["0001-01-01T00:00Z"], None, "no date from 1990"),
        ("time", ["2025-11-02T01:00:30Z"], None, "whole minute"),
        ("time", ["2025-11-02T01:00Z", "2025-11-02T02:00+01:00"], None, "row 3: .* in an earlier row"),
        ("time", ["2025-11-02T01:00Z", "2025-11-03T01:00Z"], None, "row 3: rows are 1,440 minutes apart"),
        ("date;time", on("2025-01-01", "01:00 02:00 03:00 03:07"), "UTC", "row 5: .* step"),
        (
            "date;time",
            on("2025-11-02", "03:00 01:00 00:00 02:00 01:00 04:00 05:00"),
            CHICAGO,
            "twice; put the rows",
        ),
        ("date;hour ending", on("2024-11-04", range(1, 26)), CHICAGO, "row 26: 2024-11-04 .* has no hour"),
        ("date;hour ending", on("2025-03-09", range(1, 25)), CHICAGO, "row 4: .* skip"),
        ("date;hour", on("2025-01-01", "7 8 9"), "UTC", "give --label"),
        ("date;period", on("2025-01-01", "1 2 3"), "UTC", "give --step"),
        (
            "date;time",
            [*on("2025-01-01", [f"{hour}:00" for hour in range(1, 24)]), "2025-01-02;0:00"],
            "UTC",
            "give --label end",
        ),
        (
            ";solar;",
            ["2025-01-01T05:00Z;1;2025-01-01T05:10Z", "2025-01-01T05:10Z;1;2025-01-01T05:20Z"],
            None,
            "--time",
        ),
        ("one;other", ["2025-01-01T05:00Z;2025-01-02T05:00Z"], None, "choose with --time"),
        ("from;to", ["2025-01-01T05:00Z;2025-01-01T07:00Z"], None, "120 minutes long"),
    ],
)
def test_doubtful_times_are_refused_with_what_settles_them(shown, header, labels, zone, reason):
    with pytest.raises(InputError, match=reason):
        shown(counting(header, labels), tz=zone)


def test_the_last_issue_by_a_time_wins(shown):
    issues = ["2025-01-01T09:00Z", "2025-01-01T11:00Z", "2025-01-01T10:00Z"]
    text = counting("issued;time", [f"{issue};2025-01-02T0{hour}:00Z" for issue in issues for hour in (5, 6)])
    assert shown(text)[1] == [3, 4]
    assert shown(text, issued_by="2025-01-01T11:00+01:00")[1] == [5, 6]
    with pytest.raises(InputError, match="give a later --issued-by"):
        shown(text, issued_by="2025-01-01T08:00Z")


def test_a_reissue_for_another_plant_is_no_revision(shown):
    rows = ["2025-01-01T09:00Z;HILL;2025-01-02T05:00Z", "2025-01-01T09:01Z;LAKE;2025-01-02T05:00Z"]
    with pytest.raises(InputError, match="--where 'asset=LAKE'"):
        shown(counting("issued;asset;time", rows))


def test_extra_readings_between_five_minute_steps_are_left_out(shown):
    text = counting("date;time", on("2025-01-01", "10:00 10:05 10:07:34 10:10 10:15 10:20"))
    assert shown(text, tz="UTC") == ("2025-01-01 10:00", [1, 2, 4, 5, 6])


CHANGES = {
    CHICAGO: ("2025-03-09T08:00Z", "2025-11-02T07:00Z"),
    BERLIN: ("2025-03-30T01:00Z", "2025-10-26T01:00Z"),
    "Europe/Lisbon": ("2025-03-30T01:00Z", "2025-10-26T01:00Z"),
    "America/Santiago": ("2025-09-07T04:00Z", "2025-04-06T03:00Z"),
    "Australia/Adelaide": ("2025-10-04T16:30Z", "2025-04-05T16:30Z"),
}


@pytest.mark.parametrize("seed", range(150))
def test_local_times_around_any_change_come_back_as_they_were_written(shown, seed):
    choose = random.Random(seed).choice
    zone, step = choose(list(CHANGES)), timedelta(minutes=choose([10, 15, 30, 60]))
    first = datetime.fromisoformat(choose(CHANGES[zone])) - timedelta(hours=choose([3, 5, 30]))
    edges = [(first + at * step).astimezone(ZoneInfo(zone)) for at in range(timedelta(hours=36) // step + 1)]
    spelling = choose(["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M:%S", "%b %d, %Y %I:%M %p", "%Y-%m-%dT%H:%M%z"])
    header, row = choose(
        [("start", "{0}"), ("end", "{1}"), ("from;to", "{0};{1}"), ("interval", "{0} - {1}")]
    )
    texts = [edge.strftime(spelling) for edge in edges]
    rows = [f"{row.format(*texts[at : at + 2])};{at}" for at in range(len(texts) - 1)]
    text = "\n".join([f"{header};wind", *rows[:: choose([1, -1])]])
    assert shown(text, tz=zone) == (f"{first.astimezone(UTC):%Y-%m-%d %H:%M}", list(range(len(rows))))
