import pytest

from participants.readers.errors import InputError
from participants.readers.options import ReadOptions
from pool.inputs.positions import read_positions
from rules.allocation import Position

HEADER = "member,standalone_mw,forecast_mw"


def read(tmp_path, text):
    (tmp_path / "hour.csv").write_text(text, "cp1252")
    return read_positions(tmp_path / "hour.csv", ReadOptions())[0]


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
        (f"{HEADER}\na,1,1\nTotal,9,9", "row 3: 'Total' looks like a total"),
        (f"{HEADER}\na,1,1\nb,two,2", "row 3: standalone_mw 'two'"),
        (f"{HEADER}\na,one,1\nb,2,2", "row 2: standalone_mw 'one'"),
        (f"{HEADER}\na,1,1\nb", "row 3: standalone_mw"),
        (f"{HEADER}\nSüd,1,1", "row 2: .* --encoding"),
    ],
)
def test_a_bad_position_is_refused(tmp_path, text, reason):
    with pytest.raises(InputError, match=reason):
        read(tmp_path, text)


@pytest.mark.parametrize("last", ["Total;3,5;1.030", ";3,5;1.030", "Summe;;1.030", "Source: the desk;;"])
def test_a_spreadsheets_title_and_total_are_not_members(tmp_path, last):
    text = f"Hour 12\nMember;Stand-alone (MW);Forecast MW\nTotal Wind Ltd;1,5;1.010\nB;2;20\n{last}"
    assert read(tmp_path, text) == {"Total Wind Ltd": Position(1500, 1_010_000), "B": Position(2000, 20_000)}
