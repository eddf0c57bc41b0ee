"""What a file says of its unit, zone, label and locale, in places other than the column's own name."""

import json

import pytest

from participants.readers.errors import InputError
from tests.participants.readers.files import series, stamped

EXPECTED = ("2025-07-01 10:00", [1, 2])
TIMES = ("2025-07-01T10:00Z", "2025-07-01T11:00Z")
IN_KW = f"time,wind\n{TIMES[0]},1000\n{TIMES[1]},2000\n"
NAIVE = "time,wind\n2025-07-01 10:00,1\n2025-07-01 11:00,2\n"
ENDS = "time,wind\n2025-07-01T11:00Z,1\n2025-07-01T12:00Z,2\n"
RECORDS = [{"time": time, "wind_power": 1000 * at} for at, time in enumerate(TIMES, 1)]


def hourly(name, values):
    return f"time,{name}\n" + "".join(f"2025-07-01T{at:02}:00Z,{value}\n" for at, value in enumerate(values))


@pytest.mark.parametrize(
    "content",
    [
        f"{IN_KW}All values in kW\n",
        f"Output / kW\n{IN_KW}",
        f"Capacity: 50 MW; Unit: kW\n{IN_KW}",
        "Wind [kW],10:00Z,11:00Z,12:00Z\n2025-07-01,1000,2000,\n",
        IN_KW.replace("wind", "wind,measure").replace("000\n", "000,kW\n"),
        json.dumps({"units": {"solar": "MW", "wind": "kW"}, "data": RECORDS}),
        json.dumps({"capacity_unit": "MW", "unit": "kW", "data": RECORDS}),
        json.dumps({"variables": [{"name": "wind", "unit": "kW"}], "data": RECORDS}),
        f"Forecast (all times UTC)\n{NAIVE}",
        f"Forecast - UTC\n{NAIVE}",
        f"{NAIVE}All times are UTC\n",
        "UTC,2025-07-01 10:00,2025-07-01 11:00,2025-07-01 12:00\nWind,1,2,\n",
        f"# interval_label: ending\n{ENDS}",
        f"# timestamps: period end\n{ENDS}",
        ENDS.replace("time", "Intervallende"),
        ENDS.replace("11:00", "10:59:59").replace("12:00", "11:59:59"),
        ENDS.replace("wind", "wind,time_label").replace(",1\n", ",1,end\n").replace(",2\n", ",2,end\n"),
        "Hour ending,2025-07-01T11:00Z,2025-07-01T12:00Z,2025-07-01T13:00Z\nWind,1,2,\n",
    ],
)
def test_what_is_said_anywhere_is_heeded(shown, content):
    assert shown(content, tz="Asia/Tokyo") == EXPECTED


def test_the_zone_in_which_a_file_was_made_is_not_that_of_its_rows(shown):
    assert shown(f"Created at noon (CET)\n{NAIVE}", tz="UTC") == EXPECTED


@pytest.mark.parametrize("remark", ["Values are paid in EUR/MWh", "Daily energy in MWh is on the next page"])
def test_a_unit_in_a_remark_on_something_else_is_not_taken(shown, remark):
    assert shown(f"time,wind\n2025-07-01T10:00Z,1\n2025-07-01T10:15Z,2\n{remark}\n") == EXPECTED


def test_a_fixed_offset_says_that_cet_has_no_summer_time(shown):
    assert shown(NAIVE.replace("time", "time (CET)"), tz="UTC+1")[0] == "2025-07-01 09:00"


def test_units_that_disagree_need_a_choice(shown):
    content = json.dumps({"one_unit": "MW", "other_unit": "kW", "data": RECORDS})
    with pytest.raises(InputError, match="give --unit"):
        shown(content)
    assert shown(content, unit="kW") == EXPECTED


@pytest.mark.parametrize(
    "spelling",
    [
        "Tue Jul 01 2025 {}:00:00 GMT+0000 (Coordinated Universal Time)",
        "Tue Jul 1 {}:00:00 UTC 2025",
        '="2025-07-01 {}:00Z"',
    ],
)
def test_times_as_programs_print_them(shown, spelling):
    assert shown(f"time,wind\n{spelling.format(10)},1\n{spelling.format(11)},2\n") == EXPECTED


def test_a_repeated_hour_that_is_marked_dst(shown):
    hours = "".join(
        f"2025-11-02 {hour},{at}\n" for at, hour in enumerate(["01:00", "02:00", "02:00 DST", "03:00"])
    )
    assert shown(f"Hour Ending,Wind\n{hours}", tz="America/Chicago") == ("2025-11-02 05:00", [0, 1, 2, 3])


