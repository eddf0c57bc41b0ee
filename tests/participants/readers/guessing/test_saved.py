"""A file is read by a layout that was saved from another, or written by hand."""

import json
from datetime import UTC, datetime

import pytest

from participants.readers.errors import InputError
from participants.readers.layout_toml import layout_toml, parse_layout
from participants.readers.options import ReadOptions
from participants.readers.prices import read_prices
from participants.readers.series import pick, read_series
from participants.readers.telemetry import read_telemetry
from tests.participants.readers.files import series, stamped
from tests.participants.readers.formats.test_formats import workbook


@pytest.fixture
def by_layout(tmp_path):
    def read(content, toml, role="actual", **options):
        (tmp_path / "later").write_bytes(content.encode() if isinstance(content, str) else content)
        found = read_series(tmp_path / "later", ReadOptions(layout=parse_layout(toml, "p"), **options), role)
        return {name: list(each.power_mw.values()) for name, each in pick(found, role).items()}

    return read


@pytest.fixture
def later(reading, by_layout):
    return lambda first, second, **options: by_layout(second, layout_toml(reading(first, **options).layout))


PARK = series("Park A,Hydro", "1,9", "2,9")
LONG = series("fuel,unit,value", "Wind,kW,1000", "Wind,kW,2000")
BARE = "2026-06-15T10:00Z,9,1\n2026-06-15T11:00Z,9,2\n"
RECORDS = [{"time": f"2026-06-15T{hour}:00Z", "wind": hour - 9} for hour in (10, 11)]
SHEET = [["time", "wind"], *(list(each.values()) for each in RECORDS)]


@pytest.mark.parametrize(
    ("first", "second", "options"),
    [
        (PARK, series("Wind total,Park A (old),Park A", "7,7,1", "7,7,2"), {"wind": "2"}),
        (
            PARK,
            "Park A,created,time\n1,2026-06-14T08:00Z,2026-06-15T10:00Z\n2,,2026-06-15T11:00Z",
            {"wind": "2"},
        ),
        (PARK, f"Made for you\n{PARK}Total,3,18\n", {"wind": "Park"}),
        (PARK, f"{PARK}Source: our meters\nAll rights reserved\n", {"wind": "Park"}),
        (LONG, LONG + "2026-06-15T10:00Z,Wind offshore,MW,50\n", {}),
        (json.dumps({"now": RECORDS}), json.dumps({"old": RECORDS * 2, "now": RECORDS}), {}),
        (workbook(Data=SHEET), workbook(Old=[*SHEET[:2], ["2026-06-15T11:00Z", 8]], Data=SHEET), {}),
        (series("Éolien", 5, 6).encode("cp1252"), series("Éolien", 1, 2), {}),
    ],
)
def test_a_column_added_or_moved_does_no_harm(later, first, second, options):
    assert later(first, second, **options) == {"wind": [1, 2]}


def hours(count):
    return "date,period,wind\n" + "".join(f"2026-06-15,{at + 1},1\n" for at in range(count))


@pytest.mark.parametrize(
    ("first", "second", "options", "difference"),
    [
        (series("Wind MW", 1, 2), series("Wind kW", 1, 2), {}, "no column 'Wind MW', but has 'Wind kW'"),
        (PARK, PARK.replace("time", "end"), {"wind": "2"}, "no column 'time'"),
        (PARK, PARK.replace("Hydro", "Park A"), {"wind": "2"}, "more than one column 'Park A'"),
        (LONG, LONG.replace("kW", "MW"), {}, "states 'MW' as the unit of 'Wind / value', and stated 'kW'"),
        (LONG, LONG.replace("Wind", "Eolic"), {}, "no row has 'Wind' under 'fuel'"),
        (f"In kW\n{PARK}", PARK, {"wind": "2"}, "states nothing as the unit"),
        (PARK, f"In kW\n{PARK}", {"wind": "2"}, "states 'kW' as the unit"),
        (f"All times UTC\n{PARK}", f"All times CET\n{PARK}", {"wind": "2"}, "states 'CET' of its times"),
        (PARK, f"Interval ending\n{PARK}", {"wind": "2"}, "states 'ends' of its times"),
        (BARE, BARE.replace(",9", ",9,9"), {"wind": "3"}, "has 4 columns and had 3"),
        (PARK, PARK.replace(",", ";"), {"wind": "2"}, "not set apart by ','"),
        (hours(96), hours(24), {"tz": "UTC"}, "unlike periods of 15 minutes"),
        (json.dumps({"now": RECORDS}), json.dumps({"old": RECORDS}), {}, "no records under 'now'"),
        (series("wind,quality", "1,Good"), series("wind", 1), {}, "no column 'quality'"),
        (series("wind_forecast", 1), series("wind_forecast", 1), {}, "reads no actual values"),
    ],
)
def test_a_file_that_has_changed_is_refused_with_the_difference(later, first, second, options, difference):
    with pytest.raises(InputError) as refusal:
        later(first, second, **options)
    assert difference in str(refusal.value)


