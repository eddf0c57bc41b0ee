"""Files that are easily misread: each is read right, or refused with the option that settles it."""

import pytest

from participants.readers.errors import InputError

EXPECTED = ("2025-07-01 10:00", [1, 2])


def two_hours(header, first, second):
    return f"time,{header}\n2025-07-01T10:00Z,{first}\n2025-07-01T11:00Z,{second}\n"


def one_day(date, name="time"):
    return f"{name},wind\n{date} 10:00,1\n{date} 11:00,2\n"


def with_offset(name, offset, first="12:00", second="13:00"):
    return f"time,{name},wind\n2025-07-01 {first},{offset},1\n2025-07-01 {second},{offset},2\n"


@pytest.mark.parametrize(("date", "order"), [("25-07-01", "ymd"), ("25/07/01", "ymd"), ("01-07-25", "dmy")])
def test_one_day_whose_year_may_come_first_needs_the_order(shown, date, order):
    with pytest.raises(InputError, match=r"--date-order dmy.* or ymd"):
        shown(one_day(date), tz="UTC")
    assert shown(one_day(date), tz="UTC", date_order=order) == EXPECTED


@pytest.mark.parametrize(
    ("date", "name", "day"),
    [
        ("31.07.25", "time", "2025-07-31"),
        ("21/07/25", "time", "2025-07-21"),
        ("7/21/25", "time", "2025-07-21"),
        ("21-Jul-25", "time", "2025-07-21"),
        ("25-07-01", "time (yy-mm-dd)", "2025-07-01"),
        ("21-07-25", "time (dd-mm-yy)", "2025-07-21"),
    ],
)
def test_a_short_year_in_a_usual_or_stated_place_is_read(shown, date, name, day):
    assert shown(one_day(date, name), tz="UTC")[0] == f"{day} 10:00"


@pytest.mark.parametrize(
    "content",
    [
        with_offset("utc_offset", 2),
        with_offset("GMT Offset (h)", "-5.0", "05:00", "06:00"),
        with_offset("Time Zone", 5.5, "15:30", "16:30"),
        with_offset("tz", "-0500", "05:00", "06:00"),
        with_offset("utc_offset_seconds", 7200),
        with_offset("utc_offset", 2, "10:00", "11:00").replace("time", "time_utc"),
        "date,hour ending,utc_offset,wind\n2025-07-01,13,2,1\n2025-07-01,14,2,2\n",
    ],
)
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_column_of_offsets_wins_over_the_option(shown, content, zone):
    assert shown(content, tz=zone) == EXPECTED


@pytest.mark.parametrize("offset", [120, -120, 200, 7200])
def test_an_offset_in_doubt_needs_a_zone_that_has_it(shown, offset):
    with pytest.raises(InputError, match=r"row 2: .* give a --tz that has it"):
        shown(with_offset("tz_offset", offset), tz="UTC")
    assert shown(with_offset("tz_offset", offset), tz="Europe/Berlin") == EXPECTED


@pytest.mark.parametrize(
    "content",
    [
        *(
            two_hours(name, 1000, 2000)
            for name in (
                "Wind W",
                "Wind kVA",
                "WindPowerW",
                "Wind (GJ)",
                "Wind (K W)",
                "WIND KWHDEL",
                "wind_mva",
                "WindkVAh",
                "Wind [kWt]",
                "Wind MW x 1000",
                "Wind (MW*1000)",
                "Wind MW (x1000)",
                "Wind thousand MWh",
                "Wind ('000 kW)",
            )
        ),
        two_hours("wind,unit", "1000,kVA", "2000,kVA"),
        two_hours("wind,unit", "1000,MW x 1000", "2000,MW x 1000"),
        "Values in kVA\n" + two_hours("wind", 1000, 2000),
        "Unit: MW x 1000\n" + two_hours("wind", 1000, 2000),
    ],
)
def test_a_unit_in_doubt_needs_the_option(shown, content):
    with pytest.raises(InputError, match="give --unit"):
        shown(content)
    assert shown(content, unit="kW") == EXPECTED


@pytest.mark.parametrize(("unit", "one_mw"), [("W", 10**6), ("GW", 0.001)])
def test_the_option_names_watts_and_gigawatts(shown, unit, one_mw):
    assert shown(two_hours("wind", one_mw, 2 * one_mw), unit=unit) == EXPECTED


@pytest.mark.parametrize(
    "name",
    [
        "Wind W [MW]",
        "Wind NW",
        "Wind 3 x 100 MW",
        "Wind MWdc",
        "Thousand Springs wind",
        "Wind 50 MVA",
        "Coal Creek wind",
        "Lakeside Gas and Electric wind",
        "Wind North total",
    ],
)
def test_an_ordinary_name_leaves_no_doubt(shown, name):
    assert shown("Site at 101 W; capacity in MWp: 5\n" + two_hours(name, 1, 2)) == EXPECTED


@pytest.mark.parametrize(
    "header",
    [
        "Wind North Total,Wind South,Gas",
        "Wind North Total,Wind offshore,Gas",
        "Wind North,Wind onshore,Wind offshore",
    ],
)
def test_the_total_of_one_place_is_not_that_of_all(shown, header):
    with pytest.raises(InputError, match="choose with --wind"):
        shown(two_hours(header, "1,5,5", "2,5,5"))


@pytest.mark.parametrize(
    "header",
    [
        "Total system wind generation,Wind North,Wind South",
        "Hill wind total,Hill wind 1,Hill wind 2",
        "Wind total,Wind North total,Wind South total",
    ],
)
def test_a_total_that_covers_the_others_is_taken(shown, header):
    assert shown(two_hours(header, "1,5,5", "2,5,5")) == EXPECTED


@pytest.mark.parametrize(
    "name", ["Wind and hydro", "Hydro+Wind", "wind/biomass", "Wind power & other renewables"]
)
def test_wind_lumped_with_another_source_is_read_only_when_named(shown, name):
    with pytest.raises(InputError, match="choose with --solar or --wind"):
        shown(two_hours(name, 1, 2))
    assert shown(two_hours(name, 1, 2), wind="2") == EXPECTED


@pytest.mark.parametrize("label", ["start", "end"])
def test_a_closing_gap_of_an_hour_is_missing_rows(shown, reading, label):
    content = "time,wind_mwh\n" + "".join(
        f"2025-07-01T{clock}Z,1\n" for clock in ("10:30", "10:45", "11:00", "12:00")
    )
    assert shown(content, label=label)[1] == [4, 4, 4, None, None, None, 4]
    assert "taken as missing rows" in "".join(reading(content, label=label).notices)
