"""Made-up files in the shapes that plants, meters and exchanges export."""

import json

import pytest

from participants.readers.errors import InputError
from participants.readers.options import ReadOptions
from participants.readers.prices import read_prices
from tests.participants.readers.files import START, series, stamped


def by_rows(header, *rows):
    """Each row starts with its hour."""
    return f"time,{header}\n" + "".join(f"2026-06-15T{row[:2]}:00Z{row[2:]}\n" for row in rows)


def test_watts_may_stand_before_a_channels_number(shown):
    assert shown(series("pv_power_w__17", 2000, 3000), "solar")[1] == [0.002, 0.003]
    with pytest.raises(InputError, match="give --unit"):
        shown(series("pv_w_17", 2000, 3000))


def test_thousands_among_one_plants_instruments_need_a_unit(shown):
    content = series("ActivePower,Rotor speed", "2400,14", "900,11")
    with pytest.raises(InputError, match="give --unit kW"):
        shown(content, wind="ActivePower")
    assert shown(content, wind="ActivePower", unit="kW")[1] == [2.4, 0.9]
    assert shown(content.replace("ActivePower", "Wind power"))[1] == [2400, 900]


@pytest.mark.parametrize("name", ["Wind hours", "Wind lost (MWh)", "Lost wind production (MWh)"])
def test_a_lone_column_about_the_plant_is_read_only_when_named(shown, name):
    with pytest.raises(InputError, match="not what it delivered"):
        shown(series(name, 0.5, 0.75))
    assert shown(series(name, 0.5, 0.75), wind=name)[1] == [0.5, 0.75]


def test_a_plant_may_have_such_a_word_in_its_name(shown):
    assert shown(series("Lost Creek wind (MW)", 1, 2))[1] == [1, 2]


def test_two_plants_that_give_the_same_are_two(shown):
    content = by_rows("plant,Wind MW", "10,A,5", "10,B,5", "11,A,6", "11,B,6")
    with pytest.raises(InputError, match="--sum 'plant'"):
        shown(content)
    assert shown(content, sum="plant")[1] == [10, 12]
    assert shown(content.replace(",B,", ",A,"))[1] == [5, 6]


def test_meters_may_be_told_apart_by_a_number_under_any_name(shown):
    content = by_rows("MPR,Wind MW", "10,7001,5", "10,7002,1", "11,7001,6", "11,7002,2")
    with pytest.raises(InputError, match="--where 'MPR=7001'"):
        shown(content)
    assert shown(content, where="MPR=7001")[1] == [5, 6]


def test_a_meters_estimates_are_left_out_of_its_actual_readings(shown):
    content = series("MWh,ReadType", "1,Actual", "2,Actual", "9,Estimated", "4,Actual")
    assert shown(content, wind="MWh")[1] == [1, 2, None, 4]


def test_tariffs_that_take_turns_are_read_as_the_refusal_says(shown):
    content = by_rows(
        "Tariff,MWh,Remark", "10,Out day,1,", "10,In day,7,", "11,Out night,2,", "11,In night,8,"
    )
    with pytest.raises(InputError, match="--where 'Tariff=Out day' --where 'Tariff=Out night'"):
        shown(content, wind="Out")
    assert shown(content, wind="MWh", where=("Tariff=Out day", "Tariff=Out night"))[1] == [1, 2]


def test_an_empty_column_is_no_rival_to_the_values_of_named_rows(shown):
    assert shown(series("Tariff,Volume,Remark", "Out,1,", "Out,2,"), wind="Out")[1] == [1, 2]


@pytest.mark.parametrize("stems", [["kWh"], ["kWh", "kVArh"], ["kVArh", "kWh"]])
def test_each_block_of_numbered_columns_is_one_quantity(shown, stems):
    header = ",".join(f"{stem}_{at}" for stem in stems for at in range(1, 49))
    row = ",".join(str(500 * (at % 3) if stem == "kWh" else 9) for stem in stems for at in range(1, 49))
    found = shown(f"date,{header}\n2026-06-15,{row}\n", wind="kWh", tz="UTC")
    assert found == ("2026-06-15 00:00", [1, 2, 0] * 16)


def test_quarters_of_hours_below_a_title_with_a_unit(shown):
    content = "Exchange;Output (MW)\n\nDate;Period;Gas;Wind\n2026-06-15;H11Q1;9;1\n2026-06-15;H11Q2;9;2\n"
    assert shown(content, tz="UTC") == (START, [1, 2])


def test_prices_by_the_name_of_their_row_below_a_title_with_two_dates(tmp_path):
    hours = range(1, 25)
    (path := tmp_path / "prices").write_text(
        f"Bolsa;Emitido 14/06/2026 - 13:25;;15/06/2026\n\n;{';'.join(map(str, hours))}\n"
        f"Precio marginal en la zona norte (cent/kWh){';4' * 24}\n"
        f"Precio marginal en la zona sur (cent/kWh){';5' * 24}\n"
    )
    prices = read_prices(path, ReadOptions(tz="UTC", price="sur")).per_mwh
    assert (f"{min(prices):%d %H}", list(prices.values())) == ("15 00", [50] * 24)


def test_a_measure_that_is_zero_at_night_is_no_flag(reading):
    notices = reading(series("Solar MW,Irradiance", "0,0", "1,80.5", "2,160.5")).notices
    assert "--good" not in "".join(notices)


def test_too_few_scans_for_a_step_are_said_to_be(shown):
    with pytest.raises(InputError, match="must cover half of a step"):
        shown(stamped("10:00:05 10:00:15 10:00:25 10:00:35"))


def test_a_column_of_channels_parts_the_rows_and_gives_their_unit(shown):
    content = series("Read value,Read type", "900,Import (kW)", "5000,Export (kW)", "4000,Export (kW)")
    with pytest.raises(InputError, match="name its rows with --wind"):
        shown(content, wind="Read value")
    assert shown(content, wind="Export")[1] == [5, 4]


def test_a_lone_w_in_a_row_of_units_is_watts_unless_it_is_west(shown):
    rows = "2026-06-15T10:00Z,9,2000\n2026-06-15T11:00Z,9,3000\n"
    assert shown("date,Air,Grid\n,°C,W\n" + rows, wind="Grid")[1] == [0.002, 0.003]
    assert shown("date,Air,Grid\nTS,°C,W\n,Avg,Avg\n" + rows, wind="Grid")[1] == [0.002, 0.003]
    with pytest.raises(InputError, match="give --unit"):
        shown("date,Wind,Wind\n,E,W\n" + rows, wind="3")


def test_a_flag_may_be_named_by_a_part_of_its_name(shown):
    content = series("Wind MW,Reading quality", "1,0", "0,-1", "3,0")
    assert shown(content, good="quality=0")[1] == [1, None, 3]


def test_a_currency_may_be_spelt_out(tmp_path):
    (path := tmp_path / "prices").write_text(series("Price Yen/kWh", 6.5, 7))
    prices = read_prices(path, ReadOptions())
    assert (prices.currency, list(prices.per_mwh.values())) == ("JPY", [6500, 7000])


def test_means_over_blocks_of_hours_are_not_among_the_intervals(shown):
    def record(start, end, value):
        return {"start": f"2026-06-15T{start}:00Z", "end": f"2026-06-15T{end}:00Z", "wind": value}

    document = {"entries": [record(10, 11, 1), record(11, 12, 2)], "blocks": [record(10, 22, 9)]}
    assert shown(json.dumps(document)) == (START, [1, 2])
