import pytest

from participants.readers.errors import InputError
from participants.readers.table import Row, read_table


def table_of(tmp_path, text):
    (tmp_path / "file.csv").write_bytes(text.encode())
    return read_table(tmp_path / "file.csv")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("separator", ",;\t")
def test_rows_are_trimmed_and_keep_their_line(tmp_path, separator, newline):
    text = '\n A | b|\n1 | "x y"|\n|\n\n2|'.replace("|", separator).replace("\n", newline)
    table = table_of(tmp_path, text)
    assert table.header == ("a", "b")
    assert table.rows == (Row(3, ("1", "x y")), Row(6, ("2", "")))


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "is empty"),
        ("a,b\n", "no rows"),
        ("a,A\n1,2", "2 columns are named 'a'"),
        ("a,b\n1,2\n3", "row 3: the header has 2 cells and this row 1"),
        ("a,b\n1,2,500", "comma inside a number"),
        ('a,b\n1,"2\n3,4', "row 2: not CSV"),
        pytest.param("," * 100_001, "longer than", id="long-line"),
    ],
)
def test_a_broken_table_is_refused(tmp_path, text, reason):
    with pytest.raises(InputError, match=reason):
        table_of(tmp_path, text)
