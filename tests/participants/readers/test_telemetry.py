import gzip
import json
from datetime import timedelta

import pytest

from participants.readers.errors import InputError
from participants.readers.formats.file_ends import END_BYTES, read_ends
from participants.readers.options import ReadOptions
from participants.readers.series import held_back_in, pick, read_series
from participants.readers.telemetry import read_telemetry
from participants.readers.times.intervals import utc
from tests.harness import at
from tests.live import rows

NOW = at("02 10:01")
HEADER = "time,wind_mw\n"


@pytest.fixture
def read(tmp_path):
    def run(content, earlier=(), closed=False, **options):
        path = tmp_path / "scada.csv"
        with path.open("wb", buffering=0) as writer:
            writer.write(content.encode() if isinstance(content, str) else content)
            if closed:
                writer.close()
            return read_telemetry(
                path, ReadOptions(**options), NOW, [int(at(each).timestamp()) for each in earlier]
            )

    return run


def wind(found):
    return [
        (f"{utc(each.start_s):%H:%M}-{utc(each.end_s):%H:%M}", each.power_mw)
        for each in found.samples["wind"]
    ]


def test_stamps_a_few_seconds_off_are_set_on_their_minutes(read):
    text = "time,wind_mw\n2025-06-02 11:49:58,1\n2025-06-02 11:55:03,2\n2025-06-02 11:59:57,3\n"
    found = read(text, tz="Europe/Berlin", label="end")
    assert wind(found) == [("09:45-09:50", 1), ("09:50-09:55", 2), ("09:55-10:00", 3)]


def test_energy_is_taken_over_the_rows_own_length_whatever_step_is_asked_for(read):
    found = read("time,wind_kwh\n" + rows("02 09:58", 1, 1000, 2000), step=15)
    assert (wind(found), found.step_minutes) == ([("09:58-09:59", 60), ("09:59-10:00", 120)], 15)


def test_a_single_rows_step_comes_from_an_option_its_end_or_the_files_before(read):
    one, expected = HEADER + rows("02 09:45", 15, 7), [("09:45-10:00", 7)]
    assert read(one).step_minutes is read(one, ["02 09:15"]).step_minutes is None
    assert wind(read(one, step=15)) == wind(read(one, ["02 09:15", "02 09:30"])) == expected
    assert wind(read("start,end,wind_mw\n2025-06-02T09:45Z,2025-06-02T10:00Z,7")) == expected


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (HEADER + rows("02 09:58", 1 / 6, 1, 2, 3, 5, 6, 7, *[8] * 6), {}),
        (HEADER + rows("02 09:58", 1 / 2, 3, 5, 8, 8), {}),
        (HEADER + rows("02 09:58", 1 / 3, 99, 3, 4, 5, 8, 8, 8), {"label": "end"}),
        ("time,wind_kwh\n" + rows("02 09:58", 0.3, *[20] * 3, 35, *[40] * 2), {}),
        (HEADER + rows("02 09:58", 1 / 3, 3, "I/O Timeout", 5, 8, 8, 8), {}),
    ],
)
def test_scans_a_few_seconds_apart_are_averaged_by_the_minute(read, content, options):
    found = read(content, **options)
    first, second = wind(found)[-2:]
    assert (first[0], second[0], found.step_minutes) == ("09:58-09:59", "09:59-10:00", 1)
    assert (first[1], second[1]) == pytest.approx((4.3, 7.75) if "kwh" in content else (4, 8))


def test_a_minute_of_scans_that_are_mostly_bad_is_a_gap(read):
    found = read("time,wind_mw,quality\n" + rows("02 09:58", 1 / 3, *["4,Good"] * 4, "0,Bad", "0,Bad"))
    assert wind(found) == [("09:58-09:59", 4)]


def test_a_single_row_at_midnight_is_a_time(read):
    assert wind(read(HEADER + rows("02 00:00", 15, 7), step=15)) == [("00:00-00:15", 7)]


@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_no_cut_of_the_last_line_gives_a_wrong_value(read, ending):
    whole = (
        "time,solar_mw,wind_mw\n" + rows("02 09:45", 5, "10.5,408.5", "11.5,410.5", "12.5,412.5")
    ).replace("\n", ending)
    for cut in range(whole.rindex("2025"), len(whole) + 1):
        found = read(whole[:cut])
        assert [mw for _, mw in wind(found)] in ([408.5, 410.5], [408.5, 410.5, 412], [408.5, 410.5, 412.5])
        assert [each.power_mw for each in found.samples["solar"]] in ([10.5, 11.5], [10.5, 11.5, 12.5])
    assert wind(read(whole.strip()))[-1] == ("09:55-10:00", 412.5)


@pytest.mark.parametrize(
    ("above", "last", "closed", "newest_mw"),
    [("408", "41", True, 41), ("408", "41", False, 408), ("408.5", "41.5", False, 41.5)],
)
def test_a_fall_in_a_last_line_without_its_end_counts_if_it_is_whole(read, above, last, closed, newest_mw):
    found = read(HEADER + rows("02 09:45", 5, above, above, last).strip(), closed=closed)
    assert wind(found)[-1][1] == newest_mw


