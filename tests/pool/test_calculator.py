import pytest

from participants.readers.errors import InputError
from pool.calculator import read_positions
from rules.allocation import Position

HEADER = "member,standalone_mw,forecast_mw"


def read(tmp_path, text):
    (tmp_path / "hour.csv").write_text(text)
    return read_positions(tmp_path / "hour.csv")


def test_an_empty_limit_is_no_limit_and_zero_is_zero(tmp_path):
    positions = read(tmp_path, f"{HEADER},export_limit_mw,import_limit_mw\nB,1.5,20,,0\nA,2,0,3,")
    assert positions == {"B": Position(1500, 20_000, 0, None), "A": Position(2000, 0, None, 3000)}


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (f"{HEADER}\na,1,1\na,2,2", "row 3: 'a' is also in row 2"),
        (f"{HEADER}\na,-0.0001,1", "row 2: standalone_mw .* negative"),
        (f"{HEADER}\na,1,NaN", "row 2: forecast_mw 'NaN' is not a finite"),
        (f"{HEADER}\na,,1", "row 2: standalone_mw"),
        (f"{HEADER}\n,1,1", "row 2: '' is no name"),
        (f"{HEADER},import_limt_mw\na,1,1,1", "did you mean import_limit_mw"),
        ("member,standalone_mw\na,1", "lacks forecast_mw"),
    ],
)
def test_a_bad_position_is_refused(tmp_path, text, reason):
    with pytest.raises(InputError, match=reason):
        read(tmp_path, text)
