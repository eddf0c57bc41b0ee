"""Files that hold several tables."""

import io
import zipfile

import pytest

from participants.readers.errors import InputError
from participants.readers.formats.unpack import unpack
from tests.participants.readers.formats.test_formats import workbook

START = "2025-07-01 10:00"


def rows(name, *values, hour=10):
    return [["time", name], *([f"2025-07-01T{hour + at}:00Z", value] for at, value in enumerate(values))]


def text(table):
    return "".join(f"{time},{value}\n" for time, value in table)


def packed(files):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return saved.getvalue()


def test_sheets_named_for_their_resources(shown):
    book = workbook(Solar=rows("MW", 5, 6), Wind=rows("MW", 1, 2))
    assert (shown(book), shown(book, "solar")) == ((START, [1, 2]), (START, [5, 6]))


def test_a_sheet_about_something_else_is_left_and_named(reading):
    book = workbook(Prices=rows("EUR", 50, 60), Output=rows("Wind", 1, 2))
    assert "read from 'Output', and not from 'Prices'" in reading(book).notices[0]


def test_plants_on_sheets_are_never_mixed(shown):
    book = workbook(North=rows("Wind", 5, 6), South=rows("Wind", 1, 2))
    with pytest.raises(InputError, match="--where 'sheet=North'"):
        shown(book)
    assert shown(book, where="sheet=South") == (START, [1, 2])


def test_sheets_whose_titles_differ_are_not_joined(shown):
    book = workbook(A=[["In kW"], *rows("Wind", 1, 2)], B=[["In MW"], *rows("Wind", 3, 4, hour=12)])
    with pytest.raises(InputError, match="different tables 'A', 'B'"):
        shown(book)


def test_files_of_one_series_are_joined_even_from_zips_in_a_zip(shown):
    first, second = (packed({"a.csv": text(rows("MW", hour, 1, hour=hour))}) for hour in (10, 12))
    content = packed({"wind_2025070110.zip": first, "wind_2025070112.zip": second})
    assert shown(content) == (START, [10, 1, 12, 1])


def test_a_fault_in_one_packed_file_names_it(shown):
    content = packed({"a.csv": text(rows("wind", 1, 2)), "b.csv": text(rows("wind", 3, "4,5", hour=12))})
    with pytest.raises(InputError, match=r"'b\.csv', row 3"):
        shown(content)


def test_the_size_limit_holds_for_all_packed_files_together(tmp_path):
    (tmp_path / "file").write_bytes(packed({f"{at}.zip": packed({"a.csv": "0" * 4000}) for at in range(3)}))
    with pytest.raises(InputError, match="limit of 10,000 bytes"):
        unpack(tmp_path / "file", limit_bytes=10_000)


def test_a_lone_sheets_name_is_a_title(shown):
    assert shown(workbook(**{"Wind kW": rows("output", 1000, 2000)})) == (START, [1, 2])


def test_an_empty_file_among_others_is_refused(shown):
    with pytest.raises(InputError, match=r"'b\.csv' is empty"):
        shown(packed({"a.csv": text(rows("wind", 1, 2)), "b.csv": ""}))


def test_of_two_tables_below_each_other_the_one_with_wind_is_read(shown):
    first, second = ("".join(f"{hour}\t{hour}{more}\n" for hour in range(1, 25)) for more in ("", "\t9"))
    content = f"2025-07-01 renewables\nHour\tWind\n{first}\nOther sources\nHour\tHydro\tGas\n{second}"
    assert shown(content, tz="UTC") == ("2025-07-01 00:00", list(range(1, 25)))
    with pytest.raises(InputError, match="--sheet"):
        shown(content.replace("Hydro", "Wind kW"), tz="UTC")


@pytest.mark.parametrize("row", ["error,error", "\nOutage,see log", "\ntime,MW"])
def test_an_odd_row_does_not_cut_a_table_short(shown, row):
    first, second = ("".join(f"2025-07-0{day}T{hour:02}:00Z,1\n" for hour in range(24)) for day in (1, 2))
    with pytest.raises(InputError, match="starts another table"):
        shown(f"time,wind\n{first}{row}\n{second}")
