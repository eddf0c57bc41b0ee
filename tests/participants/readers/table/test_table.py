import pytest

from participants.readers.errors import InputError

ROWS = "2025-01-01T00:00Z,1\n2025-01-01T01:00Z,2\n2025-01-01T02:00Z,3\n"
PLAIN = f"time,wind_mw\n{ROWS}"
EXPECTED = ("2025-01-01 00:00", [1, 2, 3])


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " ; ", " ", "   "])
def test_any_separator_and_line_end(shown, separator, newline):
    assert shown(PLAIN.replace(",", separator).replace("\n", newline)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        f"Forecast for Solar & Wind Ltd\n\n{PLAIN}",
        f"Exported,2025-01-03 10:00\nRows,3\nCapacity (kW),50000\n{PLAIN}",
        f"2025-01-03,\n{PLAIN}",
        f"Day,2025-01-01\nRows,3\n{PLAIN}",
        f'# {{"site": "Hill", "kind": "a"}}\n{PLAIN}',
        f"sep=,\n# made by a script\n{PLAIN}# end\n",
        f"{PLAIN}Total,6\n,\nAverage,2\nSource: our meters\n",
        f"{PLAIN},6\n",
        PLAIN.replace(",1\n", ",1\nSubtotal,1\n\ntime,wind_mw\n"),
        f"time,wind\n,[kW]\n{ROWS}".replace("Z,1", "Z,1000")
        .replace("Z,2", "Z,2000")
        .replace("Z,3", "Z,3000"),
        f",Wind\nTime,MW\n{ROWS}",
        f"Wind farm output\nTime,Value\n{ROWS}",
        PLAIN.replace("\n", ",\n").upper(),
    ],
)
def test_titles_totals_and_notes_around_a_table_are_not_data(shown, text):
    assert shown(text) == EXPECTED


def test_group_names_above_the_header_reach_across_merged_cells(shown):
    text = ",Solar,,Wind,\nTime,Forecast,Actual,Forecast,Actual\n2025-01-01T00:00Z,1,2,3,4\n"
    assert [
        shown(text, column, role)[1] for column in ("solar", "wind") for role in ("forecast", "actual")
    ] == [[1], [2], [3], [4]]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "is empty"),
        ("time,wind_mw\n", "no rows"),
        (f"{PLAIN}2025-01-01T03:00Z,2,500", "row 5: .* comma inside a number"),
        ("time,solar,wind\n2025-01-01T00:00Z,1,2\n2025-01-01T01:00Z,1", "row 3: .* cut-off row"),
        (f"{PLAIN}2025-01-0", "row 5"),
        (PLAIN.replace("2025-01-01T00:00Z", "soon"), "row 2: 'soon' is not a time"),
        (PLAIN.replace("2025-01-01T01:00Z", ""), "row 3: has no time"),
        (PLAIN.replace("2025-01-01T02:00Z", "2025-02-30T02:00Z"), "row 4: .* not a time"),
        (f"{PLAIN}time,solar_mw\n{ROWS.replace('-01T', '-02T')}", "row 5: .* another table"),
        (f'{PLAIN}"2025', "row 5: not CSV"),
        ("<!DOCTYPE html><html></html>", "web page"),
        pytest.param("," * 100_001, "longer than", id="long-line"),
    ],
)
def test_a_broken_table_is_refused(shown, text, reason):
    with pytest.raises(InputError, match=reason):
        shown(text)


def test_days_across_with_a_total_row_and_column(shown):
    rows = [f"{hour},{hour},{100 + hour},{100 + 2 * hour}" for hour in range(1, 25)]
    text = "\n".join(["Wind forecast", "Hour,2025-01-01,2025-01-02,Total", *rows, "Total,300,2700,3000"])
    assert shown(text, tz="UTC") == ("2025-01-01 00:00", [*range(1, 25), *range(101, 125)])


@pytest.mark.parametrize("heading", ["{}", "HE{:02}", "Hour {}"])
def test_hours_across_with_a_25th_for_the_long_day(shown, heading):
    header = ["Date", "Fuel", *map(heading.format, range(1, 26)), "Total"]
    days = [["2024-11-03", "Wind", *range(1, 26), 325], ["2024-11-04", "Wind", *range(26, 50), "", 900]]
    text = "\n".join(",".join(map(str, row)) for row in (header, *days))
    assert shown(text, tz="America/Chicago") == ("2024-11-03 05:00", list(range(1, 50)))


def test_times_across(shown):
    text = "series,2025-01-01T00:00Z,2025-01-01T01:00Z,2025-01-01T02:00Z\nsolar,0,0,0\nwind,1,2,3\n"
    assert shown(text) == EXPECTED


def test_a_day_named_in_the_title_above_columns_lined_up_with_tabs(shown):
    rows = (f"\t{hour}\t\t900\t\t800\t\t{hour}\t\t0" for hour in range(1, 25))
    text = "\n".join(
        [
            "Created 2025-01-02",
            "Output for January 1, 2025",
            "\tHour\t\tGEOTHERMAL\tSMALL HYDRO\tWIND TOTAL\tSOLAR",
            *rows,
        ]
    )
    assert shown(text, tz="UTC") == ("2025-01-01 00:00", list(range(1, 25)))


def test_dates_and_hours_without_a_header(shown):
    text = "".join(f"2025-01-01,{hour},{hour + 0.5}\n" for hour in range(1, 25))
    assert shown(text, tz="UTC", wind="3") == ("2025-01-01 00:00", [hour + 0.5 for hour in range(1, 25)])
