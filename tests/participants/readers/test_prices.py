from datetime import UTC, datetime
from decimal import Decimal

import pytest

from participants.readers.errors import InputError
from participants.readers.options import ReadOptions
from participants.readers.prices import read_prices, require_currency


def read(tmp_path, *cells, header="time,price", **options):
    rows = [f"2024-01-01T01:{15 * index:02},{cell}" for index, cell in enumerate(cells)]
    (tmp_path / "prices.csv").write_text("\n".join([header, *rows]))
    return read_prices(tmp_path / "prices.csv", ReadOptions(tz="Europe/Berlin", **options))


def test_prices_are_exact_and_may_be_negative_or_missing(tmp_path):
    prices = read(tmp_path, "-4.08", "", "0.1")
    assert prices.step_minutes == 15
    assert prices.per_mwh == {
        datetime(2024, 1, 1, 0, 0, tzinfo=UTC): Decimal("-4.08"),
        datetime(2024, 1, 1, 0, 30, tzinfo=UTC): Decimal("0.1"),
    }


def test_the_price_is_found_beside_other_numbers(tmp_path):
    prices = read(tmp_path, '900,"-4,5"', '800,"1.200,25"', header="time,Volume [MWh],Day-ahead [EUR/MWh]")
    assert list(prices.per_mwh.values()) == [Decimal("-4.5"), Decimal("1200.25")]


@pytest.mark.parametrize(
    ("names", "cells", "words"),
    [
        ("price", ("1", "dear"), "row 3: price 'dear' is not a finite number"),
        ("price", ("1e99",), "beyond the limit"),
        ("price", ("",), "no values"),
        ("MW,GROUP", ("40,1", "41,1"), "no single column of prices"),
        ("MW,x", ("40,1", "47,2", "41,3"), "no single column of prices"),
        ("price_id", ("7001", "7005"), "no single column of prices"),
        ("SEK_per_kWh,EUR_per_kWh", ("0.5,0.05",), "with --price"),
        ("Price (cents)", ("4",), "per kWh or per MWh"),
        ("price", ("$4", "€4"), "keep to one currency"),
        ("price,unit", ("4,EUR/MWh", "4,EUR/kWh"), "--where 'unit="),
        ("price,Sequence", ("4,1", "5,2"), "several auctions"),
        ("price", ("4", "99999"), "looks like a filler"),
        ("Price (mills/kWh)", ("45",), "'mills/kWh' .* is not known; give --price-unit"),
        ("Price [kEUR/MWh]", ("0.04",), "is not known"),
        ("Price EUR/GJ", ("12",), "is not known"),
        ("Price cap,Clearing", ("4000,45", "4000,41.5", "4000,44"), "with --price"),
        ("Usage (kWh),Cost ($)", ("100,4.5", "200,8.25"), "with --price"),
        ("wind_mw", ("1",), "no single column of prices"),
        ("Price North,Price South", ("1,2",), "with --price"),
    ],
)
def test_what_is_no_price_is_refused(tmp_path, names, cells, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, *cells, header=f"time,{names}")


@pytest.mark.parametrize(
    ("header", "row", "options", "currency"),
    [
        ("time,Preis [ct/kWh]", '"4,55"', {}, None),
        ("time,Price (p/kWh)", "4.55", {}, "GBP"),
        ("time,EUR_per_kWh", "0.0455", {}, "EUR"),
        ("time,PriceCentsPerKWh", "4.55", {}, None),
        ("time,Price (cEUR/kWh)", "4.55", {}, "EUR"),
        ("time,Цена (руб/кВтч)", "0.0455", {}, "RUB"),
        ("time,Price (paise/kWh)", "4.55", {"price_unit": "INR cents/kWh"}, "INR"),
        ("time,Price (EUR/MW)", "45.5", {}, "EUR"),
        ("time,price", "4.55\n\nAll prices in ct/kWh", {}, None),
        ("time,Price", "4.55 p/kWh", {}, "GBP"),
        ("time,SpotPriceDKK", "45.5", {}, "DKK"),
        ("time,LBMP ($/MWHr),PTID", "45.5,61", {}, "$"),
        ("time,LBMP ($/MWHr),Marginal Cost Losses ($/MWHr)", "45.5,1", {}, "$"),
        ("time,Day-ahead (EUR/MWh),Intraday (EUR/MWh)", "45.5,", {}, "EUR"),
        ("time,price,unit", "0.0455,Eur/kWh", {}, "EUR"),
        ("time,value,currency,uom", "$45.50,CAD,MWh", {}, "CAD"),
        ("Prices in øre/kWh\ntime,NO1", "4.55", {}, "kr"),
        ("time,Hub", '"45,50 €"', {}, "EUR"),
        ("time,price", "0.0455", {"price_unit": "USD/kWh"}, "USD"),
        ("time,price EUR/MWh", "45.5", {"price_unit": "cents/kWh"}, "EUR"),
        ("time,price EUR/MWh", "4.55", {"price_unit": "cents/kWh", "overrule": True}, "EUR"),
        ("time,price ct/kWh", "4.55", {"price_unit": "CHF", "overrule": True}, "CHF"),
    ],
)
def test_any_unit_gives_whole_currency_per_mwh(tmp_path, header, row, options, currency):
    prices = read(tmp_path, row, header=header, **options)
    assert (list(prices.per_mwh.values()), prices.currency) == ([Decimal("45.5")], currency)


def test_amounts_as_accountants_write_them(tmp_path):
    prices = read(tmp_path, '"$1,045.00"', "(3.25)", "-$2", "$ -")
    assert list(prices.per_mwh.values()) == [1045, Decimal("-3.25"), -2, 0]


@pytest.mark.parametrize(("name", "same", "other"), [("EUR/MWh", "EUR", "USD"), ("$/MWh", "AUD", "EUR")])
def test_prices_must_be_in_the_pools_currency(tmp_path, name, same, other):
    prices = read(tmp_path, "4", header=f"time,{name}")
    require_currency(prices, same)
    with pytest.raises(InputError, match=f"but the pool settles in {other}"):
        require_currency(prices, other)


def test_a_date_in_three_columns_without_names(tmp_path):
    rows = "".join(f"2026;06;15;{at};{at}.5;\n" for at in range(1, 25))
    (tmp_path / "file").write_text(f"PRICES;\n{rows}*\n")
    prices = read_prices(tmp_path / "file", ReadOptions(tz="UTC", price="5"))
    assert (len(prices.per_mwh), prices.per_mwh[datetime(2026, 6, 15, tzinfo=UTC)]) == (24, Decimal("1.5"))


@pytest.mark.parametrize("name", ["index", "Zone A", "Auction result"])
def test_whole_prices_in_the_only_column_are_no_counter(tmp_path, name):
    assert list(read(tmp_path, "40", "41", header=f"time,{name}").per_mwh.values()) == [40, 41]