def test_what_one_file_settled_holds_for_a_file_that_leaves_doubt(later):
    first = "Zeit;Wind MWh\n13/06/2026 10:00;1,5\n13/06/2026 10:15;2\n"
    assert later(first, "Zeit;Wind MWh\n01/07/2026 10:00;1.234\n", tz="UTC") == {"wind": [4 * 1234]}


@pytest.mark.parametrize(
    ("row", "option"), [("05/06/2026 10:00;1", "--date-order"), ("06/06/2026 10:00;1,234", "--decimal")]
)
def test_what_no_file_has_settled_is_not_guessed(later, row, option):
    with pytest.raises(InputError, match=option):
        later("time;wind\n05/05/2026 10:00;1\n", f"time;wind\n{row}\n", tz="UTC")


def test_a_column_that_was_empty_is_read_once_it_has_values(later):
    assert later(series("solar,wind", ",1"), series("solar,wind", "5,1")) == {"solar": [5], "wind": [1]}
    assert later(series("solar,wind", "5,1"), series("solar,wind", ",1")) == {"wind": [1]}


def test_flags_are_heeded_though_the_first_file_had_only_good_ones(later):
    assert later(series("wind,quality", "1,Good"), series("wind,quality", "1,Good", "0,Bad", "3,?")) == {
        "wind": [1]
    }


def test_a_change_of_resolution_is_followed(later):
    quarters, whole = series("Wind MWh", 1, 1, 1, 1, minutes=15), series("Wind MWh", 4, 4, 4, 4)
    assert later(quarters, whole) == later(whole, quarters) == {"wind": [4] * 4}


def test_a_calm_day_is_no_change_of_sign_but_a_day_of_sun_may_be(later):
    assert later(series("wind", 5, 6), series("wind", -0.1, -0.9)) == {"wind": [0, 0]}
    with pytest.raises(InputError, match="--sign negative"):
        later(series("solar", 0.5, 0.6), series("solar", -0.1, -0.9))


@pytest.mark.parametrize(
    ("options", "values"),
    [
        ({"unit": "kW"}, {"solar": [0.005, 0.006], "wind": [0.001, 0.002]}),
        ({"wind": ("Other",)}, {"solar": [5, 6], "wind": [7, 8]}),
        ({"missing": ("5",)}, {"solar": [6], "wind": [1, 2]}),
        ({"good": ("Other=7",)}, {"solar": [5], "wind": [1]}),
        ({"time": "time", "label": "end"}, {"solar": [5, 6], "wind": [1, 2]}),
    ],
)
def test_options_amend_a_layout(reading, by_layout, options, values):
    text = series("solar,wind,Other", "5,1,7", "6,2,8")
    assert by_layout(text, layout_toml(reading(text).layout), **options) == values


BY_HAND = """
[table]
separator = "~"
skip_rows = 1
header_rows = 1
missing = ["LOST"]

[time]
timestamp = "k"
spelling = { k = "%Y%j/%H%M" }
zone = "UTC"

[[values]]
series = "wind"
column = "a"
unit = "kW"
sign = "negative"

[[values.quality]]
column = "b"
good = ["7"]
"""


