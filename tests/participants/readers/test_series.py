import subprocess
import sys
from datetime import UTC, datetime

import pytest

from participants.readers.errors import InputError
from participants.readers.options import ReadOptions
from participants.readers.series import Series, pick, read_series


@pytest.fixture
def read(tmp_path):
    def read(*rows, header="time,wind_mw", tz=None):
        (tmp_path / "file.csv").write_text("\n".join([header, *rows]))
        return read_series(tmp_path / "file.csv", ReadOptions(tz))

    return read


def at(hour):
    return datetime(2025, 11, 2, hour, tzinfo=UTC)


def test_rows_come_out_in_utc_order_without_gaps_or_repeats(read):
    rows = ["2025-11-02T04:00+01:00,3", "2025-11-02T01:00Z,1", "2025-11-02T02:00Z,", "2025-11-02T01:00Z,1.0"]
    wind = read(*rows).series["wind"]
    assert (wind.step_minutes, list(wind.power_mw.items())) == (60, [(at(1), 1), (at(3), 3)])


@pytest.mark.parametrize("order", [1, -1])
def test_the_repeated_hour_is_told_apart_by_row_order(read, order):
    rows = ["2025-11-02 00:00,5", "2025-11-02 01:00,10", "2025-11-02 01:00,20", "2025-11-02 02:00,30"]
    wind = read(*rows[::order], tz="America/Chicago").series["wind"]
    assert wind == Series(60, {at(5): 5, at(6): 10, at(7): 20, at(8): 30})


def test_an_idle_plants_draw_is_zero_with_a_notice(read):
    reading = read("2025-11-02T01:00Z,-0.08,7", "2025-11-02T02:00Z,0,8", header="time,solar_mw,wind_mw")
    assert reading.series["solar"].power_mw[at(1)] == 0
    assert reading.series["wind"].power_mw[at(1)] == 7
    assert "-0.08" in reading.notices[0]


def test_empty_and_foreign_columns_and_absent_rows_are_noticed(read):
    rows = [f"2025-11-02T0{hour}:00Z,,1,2" for hour in (1, 2, 5)]
    reading = read(*rows, header="time,solar_mw,wind_mw,hydro_mw")
    assert list(reading.series) == ["wind"]
    assert [notice.split(": ", 1)[1] for notice in reading.notices] == [
        "intervals of 60 minutes with no row, taken as missing: 2",
        "columns not read: 'hydro_mw'",
        "solar_mw is empty",
    ]


@pytest.mark.parametrize("value", ["nan", "inf", "1e999", "-5", "1_0", '"1,5"', "2e7", "ten"])
def test_a_bad_value_is_refused_with_its_row(read, value):
    with pytest.raises(InputError, match=r"file\.csv, row 3: wind_mw '"):
        read("2025-11-02T01:00Z,100", f"2025-11-02T02:00Z,{value}")


@pytest.mark.parametrize(
    ("times", "tz", "reason"),
    [
        (["2025-11-02 01:00"], None, "row 2: .* states no zone"),
        (["2025-11-02 01:00"], "Mars/Olympus", "not a time zone"),
        (["2025-11-02 01:00"], "America/Chicago", "row 2: .* twice"),
        (["2025-03-09 02:00"], "America/Chicago", "row 2: .* skip"),
        (["02/11/2025"], None, "row 2: .* not a time"),
        (["0001-01-01T00:00+01:00"], None, "correct the year"),
        (["2025-11-02T01:00:30Z"], None, "whole minute"),
        (["2025-11-02T01:00Z", "2025-11-02T02:00+01:00"], None, "row 3: .* in an earlier row"),
        (["2025-11-02T01:00Z", "2025-11-03T01:00Z"], None, "row 3: rows are 1,440 minutes apart"),
    ],
)
def test_doubtful_times_are_refused(read, times, tz, reason):
    with pytest.raises(InputError, match=reason):
        read(*(f"{time},{value}" for value, time in enumerate(times)), tz=tz)


@pytest.mark.parametrize(
    ("clocks", "row"),
    [("01:00 02:00 03:00 03:30", 5), ("01:00 02:00 03:00 04:00 04:15 04:30 04:45 05:00", 3)],
)
def test_a_change_of_step_is_refused(read, clocks, row):
    with pytest.raises(InputError, match=f"row {row}: .* keep to one step"):
        read(*(f"2025-11-02T{clock}Z,1" for clock in clocks.split()))


def test_faults_are_reported_together_up_to_a_cap(read):
    with pytest.raises(InputError, match="and 14 more") as refusal:
        read(*(f"2025-11-02T{hour:02}:00Z,x" for hour in range(24)))
    assert len(str(refusal.value).splitlines()) == 11


@pytest.mark.parametrize("name", ["wnd_mw", "wind_kw", "wind_mwh"])
def test_a_misspelt_column_is_not_dropped(read, name):
    with pytest.raises(InputError, match="name it wind_mw"):
        read("2025-11-02T01:00Z,1,2", header=f"time,solar_mw,{name}")


def test_a_role_takes_its_own_columns_before_unqualified_ones(read):
    reading = read("2025-11-02T01:00Z,1,2", header="time,wind_forecast_mw,wind_mw")
    assert pick(reading, "forecast")["wind"].power_mw == {at(1): 1}
    assert pick(reading, "actual")["wind"].power_mw == {at(1): 2}


def test_forecasts_are_never_taken_as_actuals(read):
    with pytest.raises(InputError, match="no actual values"):
        pick(read("2025-11-02T01:00Z,1", header="time,wind_forecast_mw"), "actual")


def test_reading_loads_no_heavy_library():
    code = "import sys, participants.daily; print({'numpy', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
