import json
import subprocess
import sys
from datetime import date

import pytest

from participants.agent.daily import forecast_for, hourly_means_kw
from participants.readers.errors import InputError
from participants.readers.series import pick


def one_row(header, cells, separator=";"):
    return separator.join(["time", *header]) + "\n" + separator.join(["2025-01-01T00:00Z", *map(str, cells)])


def column(name, cells, minutes=60, separator=";"):
    rows = (
        f"2025-01-01T{at * minutes // 60:02}:{at * minutes % 60:02}Z{separator}{cell}"
        for at, cell in enumerate(cells)
    )
    return "\n".join([f"time{separator}{name}", *rows])


@pytest.mark.parametrize(
    ("name", "cell", "minutes", "unit"),
    [
        ("Wind [MWh]", 25, 15, None),
        ("wind_kw", 100_000, 30, None),
        ("WindKWh", 50_000, 30, None),
        ("Wind (GW)", 0.1, 60, None),
        ("Wind (W)", 10**8, 60, None),
        ("WIND_TOTALKWH", 25_000, 15, None),
        ("GWINN wind - 15 min data", 100, 15, None),
        ("Wind MWh/h", 100, 15, None),
        ("OffshoreWindLt100MW_MWh", 25, 15, None),
        ("Wind", 25_000, 15, "kWh"),
        ("Wind MW", 100, 15, "kWh"),
    ],
)
def test_any_unit_gives_mean_mw(shown, name, cell, minutes, unit):
    assert shown(column(name, [cell] * 2, minutes), unit=unit)[1] == [100, 100]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1\u00a0234,5", "1'000", "1,5E+2"], [1234.5, 1000, 150]),
        (["0,125", "1,234"], [0.125, 1.234]),
        (["1", "n/e", "-", "NaN", "１２"], [1, None, None, None, 12]),
        (
            ["970", "980", "990", "999", "1.010", "1.020", "1.030", "1.040"],
            [970, 980, 990, 999, 1010, 1020, 1030, 1040],
        ),
    ],
)
def test_numbers_in_any_locale(shown, cells, values):
    assert shown(column("wind", cells))[1] == values


@pytest.mark.parametrize("cell", ["1,234", "1.234"])
def test_a_mark_that_could_be_either_is_refused(shown, cell):
    with pytest.raises(InputError, match=r"row 3: .* give --decimal"):
        shown(column("wind", [5, cell]))
    assert {shown(column("wind", [cell]), decimal=mark)[1][0] for mark in ("point", "comma")} == {1.234, 1234}


@pytest.mark.parametrize("cell", ["inf", "1e999", "-5", "1_0", "1,5", "2e7", "ten", "#DIV/0!", "12²"])
def test_a_bad_value_is_refused_with_its_row(shown, cell):
    with pytest.raises(InputError, match=r"file, row 4: wind_mw '"):
        shown(column("wind_mw", [100.5, 99.5, cell]))


def test_a_column_of_spoilt_numbers_is_not_passed_over(shown):
    with pytest.raises(InputError, match="row 2: Wind '12 MVA'"):
        shown(one_row(["Solar", "Wind"], [1, "12 MVA"]))


def test_faults_are_reported_together_up_to_a_cap(shown):
    with pytest.raises(InputError, match="and 14 more") as refusal:
        shown(column("wind_mw", ["x"] * 24))
    assert len(str(refusal.value).splitlines()) == 11


def test_an_idle_plants_draw_is_zero_with_a_notice(reading, shown):
    text = one_row(["solar_mw", "wind_mw"], [-0.08, 7])
    assert (shown(text, "solar")[1], shown(text)[1]) == ([0], [7])
    assert "taken as zero: 1, to -0.08 MW" in "".join(reading(text).notices)


def test_the_notices_say_how_the_file_was_read(reading):
    text = "Ende;Wind [MWh];Solar;Hydro\n01.07.2025 10:15;25;;1\n01.07.2025 10:30;5;;1"
    assert [each.split(": ", 1)[1] for each in reading(text, tz="Europe/Berlin").notices] == [
        "times from 'Ende', as interval ends, in Europe/Berlin; "
        "steps of 15 minutes, starting 2025-07-01T08:00:00Z to 2025-07-01T08:15:00Z",
        "wind is 'Wind [MWh]' in MWh: 2 values, 30.0 MWh",
        "'Solar' is empty",
        "not read: 'Hydro'",
    ]


@pytest.mark.parametrize(
    ("header", "value"),
    [
        (["Wind onshore", "Wind offshore", "Solar and wind"], 3),
        (["Wind onshore", "Wind offshore", "Wind"], 4),
        (["Wind North", "Wind South", "Wind total"], 4),
        (["Wind capacity", "Wind (%)", "Wind"], 4),
        (["Wind speed", "Wind price [EUR/MWh]", "Wind power"], 4),
        (["Wind P10", "Wind forecast upper", "Wind forecast"], 4),
        (["Wind actual", "Wind intraday", "Wind day-ahead"], 4),
        (["Wind actual consumption", "Load net of wind", "Wind actual"], 4),
    ],
)
def test_wind_is_found_among_columns_that_are_not_it(shown, header, value):
    assert shown(one_row(header, [1, 2, 4]))[1] == [value]


