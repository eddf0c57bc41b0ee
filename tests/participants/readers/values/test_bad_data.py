"""Cells that are no reading: gaps, fillers, flags, station load and the wrong sign."""

import pytest

from participants.readers.errors import InputError
from tests.participants.readers.files import series, stamped


@pytest.mark.parametrize(
    "state",
    [
        "I/O Timeout",
        "[-11059] No Good Data For Calculation",
        "Scan Off",
        "Intf Shut",
        "Over Range",
        "ERR",
        "(null)",
        "****",
        "#N/A N/A",
    ],
)
def test_a_historians_state_is_a_gap(shown, state):
    assert shown(series("Wind MW", 4, state, 5))[1] == [4, None, 5]


@pytest.mark.parametrize(
    ("cell", "mark"), [("-9999.0", "-9999"), ("0", "0"), ("#VALUE!", "#value!"), ("-99,9", "-99.9")]
)
def test_a_declared_mark_is_a_gap(shown, cell, mark):
    assert shown(series("Wind MW", 4, cell, 5, separator=";"), missing=mark)[1] == [4, None, 5]


@pytest.mark.parametrize("filler", [99999, -9999, 999.9, 65535, -32768, 6553.5, 88888, -999])
def test_a_filler_far_above_the_rest_is_refused(shown, filler):
    with pytest.raises(InputError, match=r"row 3: .* looks like a filler"):
        shown(series("Wind kW", 40, filler, 50))


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Wind kW", (41500, -999, 43000)),
        ("Wind kW", (14150, 99999, 14300)),
        ("Wind MW", (41, 123456, 43, 44)),
    ],
)
def test_a_filler_that_would_pass_for_station_load_or_a_gust_is_refused(shown, name, cells):
    with pytest.raises(InputError, match=r"row 3: .* looks like a filler"):
        shown(series(name, *cells))
    assert shown(series(name, *cells), missing=str(cells[1]))[1][1] is None


def test_nines_among_their_like_are_a_reading(shown):
    assert shown(series("Wind MW", 9800, 9999))[1] == [9800, 9999]


@pytest.mark.parametrize(
    ("header", "flags", "values"),
    [
        ("Quality", ("Good", "Bad", "Good"), [4, None, 5]),
        ("Status", ("OK", "Comm Fail", "OK"), [4, None, 5]),
        ("Valid", ("TRUE", "FALSE", "TRUE"), [4, None, 5]),
        ("Quality", ("Final", "Invalid", "Provisional"), [4, None, 5]),
        ("Status", ("Final", "Provisional", "Final"), [4, 0, 5]),
        ("Status", ("Running", "Fault", "Running"), [4, 0, 5]),
        ("Status", ("OK", "Curtailed", "OK"), [4, 0, 5]),
        ("Status", ("OK", "Forced outage", "OK"), [4, 0, 5]),
        ("PercentGood", ("100", "0", "98"), [4, None, 5]),
        ("Status", ("2", "1", "2"), [4, 0, 5]),
        ("holiday_flag", ("N", "Y", "N"), [4, 0, 5]),
        ("Curtailment flag", ("0", "1", "0"), [4, 0, 5]),
        ("Wind error", ("0.5", "-1", "2"), [4, 0, 5]),
        ("Data quality (%)", ("100", "98", "100"), [4, 0, 5]),
        ("Quality", ("192", "192", "192"), [4, 0, 5]),
        ("Quality", ("", "", ""), [4, 0, 5]),
    ],
)
def test_a_meters_reading_is_a_gap_only_if_its_flag_speaks_against_it(shown, header, flags, values):
    rows = map(",".join, zip("405", flags, strict=True))
    assert shown(series(f"Wind MW,{header}", *rows), role="actual")[1] == values


@pytest.mark.parametrize(("name", "good", "bad"), [("Calidad", "Buena", "Mala"), ("Flag", "", "X")])
def test_an_unknown_flag_that_stands_just_where_output_is_zero_must_be_explained(shown, name, good, bad):
    content = series(f"Wind MW,{name}", f"4,{good}", f"0,{bad}", f"5,{good}")
    with pytest.raises(InputError, match="give --good"):
        shown(content)
    assert shown(content, good=f"{name}={good}")[1] == [4, None, 5]


def test_such_a_mark_under_any_other_name_is_said(reading):
    notices = reading(series("Wind MW,Q", "4,G", "0,B", "5,G")).notices
    assert "zero wherever 'Q' is 'B'; if that marks bad data, give --good 'Q=G'" in "".join(notices)


def test_the_error_of_a_forecast_is_no_flag(shown):
    content = series("wind_forecast,wind_actual,error", "4,4,0", "6,5,1")
    assert shown(content, role="forecast")[1] == [4, 6]


def test_history_heeds_the_flag_of_its_actuals_alone(reading):
    found = reading(series("wind_forecast,wind_actual,wind_actual_quality", "1,2,Good", "3,0,Bad")).series
    assert [list(each.power_mw.values()) for each in found.values()] == [[1, 3], [2]]


@pytest.mark.parametrize(
    ("cells", "options", "values"),
    [
        ((3.2, -0.9, -0.8), {}, [3.2, 0, 0]),
        ((3.2, "(0.9)", "0.8-"), {}, [3.2, 0, 0]),
        ((-1.4, -1.38, -1.3), {}, [0, 0, 0]),
        ((-0.3, -0.1, -0.45), {}, [0, 0, 0]),
        ((30, -3.1), {"station_load": 4}, [30, 0]),
        ((-41, 0.3, -44), {"sign": "negative"}, [41, 0, 44]),
    ],
)
def test_station_load_is_zero(shown, cells, options, values):
    assert shown(series("Wind MW", *cells), **options)[1] == values


def test_a_solar_plants_draw_is_told_from_negative_output_by_the_hour(shown):
    draw = (-82, -80, -71, -78)
    assert shown(stamped("01:00 02:00 03:00 04:00", draw, "PV kW"), "solar")[1] == [0] * 4
    with pytest.raises(InputError, match="mostly negative"):
        shown(series("PV kW", *draw))


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        (series("Wind MW", 41, -500, 43), "give --missing '-500'"),
        (series("Load MW", -41, -43), "write it as positive"),
    ],
)
def test_the_sign_is_not_advised_where_it_cannot_help(shown, content, advice):
    with pytest.raises(InputError, match=advice):
        shown(content)


def test_a_turbine_at_full_output_written_as_negative_is_not_in_a_calm(shown):
    with pytest.raises(InputError, match="mostly negative"):
        shown(series("Wind kW", -1310, -1420, -1465))


@pytest.mark.parametrize("name", ["PV kW", "Wind kW", "Wind MW"])
def test_output_written_as_negative_is_not_read_as_nothing(shown, name):
    with pytest.raises(InputError, match="mostly negative"):
        shown(series(name, 2, -310, -420, -465))


@pytest.mark.parametrize("placeholder", ["#VALUE!", "x", "0", "-9999"])
def test_a_placeholder_for_an_hour_that_does_not_exist_is_left_out(shown, placeholder):
    cells = [1, 2, placeholder, *range(3, 24), placeholder]
    text = "date,hour,wind\n" + "".join(f"2026-03-08,{at},{cell}\n" for at, cell in enumerate(cells, 1))
    assert shown(text, tz="America/Chicago", missing="-9999") == ("2026-03-08 06:00", list(range(1, 24)))
