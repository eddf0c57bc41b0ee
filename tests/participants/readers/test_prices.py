from datetime import UTC, datetime
from decimal import Decimal

import pytest

from participants.readers.errors import InputError
from participants.readers.options import ReadOptions
from participants.readers.prices import read_prices


def read(tmp_path, *cells, header="time,price"):
    rows = [f"2024-01-01T01:{15 * index:02},{cell}" for index, cell in enumerate(cells)]
    (tmp_path / "prices.csv").write_text("\n".join([header, *rows]))
    return read_prices(tmp_path / "prices.csv", ReadOptions(tz="Europe/Berlin"))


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
        ("wind_mw", ("1",), "no single column of prices"),
        ("Price North,Price South", ("1,2",), "with --price"),
        ("Price [ct/kWh]", ("1",), "per MWh; convert it"),
    ],
)
def test_what_is_no_price_is_refused(tmp_path, names, cells, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, *cells, header=f"time,{names}")
