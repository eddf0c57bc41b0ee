"""A word in a name is not enough to take a column."""

import json

import pytest

from participants.readers.errors import InputError
from tests.participants.readers.files import START, series


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Wind turbines online,Active power (MW)", ("24,6.5", "23,5.5")),
        ("Anzahl Windenergieanlagen,Leistung", ("24,6.5", "23,5.5")),
        ("Wind units in service,Net MW", ("240,6.5", "230,5.5")),
        ("Wind (avg),Power (kW)", ("5.2,1800", "6.1,1900")),
        ("Wind 100m,Production", ("5.2,18", "6.1,19")),
        ("Wind,Temp,Humidity", ("5.2,18,50", "6.1,19,50")),
        ("Wind rotor (rpm),Other", ("12,1", "13,2")),
        ("Wind energy today (kWh),Other", ("5,1", "26,2", "47,3")),
        ("Daily wind MWh,Other", ("90,1", "90,2", "90,3")),
    ],
)
def test_what_is_not_plainly_power_is_taken_only_when_named(shown, header, rows):
    name = header.split(",")[0]
    with pytest.raises(InputError, match="no column is plainly power") as refusal:
        shown(series(header, *rows))
    assert f"give --wind {name!r}" in str(refusal.value)
    assert len(shown(series(header, *rows), wind=name)[1]) == len(rows)


@pytest.mark.parametrize(
    ("header", "others"),
    [
        ("Wind,Wind total", ("18", "18", "18")),
        ("Wind MW,Wind daily total MWh", ("5", "11", "18")),
        ("Wind MW,Wind turbines online", ("9", "9", "8")),
        ("Wind,Wind speed,Temp", ("3,20", "4,20", "5,21")),
        ("Wind,Load,Temp", ("90,20", "91,20", "92,21")),
        ("Wind,Hydro,Generation (MW)", ("1,6", "1,7", "1,8")),
        ("Wind,Solar,Generation", ("1,6", "1,7", "1,8")),
        ("Wind,Price (EUR/MWh)", ("40", "41", "42")),
        ("wind_forecast,Temp", ("20", "21", "22")),
        ("Wind forecast today,Voltage", ("20", "21", "22")),
        ("Wind,Solar MW", ("1", "1", "2")),
    ],
)
def test_the_plain_column_is_taken_beside_them(shown, header, others):
    rows = (f"{value},{other}" for value, other in zip((5, 6, 7), others, strict=True))
    assert shown(series(header, *rows)) == (START, [5, 6, 7])


@pytest.mark.parametrize(
    ("header", "options"),
    [("PV (kW),Wind,Temp", {}), ("PV (kW),Wind,Voltage", {}), ("PV (MW),Wind,Voltage", {"solar": "PV"})],
)
def test_a_solar_plants_wind_is_the_weather(reading, header, options):
    found = reading(series(header, "41,3.4,20", "44,4.1,21"), **options)
    assert list(found.series) == ["solar"]
    assert "'Wind' may be the weather" in "".join(found.notices)


def test_a_total_above_the_records_is_no_series(shown):
    rows = [{"time": f"2026-06-15T{hour}:00Z", "wind": hour, "gas": 1} for hour in (10, 11)]
    for document in ({"rows": rows, "sums": {"windMW": 21}}, [{"day": "x", "windTotal": 21, "rows": rows}]):
        assert shown(json.dumps(document)) == shown(json.dumps(document), wind="wind") == (START, [10, 11])
    with pytest.raises(InputError, match="stands once above many times"):
        shown(json.dumps({"rows": rows, "sums": {"windMW": 21}}), wind="sums")


def test_a_level_total_that_is_the_sum_of_its_parts_is_taken(shown):
    assert shown(series("Wind total,Wind A,Wind B", "10,4,6", "10,5,5"))[1] == [10, 10]


def test_a_field_of_each_hour_is_a_series_though_it_stands_above_a_list(shown):
    hours = [{"hour": hour, "wind": hour, "units": [{"n": 1}, {"n": 2}]} for hour in range(24)]
    assert shown(json.dumps({"date": "2026-06-15", "hours": hours}), tz="UTC")[1] == list(range(24))


def plants(column, *rows):
    return f"time,fuel,{column},value\n" + "".join(f"2026-06-15T10:00Z,{row}\n" for row in rows)


def test_to_name_a_fuel_adds_up_its_plants(shown):
    text = plants("plant", "Wind,Hill,20", "Wind,Lake,30", "Hydro,River,80")
    assert shown(text, wind="Wind") == shown(text, sum="plant") == (START, [50])


@pytest.mark.parametrize(
    "text",
    [
        plants("region", "Wind,North,20", "Wind,South,30"),
        plants("plant", "Wind,Hill,20", "Wind,Total,30"),
        plants("plant", "Wind,Hill,20", "Wind,Lake,30", "Wind,Acme,50"),
    ],
)
def test_rows_that_may_hold_their_own_sum_are_not_added_unasked(shown, text):
    with pytest.raises(InputError, match=r"--where .* --sum"):
        shown(text, wind="Wind")