@pytest.mark.parametrize(
    ("header", "options", "reason"),
    [
        (["Wind North", "Wind South"], {}, "could be wind; choose with --wind"),
        (["High Plains Wind", "Cedar Wind"], {}, "could be wind"),
        (["Wind (in 1000 kW)", "Other"], {}, "a multiple of a unit; give --unit"),
        (["Load", "Other"], {}, "no solar or wind to show"),
        (["wind_mw", "wind_mw"], {}, "could be wind"),
        (["Wind capacity", "Solar and wind"], {}, "choose with --solar or --wind"),
        (["solar_mw", "wnd_mv"], {"wind": "nothing"}, "fits nothing"),
        (["solar_mw", "wimd_mw"], {}, "name it wind_mw"),
        (["Wind North", "Wind South"], {"wind": "wind"}, "give more of the name"),
        (["Wind North", "Wind South"], {"wind": ("North", "2")}, "each part once"),
        (["Wind (%)", "Other"], {"wind": "2"}, "percentage"),
        (["Wind North", "Other"], {"wind": "time"}, "holds no power"),
    ],
)
def test_doubtful_columns_are_refused(shown, header, options, reason):
    with pytest.raises(InputError, match=reason):
        shown(one_row(header, [1, 2]), **options)


def test_named_columns_are_added_and_missing_where_one_is(shown):
    text = column("North;South", ["0.1;0.2", "1;", "2;3"])
    assert shown(text, wind=("north", "3"))[1] == [0.3, None, 5]


def test_a_named_column_serves_the_role_asked_for_beside_the_others(reading):
    text = one_row(["Wind forecast", "Solar forecast", "Solar actual"], [1, 2, 3])
    picked = pick(reading(text, "actual", wind="wind"), "actual")
    assert {name: list(each.power_mw.values()) for name, each in picked.items()} == {
        "solar": [3],
        "wind": [1],
    }


def test_bare_names_beside_a_forecast_are_actuals(reading):
    text = one_row(["wind_forecast_mw", "wind_mw", "solar_mw"], [1, 2, 3])
    assert list(pick(reading(text, "forecast"), "forecast")) == ["wind"]
    assert list(pick(reading(text, "actual"), "actual")) == ["solar", "wind"]


def test_forecasts_are_never_taken_as_actuals(reading):
    with pytest.raises(InputError, match="no actual values"):
        pick(reading(one_row(["wind_forecast_mw"], [1]), "actual"), "actual")


def test_load_quantiles_and_clear_sky_keep_their_keys(reading):
    keys = ["wind_forecast", "load_actual", "wind_p10", "solar_clear_sky"]
    assert list(reading(one_row([f"{key}_mw" for key in keys], range(4))).series) == keys


LONG = "time,zone,fuel,value\n" + "".join(
    f"2025-01-01T00:00Z,{row}\n"
    for row in ("N,Wind onshore,1", "N,Wind offshore,2", "N,Gas,4", "S,Wind onshore,8")
)


def test_a_long_table_of_several_places_needs_where(shown):
    with pytest.raises(InputError, match="keep one with --where 'zone=N'"):
        shown(LONG)
    with pytest.raises(InputError, match="give --where one of 'N', 'S'"):
        shown(LONG, where="zone=W")
    assert shown(LONG, where="zone=n")[1] == [3]
    assert shown(LONG, where="zone=N", wind="offshore")[1] == [2]
    assert shown(LONG, where="zone=N", wind="value")[1] == [3]


@pytest.mark.parametrize(
    ("rows", "label", "hours_kw"),
    [
        ("10:15Z;10 10:30Z;20 10:45Z;30 11:00Z;40", "end", (25_000, None)),
        ("10:00Z;100 11:00Z;40 11:15Z;40 11:30Z;80 11:45Z;80", "start", (100_000, 60_000)),
    ],
)
def test_finer_values_average_into_their_hours(reading, rows, label, hours_kw):
    wind = reading(
        "time;wind\n" + "\n".join(f"2025-01-01T{row}" for row in rows.split()), label=label
    ).series["wind"]
    assert hourly_means_kw(wind, date(2025, 1, 1), "UTC")[10:12] == hours_kw


def test_24_rows_are_no_forecast_for_a_day_of_25_hours(reading):
    text = "date;hour ending;wind\n" + "".join(f"2024-11-03;{hour};5\n" for hour in range(1, 25))
    series = pick(reading(text, tz="America/Chicago"), "forecast")
    with pytest.raises(InputError, match=r"lacks 1 of that day's 25 hours .*2024-11-03T07:00:00Z"):
        forecast_for(series, date(2024, 11, 3), "America/Chicago")


def test_reading_loads_no_heavy_library(tmp_path):
    (tmp_path / "f.json").write_text(json.dumps([{"time": "2025-01-01T00:00Z", "wind": 1}]))
    code = (
        "import atexit, sys; from pool.cli.main import main\n"
        "atexit.register(lambda: print({'numpy', 'pandas', 'python_calamine'} & set(sys.modules))); main()"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", code, "member", "read", tmp_path / "f.json"], text=True
    )
    assert printed.splitlines()[-1] == "set()"
