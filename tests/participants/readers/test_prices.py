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


@pytest.mark.parametrize(
    ("cell", "words"),
    [("NaN", "row 2: 'NaN' is not a price"), ("1e99", "beyond the limit"), ("", "no values")],
)
def test_what_is_no_price_is_refused(tmp_path, cell, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, cell)


def test_a_missing_column_is_named(tmp_path):
    with pytest.raises(InputError, match="no column named price"):
        read(tmp_path, "1", header="time,cost")
