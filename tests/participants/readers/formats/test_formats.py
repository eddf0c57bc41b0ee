import io
import json
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest

from participants.readers.errors import InputError

TIMES = ["2025-01-01T00:00Z", "2025-01-01T01:00Z"]
RECORDS = [{"time": each, "wind": value} for each, value in zip(TIMES, (1.5, 2), strict=True)]
VALUES = [{"time": each["time"], "value": each["wind"]} for each in RECORDS]
EXPECTED = ("2025-01-01 00:00", [1.5, 2])


@pytest.mark.parametrize(
    "document",
    [
        RECORDS,
        {"created": TIMES[0], "count": 2, "links": [{"rel": "self"}], "result": {"data": RECORDS}},
        {"response": {"data": RECORDS}, "request": {"start": TIMES[0], "length": 50, "facets": []}},
        {"hourly": {"time": TIMES, "wind": [1.5, 2]}},
        {"unix_seconds": [1735689600, 1735693200], "types": [{"name": "Wind", "data": [1.5, 2]}]},
        {"columns": ["wind"], "index": [1735689600000, 1735693200000], "data": [[1.5], [2]]},
        {"wind": dict(zip(TIMES, (1.5, 2), strict=True)), "solar": dict.fromkeys(TIMES, 0)},
        {"wind": dict(zip(TIMES, (1.5, 2), strict=True))},
        {"wind": VALUES, "solar": [each | {"value": 0} for each in VALUES]},
        {"wind": VALUES},
        {"series": [{"name": "Wind", "unit": "kW", "points": [[TIMES[0], 1500], [TIMES[1], 2000]]}]},
        [["time", "wind"], [TIMES[0], 1.5], [TIMES[1], 2]],
        [{"time": each["time"], "power": {"wind": each["wind"], "solar": None}} for each in RECORDS],
    ],
)
def test_json_in_any_shape(shown, document):
    assert shown(json.dumps(document)) == EXPECTED


def test_json_lines(shown):
    assert shown("\n".join(map(json.dumps, RECORDS))) == EXPECTED


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (json.dumps(RECORDS)[:-5], "not JSON"),
        ('{"wind": {"2025-01-01T00:00Z": 1, "2025-01-01T00:00Z": 2}}', "twice"),
        ('{"error": "no data"}', "no date with a time"),
        ("[]", "empty"),
        pytest.param("[" * 100_000, "nested too deeply", id="deep"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'.encode("utf-16"), "entities"),
        ("<a><b></a>", "not XML"),
    ],
)
def test_a_broken_document_is_refused(shown, text, reason):
    with pytest.raises(InputError, match=reason):
        shown(text)


def market_series(hours, points, curve="A01", minutes=60, kind="B19", domain="inBiddingZone"):
    start, end = (f"2025-01-01T{hour:02}:00Z" for hour in hours)
    listed = "".join(
        f"<Point><position>{at}</position><quantity>{mw}</quantity></Point>" for at, mw in points.items()
    )
    return (
        f"<TimeSeries><{domain}_Domain.mRID>X</{domain}_Domain.mRID><curveType>{curve}</curveType>"
        f"<quantity_Measure_Unit.name>MAW</quantity_Measure_Unit.name><MktPSRType><psrType>{kind}</psrType></MktPSRType>"
        f"<Period><timeInterval><start>{start}</start><end>{end}</end></timeInterval>"
        f"<resolution>PT{minutes}M</resolution>{listed}</Period></TimeSeries>"
    )


@pytest.mark.parametrize(
    ("series", "values"),
    [
        ([market_series((0, 4), {1: 5, 3: 7}, "A03")], [5, 5, 7, 7]),
        ([market_series((0, 3), {1: 5, 3: 7})], [5, None, 7]),
        ([market_series((0, 1), {1: 5}, "A03"), market_series((2, 3), {1: 7}, "A03")], [5, None, 7]),
        (
            [market_series((0, 1), {1: 100}), market_series((1, 2), {1: 40, 3: 80}, "A03", 15)],
            [100] * 4 + [40, 40, 80, 80],
        ),
        ([market_series((0, 1), {1: 5}), market_series((0, 1), {1: 5})], [5]),
        (
            [market_series((0, 1), {1: 5}), market_series((0, 1), {1: 1, 2: 2}, minutes=30, kind="B18")],
            [6, 7],
        ),
        ([market_series((0, 1), {1: 5}), market_series((0, 1), {1: 1}, domain="outBiddingZone")], [5]),
    ],
    ids=["A03", "A01", "gap", "resolutions", "repeated", "offshore", "consumption"],
)
def test_market_documents(shown, series, values):
    document = f'<GL_MarketDocument xmlns="urn:x"><type>A75</type>{"".join(series)}</GL_MarketDocument>'
    assert shown(document) == ("2025-01-01 00:00", values)