@pytest.mark.parametrize(
    ("row", "values"),
    [
        ("21.07.2025 {0}:00;{0},125", [10.125, 11.125]),
        ("2025-07-21 {0}:00\t{0}.125", [10.125, 11.125]),
        ('07/21/2025 {0}:00,"{0},125"', [10125, 11125]),
    ],
)
def test_three_places_follow_the_locale_and_are_said(shown, reading, row, values):
    content = f"{row.format(10)}\n{row.format(11)}\n"
    assert shown(content, tz="UTC", wind="2")[1] == values
    assert f"is taken as {values[0]}; --decimal" in "".join(reading(content, tz="UTC", wind="2").notices)


@pytest.mark.parametrize(
    "row",
    [
        "2025-07-21 {0}:00;{0}.125",
        "21.07.2025 {0}:00\t{0}.125",
        "2025-07-21 {0}:00;{0},125",
        "2025.07.21 {0}:00;{0},125",
        "Jul 21, 2025 {0}:00 AM;{0},125",
        "07/21/2025 {0}:00\t{0},125",
        '21.07.2025 {0}:00,"{0},125"',
    ],
)
def test_three_places_that_show_no_locale_are_refused(shown, row):
    with pytest.raises(InputError, match="--decimal"):
        shown(f"{row.format(10)}\n{row.format(11)}\n", tz="UTC", wind="2")


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (hourly("Wind kWh", range(5_000_000, 5_024_000, 1000)), "running total"),
        (hourly("Wind counter kWh", [*range(12), *range(12)]), "running total"),
        (hourly("Wind (p.u.)", [0.1, 0.2]), "no values"),
        (hourly("Non-wind generation", [5, 6]), "no values"),
        (hourly("solar_wm2", [5, 6]), "no values"),
        (
            "issue_time,lead_hours,wind\n2025-07-01T09:00Z,24,1\n2025-07-01T10:00Z,24,2\n",
            "only times of issue",
        ),
    ],
)
def test_what_only_looks_like_a_series_of_power_is_refused(shown, content, reason):
    with pytest.raises(InputError, match=reason):
        shown(content)


def test_energy_that_climbs_for_hours_is_read_with_a_notice(reading):
    assert "never falls" in "".join(reading(hourly("Wind MWh", range(12))).notices)


def test_a_whole_utc_day_at_a_fixed_offset_names_starts(shown):
    hours = "".join(f"2025-01-0{1 + hour // 24}T{hour % 24:02}:00+01:00,5\n" for hour in range(1, 25))
    assert shown(f"time,wind\n{hours}")[0] == "2025-01-01 00:00"


@pytest.mark.parametrize(
    ("header", "wanted"),
    [
        ("TIMESTAMP,WS_Avg,Power_Avg\nTS,m/s,kW\n,Avg,Avg", "Power_Avg"),
        (",Gesamtertrag,Leistung\n,Counter,Analog\ntime,kWh,kW", "Leistung"),
    ],
)
def test_a_loggers_names_stand_above_its_units(shown, header, wanted):
    assert shown(f"{header}\n{TIMES[0]},7,1000\n{TIMES[1]},8,2000\n", wind=wanted) == EXPECTED


@pytest.mark.parametrize("title", ["Unit: W", "Meter,Kind,Unite\n12,Production,W"])
def test_watts_in_the_details_of_an_export(shown, title):
    assert shown(f"{title}\n{IN_KW}".replace("000\n", "000000\n")) == EXPECTED


def test_unix_times_to_the_millisecond(shown):
    assert shown("ts,wind\n1751364000123,1\n1751367599950,2\n") == EXPECTED


def test_a_day_that_runs_on_past_midnight_under_one_date_is_refused(shown):
    rows = "".join(f"2025-07-01,{hour:02}:00,1\n" for hour in (22, 23, 0, 1))
    with pytest.raises(InputError, match="row 4: the times run on past midnight"):
        shown(f"date,time,wind\n{rows}", tz="UTC")


def test_an_afternoon_without_pm_is_refused(shown):
    with pytest.raises(InputError, match="row 4: the times run on past noon"):
        shown(stamped("11:00 12:00 01:00 02:00"))


@pytest.mark.parametrize(
    ("name", "number"),
    [
        ("Wind (kW-hr)", 250),
        ("Wind MWHr", 0.25),
        ("風力（ｋＷ）", 1000),
        ("风电(万千瓦)", 0.1),
        ("风电(千瓦时)", 250),
    ],
)
def test_other_spellings_of_units(shown, name, number):
    assert shown(series(name, number, number, minutes=15))[1] == [1, 1]


def test_a_unit_in_every_cell(shown):
    assert shown(series("Wind", "1.5 MW", "", "950 kW"))[1] == [1.5, None, 0.95]
    assert shown(series("Wind,Size", "1,500 kW", "2,900 kW"))[1] == [1, 2]
