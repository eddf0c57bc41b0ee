"""A meter's multiplier is neither ignored nor applied unasked."""

import pytest

from participants.readers.errors import InputError
from participants.readers.options import ReadOptions
from participants.readers.series import read_series
from tests.participants.readers.files import series

PLAIN = series("Wind kWh", 100, 50)


@pytest.mark.parametrize(
    "content",
    [
        "Meter multiplier: 40\n" + PLAIN,
        "Meter 7; CT ratio 200/5\n" + PLAIN,
        "Meter,Multiplier,Site\n7,40,Hill\n\n" + PLAIN,
        '{"multiplier": 40, "wind kWh": {"2026-06-15T10:00Z": 100, "2026-06-15T11:00Z": 50}}',
        series("Wind kWh,Multiplier", "100,40", "50,40"),
    ],
)
def test_a_stated_multiplier_needs_the_option(shown, content):
    with pytest.raises(InputError, match="give --multiplier"):
        shown(content)
    assert shown(content, multiplier=40)[1] == [4, 2]
    assert shown(content, multiplier=1)[1] == [0.1, 0.05]


@pytest.mark.parametrize("title", ["Multiplier: 1.0, meter 7", "Loss multiplier 0.98"])
def test_a_multiplier_of_one_or_of_something_else_needs_nothing(shown, title):
    assert shown(f"{title}\n{PLAIN}")[1] == [0.1, 0.05]


def test_a_profile_refuses_a_new_multiplier_until_it_is_given(reading, tmp_path):
    layout = reading("Multiplier: 40\n" + PLAIN, multiplier=40).layout
    (path := tmp_path / "later").write_text("Multiplier: 80\n" + PLAIN)
    with pytest.raises(InputError, match=r"'80' as the multiplier .* stated '40'"):
        read_series(path, ReadOptions(layout=layout))
    wind = read_series(path, ReadOptions(layout=layout, multiplier=80)).series["wind"]
    assert list(wind.power_mw.values()) == [8, 4]


@pytest.mark.parametrize("multiplier", [0, -1, float("nan"), float("inf")])
def test_a_multiplier_has_a_range(shown, multiplier):
    with pytest.raises(InputError, match="is not above 0"):
        shown(PLAIN, multiplier=multiplier)