@pytest.mark.parametrize(
    ("series", "reason"),
    [
        (market_series((0, 1), {1: 5}) + market_series((0, 1), {2: 6}, minutes=15), "6.0 here and 5.0"),
        (market_series((0, 1), {2: 5}), "outside its period"),
        (market_series((0, 1), {1: 5}, "A05"), "A01 and A03"),
        (market_series((0, 1), {1: 5}, "A03", 5).replace("<end>2025", "<end>2199"), "limit"),
    ],
    ids=["overlap", "position", "curve", "endless"],
)
def test_a_faulty_market_document_is_refused(shown, series, reason):
    with pytest.raises(InputError, match=reason):
        shown(f"<GL_MarketDocument>{series}</GL_MarketDocument>")


def test_other_xml_is_read_as_a_tree(shown):
    fuels = (
        "<Fuel><Type>GAS</Type><Output>9</Output></Fuel><Fuel><Type>WIND</Type><Output>{0}</Output></Fuel>"
    )
    hours = "".join(f"<Hourly><Hour>{hour}</Hour>{fuels.format(hour)}</Hourly>" for hour in range(1, 25))
    text = f"<Document><Body><Daily><Day>2025-01-01</Day>{hours}</Daily></Body></Document>"
    assert shown(text, tz="UTC-5") == ("2025-01-01 05:00", list(range(1, 25)))


def workbook(**sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved)
    return saved.getvalue()


MIDNIGHT = datetime.fromisoformat("2025-01-01")
SHEET = [
    ["Our forecast"],
    [],
    ["Time", "Wind"],
    [MIDNIGHT, 1.5],
    [MIDNIGHT + timedelta(hours=1), 2],
    ["Sum", 3.5],
]


def test_the_one_sheet_with_a_table_is_read(shown):
    assert shown(workbook(Notes=[["Ask the desk"]], Data=SHEET), tz="UTC") == EXPECTED


def test_dates_and_clock_times_in_cells_of_their_own(shown):
    rows = [
        ["Date", "End", "Wind"],
        [date(2025, 1, 1), time(23), 0.1 + 0.2],
        [None, timedelta(days=1), 1.234],
    ]
    assert shown(workbook(Data=rows), tz="UTC") == ("2025-01-01 22:00", [0.3, 1.234])


def test_numbers_kept_as_text_follow_the_sheets_locale(shown):
    rows = [["Time", "Wind", "Solar"], [TIMES[0], "2.987", "50,5"], [TIMES[1], "12", "0"]]
    assert shown(workbook(Data=rows))[1] == [2987, 12]


def test_several_sheets_need_a_choice(shown):
    with pytest.raises(InputError, match="choose one with --sheet"):
        shown(workbook(North=SHEET, South=[["Time", "Wind kW"], *SHEET[3:]]), tz="UTC")
    assert shown(workbook(North=SHEET[:3], South=SHEET), tz="UTC", sheet="south") == EXPECTED


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (b'r="B6"', b'r="XFD1048576"', "limit"),
        (b'r="B6"', b'r="Z1048576"', "limit"),
        (b"<worksheet", b"<!DOCTYPE a><worksheet", "entities"),
        (b"</sheetData>", b"<", "damaged"),
    ],
)
def test_a_workbook_that_could_exhaust_memory_or_is_damaged_is_refused(shown, old, new, reason):
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(Data=SHEET))) as original, zipfile.ZipFile(changed, "w") as copy:
        for name in original.namelist():
            copy.writestr(name, original.read(name).replace(old, new))
    with pytest.raises(InputError, match=reason):
        shown(changed.getvalue(), tz="UTC")
