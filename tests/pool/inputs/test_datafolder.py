import gzip

import pytest

from participants.readers.errors import InputError
from pool.inputs.datafolder import capacity_kw, read_data_folder

CSV = b"time,wind_forecast_mw,wind_actual_mw\n2020-01-01T00:00Z,10,12.1\n2020-01-01T01:00Z,11,\n"


def test_members_are_named_after_their_files(tmp_path):
    for name, content in {
        "a-b.csv": CSV,
        "a.csv.gz": gzip.compress(CSV),
        "._a.csv": b"",
        "a.md": b"",
    }.items():
        (tmp_path / name).write_bytes(content)
    members = read_data_folder(tmp_path)
    assert list(members) == ["a", "a-b"]
    assert capacity_kw(members["a"]) == {"solar": 0, "wind": 13_000}


@pytest.mark.parametrize(
    ("files", "reason"),
    [
        ({}, "has no .csv"),
        ({"a.csv": CSV, "a.csv.gz": CSV}, "for one member"),
        ({"a.csv": CSV.replace(b"_actual", b"")}, "could be a forecast or an actual"),
        (
            {"a.csv": b"time,Wind forecast,Wind actual A,Wind actual B\n2020-01-01T00:00Z,1,2,3"},
            "more than one column",
        ),
        ({f"{index}.csv": b"" for index in range(301)}, "limit of 300"),
    ],
)
def test_a_doubtful_folder_is_refused(tmp_path, files, reason):
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=reason):
        read_data_folder(tmp_path)


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(InputError, match="cannot read the data folder"):
        read_data_folder(tmp_path / "absent")


def test_real_data_with_gaps_and_idle_draw_is_read(shared):
    members = read_data_folder(shared / "data" / "europe")
    assert list(members) == ["belgium", "de-east", "de-west", "france", "poland"]
    wind_mw = list(members["belgium"].actual["wind"].power_mw.values())
    assert (wind_mw[:2], min(wind_mw)) == ([805, 846], 0)