def test_a_person_can_say_what_no_guess_would_find(by_layout):
    text = (
        "17~3~2\nk~a~b\n2026166/1000~-1000~7\n2026166/1100~LOST~7\n2026166/1200~-5~3\n2026166/1300~-2000~7\n"
    )
    assert by_layout(text, BY_HAND) == {"wind": [1, 2]}


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("zone =", "zome =", "unknown field `zome`"),
        ('"wind"', '"hydro"', "'hydro' is no series"),
        ('"kW"', '"horses"', "unit 'horses'"),
        ('unit = "kW"', "", "give unit or unit_column"),
        ("timestamp", "date = []\n#", "give one of timestamp"),
        ("%Y%j/%H%M", "julian", "spelling 'julian'"),
        ('"UTC"', '"Mars"', "not a time zone"),
        ('"~"', '"~~"', "separator"),
        ("[time]", "[time", "not a valid profile"),
    ],
)
def test_a_slip_in_a_profile_is_named(by_layout, old, new, reason):
    with pytest.raises(InputError, match=reason):
        by_layout("17~3~2\nk~a~b\n2026166/1000~-1000~7\n", BY_HAND.replace(old, new))


def test_prices_by_a_layout_keep_their_unit_and_their_auction(tmp_path):
    path, text = tmp_path / "file", series("price,unit,auction", "0.04,EUR/kWh,first")
    path.write_text(text)
    saved = ReadOptions(layout=read_prices(path, ReadOptions()).layout)
    assert list(read_prices(path, saved).per_mwh.values()) == [40]
    for old, new, reason in (
        ("kWh", "MWh", "stated 'EUR/kWh'"),
        ("EUR", "DKK", "states 'DKK/kWh'"),
        ("first", "second", "no row has 'first'"),
    ):
        path.write_text(text.replace(old, new))
        with pytest.raises(InputError, match=reason):
            read_prices(path, saved)


def test_telemetry_by_a_layout_may_have_one_row_and_one_resource(tmp_path):
    path, now = tmp_path / "file", datetime(2026, 6, 15, 10, 20, tzinfo=UTC)
    path.write_text(stamped("10:00 10:05", ("1,100", "2,200"), "solar,wind kWh"))
    saved = ReadOptions(layout=read_telemetry(path, ReadOptions(), now).layout)
    path.write_text(stamped("10:10", [500], "wind kWh"))
    assert [each.power_mw for each in read_telemetry(path, saved, now).samples["wind"]] == [6]
    path.write_text(stamped("10:10", [500], "wind MWh"))
    with pytest.raises(InputError, match="no longer fits its profile"):
        read_telemetry(path, saved, now)


def test_the_header_is_found_by_its_names_however_much_stands_above_it(later):
    details = "".join(f"Alarm,2026-06-14 {at % 24:02}:00,{at}\n" for at in range(300))
    assert later(PARK, details + PARK, wind="Park A") == {"wind": [1, 2]}


def test_rows_above_a_repeated_header_are_not_lost(later):
    with pytest.raises(InputError, match="starts another table"):
        later(PARK, f"{PARK}a,b,c,d\n{PARK.replace('T1', 'T2')}", wind="Park A")


def test_a_new_column_of_zones_must_agree_with_the_profile(later):
    first = "time,wind\n2026-06-15 10:00,1\n"
    assert later(first, "time,wind,Time zone\n2026-06-15 10:00,1,CEST\n", tz="Europe/Berlin") == {"wind": [1]}
    with pytest.raises(InputError, match="'Time zone' gives another zone than Europe/Berlin"):
        later(first, "time,wind,Time zone\n2026-06-15 10:00,1,EST\n", tz="Europe/Berlin")


@pytest.mark.parametrize("flag", ["", "Final"])
def test_a_profile_from_a_day_without_faults_still_knows_a_bad_flag(later, flag):
    first, second = (series("Wind MW,Quality", f"1,{flag}", f"2,{each}") for each in (flag, "Bad"))
    assert later(first, second) == {"wind": [1]}


def test_bad_flags_in_a_column_that_the_profile_does_not_know_are_said(reading, tmp_path):
    layout = reading(series("Wind MW", 1, 2)).layout
    (tmp_path / "later").write_text(series("Wind MW,Quality", "1,Good", "0,Bad"))
    notices = read_series(tmp_path / "later", ReadOptions(layout=layout)).notices
    assert "does not heed 'Bad' under 'Quality'" in "".join(notices)