NAIVE = "{},Wind MW\n2026-06-15 10:00,1\n2026-06-15 11:00,2\n"


@pytest.mark.parametrize(
    ("text", "options", "said", "first"),
    [
        (
            NAIVE.format("Time (EST)"),
            {"tz": "America/New_York"},
            "says EST, which would be UTC-05:00",
            "14:00",
        ),
        (NAIVE.format("Time (EST)"), {"tz": "Europe/Berlin"}, "--tz Europe/Berlin is not used", "15:00"),
        (NAIVE.format("Time (PST)"), {"tz": "Asia/Tokyo"}, "says PST", "01:00"),
        (NAIVE.format("Time (EST)"), {"tz": "UTC+2", "overrule": True}, "whatever the file states", "08:00"),
        (series("Wind", 1, 2), {"tz": "UTC+2"}, "--tz UTC+2 is not used", "10:00"),
        (series("Wind", 1, 2), {"tz": "UTC+2", "overrule": True}, "whatever the file states", "08:00"),
        (NAIVE.format("End (UTC)"), {"label": "start"}, "times name ends, but --label start", "10:00"),
        (
            "from,to,wind\n2026-06-15T10:00Z,2026-06-15T11:00Z,1",
            {"label": "end"},
            "--label end is not",
            "10:00",
        ),
        (
            "from,to,wind\n2026-06-15T10:00Z,2026-06-15T11:00Z,1",
            {"step": 15},
            "--step 15 is not used",
            "10:00",
        ),
        (series("Wind kW", 1, 2), {"unit": "MW"}, "not as --unit MW", "10:00"),
        (series("Wind,Unit", "1,kW", "2,kW"), {"unit": "MW"}, "not as --unit MW", "10:00"),
        ("In kW\n" + series("Wind", 1, 2), {"unit": "MW"}, "though a title or note says 'kW'", "10:00"),
        (series("Wind", 1, 2), {"date_order": "dmy"}, "--date-order is not used", "10:00"),
        (series("Wind", 1, 2).encode("utf-16"), {"encoding": "cp1250"}, "--encoding is not used", "10:00"),
    ],
)
def test_an_option_that_disagrees_with_the_file_is_said(reading, text, options, said, first):
    found = reading(text, **options)
    assert said in "".join(found.notices)
    assert f"{min(found.series['wind'].power_mw):%H:%M}" == first


def test_options_that_agree_with_the_file_are_not_remarked_on(reading):
    text = NAIVE.format("End (CET)").replace("2026-06-15", "15.06.2026")
    told = reading(text, tz="Europe/Berlin", label="end", unit="MW", date_order="dmy")
    assert told.notices[1:] == reading(text).notices[1:]


@pytest.mark.parametrize(
    "name",
    ["WindSpd", "Wind 100m", "Wind (kts)", "Wind reactive power", "Solar inverters running", "Solar Wm-2"],
)
def test_a_measure_without_a_unit_of_power_is_not_taken(shown, name):
    with pytest.raises(InputError, match=r"--wind|--solar"):
        shown(series(name, 7.5, 8.25))


@pytest.mark.parametrize(
    "header",
    [
        "Wind shortfall (MWh),Output (MW)",
        "PV DC power (kW),AC power (kW)",
        "Theoretical wind (kW),Active power (kW)",
    ],
)
def test_a_narrowed_name_beside_the_plain_output_is_not_taken(shown, header):
    with pytest.raises(InputError, match="stands beside it"):
        shown(series(header, "1,41", "2,43"))


def test_part_of_a_name_picks_neither_a_speed_nor_the_middle_of_a_word(shown):
    content = series("Wind speed (m/s),Reactive power (kVAr),Active power (kW)", "7,70,1500", "8,80,1600")
    with pytest.raises(InputError, match="which is no power"):
        shown(content, wind="Wind")
    assert shown(content, wind="Active power")[1] == [1.5, 1.6]


def test_wind_without_a_unit_in_a_list_of_sources(shown):
    assert shown(series("Solar (kW),Wind", "4100,3", "4400,4"))[1] == [3, 4]
    assert shown(series("Solar (MW),Wind", "41,3", "44,4"), solar="Solar")[1] == [3, 4]
    with pytest.raises(InputError, match="give --unit kW or --unit MW"):
        shown(in_kw := series("Solar (kW),Wind", "4100,3400", "4400,4100"))
    assert shown(in_kw, unit="kW")[1] == [3.4, 4.1]


def test_a_total_is_not_added_to_its_parts(shown):
    content = "time,plant,Wind MW\n" + "".join(
        f"2026-06-15T10:00Z,{row}\n" for row in ("A,1", "B,2", "Grand total,3")
    )
    with pytest.raises(InputError, match="--where 'plant=Grand total'"):
        shown(content, sum="plant")
    assert shown(content, sum="plant", where="plant=Grand total")[1] == [3]