@pytest.mark.parametrize(
    "spoilt",
    [
        "2025-06-02T09:50:00Z,Overflow\n",
        "2025-06-02T09:50:00Z,4,1\n",
        "2025-06-02T09:5\n",
        "2025-06-02T09:2025-06-02T09:50:00Z,4\n",
        "2025-06-02T09:50:00Z,4\n2025-06-02T09:50:00Z,5\n",
        "2125-06-02T09:50:00Z,4\n",
        "2025-06-02T21:50:00Z,4\n",
        "2025-06-02T10:20:00Z,4\n",
        "\0\0\0\0\n",
        "2025-06-02T09:50:00Z,4\0\0\0\n",
    ],
)
def test_a_spoilt_row_is_a_gap(read, spoilt):
    found = read(HEADER + rows("02 09:35", 5, 1, 2, 3) + spoilt + rows("02 09:55", 5, 5))
    assert [mw for _, mw in wind(found)] == [1, 2, 3, 5]
    assert len(found.warnings) == 1


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("label", ["start", "end"])
@pytest.mark.parametrize(
    "text",
    [
        rows("02 09:20", 5, 1, 2, 3, 4) + rows("02 21:35", 5, 9),
        rows("02 21:35", 5, 9) + rows("02 09:20", 5, 1, 2, 3, 4),
        rows("02 09:20", 5, 1, 2) + rows("02 10:30", 5, 9, 9, 9) + rows("02 09:45", 5, 3, 4),
        # Its time has come, but it was written long before.
        rows("02 09:20", 5, 1, 2) + rows("02 09:55", 5, 9) + rows("02 09:30", 5, 3, 4),
    ],
)
def test_rows_stamped_ahead_of_their_neighbours_are_left_out(read, text, label, order):
    lines = text.splitlines(keepends=True)
    found = read(HEADER + "".join(lines[::order]), label=label)
    assert [mw for _, mw in wind(found)] == [1, 2, 3, 4]
    assert "is ahead of the rows around it" in found.warnings[0]


def test_rows_stamped_behind_cost_no_other(read):
    text = (
        rows("02 09:30", 5, 1, 2)
        + rows("01 21:40", 5, 9)
        + rows("02 09:45", 5, 3, 4)
        + rows("01 21:55", 5, 9)
    )
    assert [mw for _, mw in wind(read(HEADER + text))] == [1, 2, 3, 4]


def test_a_row_that_is_filled_in_late_costs_no_other(read):
    found = read(
        HEADER + rows("02 09:00", 5, 1, 2) + rows("02 09:40", 5, 4, 5, 6, 7) + rows("02 09:10", 5, 3)
    )
    assert [mw for _, mw in wind(found)] == [1, 2, 3, 4, 5, 6, 7]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEADER + rows("02 22:00", 15, 1), "check its zone"),
        (HEADER + rows("02 09:15", 15, 1, 2, 3, 4, 5), "check its zone"),
        (HEADER + rows("02 08:00", 15, *range(8)) + rows("02 11:45", 15, 1, 2), "check its zone"),
        (HEADER + rows("02 09:00", 15, *range(12)) + rows("02 08:45", 15, 1), "check its zone"),
        (HEADER + rows("02 10:30", 15, 1, 2, 3), "it is only 2025-06-02T10:01:00Z; check its zone"),
        ("time,wind_kwh\n" + rows("02 09:00", 5, *range(900_000, 901_000, 100)), "running total"),
        ("time,wind_mw\n2025-06-02 09:45,1\n", "give --tz"),
        (
            "time,site,wind_mw\n" + rows("02 09:30", 15, "A,1", "A,2") + rows("02 09:30", 15, "B,3", "B,4"),
            "--where",
        ),
        ("time,wind_held_back_mw\n" + rows("02 09:30", 15, 1, 2), "no readings under a name"),
    ],
)
def test_what_is_wrong_throughout_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_long_file_is_read_at_its_ends_only(read, tmp_path, encoding, order):
    lines = rows(at("02 10:00") - timedelta(minutes=20_000), 1, *range(20_000)).splitlines(keepends=True)
    found = read((HEADER + "".join(lines[::order])).encode(encoding))
    assert (wind(found)[-1], len(wind(found)), found.warnings) == (("09:59-10:00", 19_999), 241, ())
    assert len(read_ends(tmp_path / "scada.csv")[0]) <= 2 * END_BYTES


def test_json_and_packed_files_are_read_whole(read):
    records = [{"time": f"2025-06-02T09:{minute}:00Z", "wind_mw": minute} for minute in (58, 59)]
    lines = "".join(json.dumps(each) + "\n" for each in records)
    for content in (
        json.dumps(records, indent=1),
        lines,
        lines + '{"time": "20',
        gzip.compress(lines.encode()),
    ):
        assert wind(read(content)) == [("09:58-09:59", 58), ("09:59-10:00", 59)]


def test_what_was_held_back_is_never_output(read, tmp_path):
    text = "time,Park A,wind_held_back_mw\n" + rows("02 09:30", 15, "300,", "200,120")
    assert [each[2:] for each in read(text, wind=("Park A",)).samples["wind"]] == [(300, 0), (200, 120)]
    reading = read_series(tmp_path / "scada.csv", ReadOptions(wind=("Park A",)), "actual")
    assert list(pick(reading, "actual")["wind"].power_mw.values()) == [300, 200]
    assert list(held_back_in(reading)["wind"].power_mw.values()) == [120]
    with pytest.raises(InputError, match="is what was held back"):
        read(text, wind=("wind",))
    with pytest.raises(InputError, match="no readings under a name"):
        read(text.replace("wind_held_back_mw", "Wind withheld (MW)"))
