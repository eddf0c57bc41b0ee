import json

import pytest

from participants.readers.errors import InputError
from tests.live import rows
from tests.participants.readers.test_telemetry import read  # noqa: F401 (a fixture)


@pytest.fixture
def kept(read):  # noqa: F811
    def run(header, *cells, **options):
        found = read(f"time,{header}\n" + rows("02 09:40", 5, *cells), **options)
        return {resource: [each.power_mw for each in samples] for resource, samples in found.samples.items()}

    return run


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("quality", "GOOD", "BAD"),
        ("Status", "OK", "Suspect"),
        ("Quality", "Good (Non-Specific)", "Good_LocalOverride"),
        ("validity", "valid", "not valid"),
        ("quality", "ihOPCGood", "ihOPCUncertain"),
        ("quality", "Good", ""),
        ("quality", "Good", "HELD"),
        ("quality", "Good", "192"),
        ("Qualität", "gültig", "ungültig"),
        ("flag", "", "E"),
        ("valid", "true", "false"),
        ("wind_valid", "1", "0"),
        ("IsGood", "Yes", "No"),
        ("Questionable", "False", "True"),
        ("wind_bad", "0.0", "1.0"),
        ("OPCQuality", "192", "0"),
        ("opc_quality", "192", "216"),
        ("comm_status", "Normal", "Failed"),
        ("wind_mw_quality", "Good", "Bad"),
        ("wind_mw_valid", "1", "0"),
        ("status", "Actual", "Estimated"),
        ("error", "false", "true"),
        ("quality", "Good", "Good?"),
        ("Q", "Good", "Bad"),
        ("Q", "", "Bad"),
    ],
)
def test_a_reading_that_is_not_flagged_good_is_a_gap(kept, name, good, bad):
    assert kept(f"wind_mw,{name}", f"1,{good}", f"0,{bad}", f"3,{good}", f"0,{bad}") == {"wind": [1, 3]}


def test_the_flag_is_named_and_so_is_any_column_that_is_not_read(read):  # noqa: F811
    found = read("time,wind_mw,quality,mode\n" + rows("02 09:50", 5, "1,GOOD,auto", "0,BAD,auto"))
    assert found.warnings[0].endswith("row 3: 'quality' is 'BAD'")
    assert [each.partition(": ")[2] for each in found.notices[1:]] == [
        "not read: 'mode'",
        "wind is 'wind_mw' in MW, judged by 'quality'",
    ]


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("quality", "192", "0"),
        ("status", "0", "1"),
        ("flag", "true", "false"),
        ("not_bad", "1", "0"),
        ("PercentGood", "100", "1"),
        ("valid", "2", "1"),
    ],
)
def test_codes_that_systems_use_both_ways_are_refused_until_told(kept, name, first, second):
    table = (f"wind_mw,{name}", f"1,{first}", f"2,{second}")
    with pytest.raises(InputError, match=f"give --good '{name}=VALUE'"):
        kept(*table)
    told = [kept(*table, good=(f"{name}={value}",))["wind"] for value in (first, second, "*")]
    assert told == [[1], [2], [1, 2]]


def test_any_column_can_be_named_as_a_flag(kept):
    table = ("wind_mw,wind_q", "1,3", "2,7", "3,4")
    assert kept(*table, good=("wind_q=3", "wind_q=4")) == {"wind": [1, 3]}
    for good, words in (("qq=3", "names no column"), ("3", "must be COL=VALUE")):
        with pytest.raises(InputError, match=words):
            kept(*table, good=(good,))


@pytest.mark.parametrize(
    ("header", "solar_mw"),
    [
        ("solar_mw,solar_quality,wind_mw,wind_quality", [1, 3]),
        ("solar_mw,PV status,wind_mw,Wind status", [1, 3]),
        ("solar_mw,quality,wind_mw,quality", [1, 3]),
        ("solar_mw,solar_quality,wind_mw,rtu_status", [1]),
    ],
)
def test_a_flag_judges_its_own_series_or_else_all(kept, header, solar_mw):
    assert kept(header, "1,Good,2,Good", "3,Good,0,Bad") == {"solar": solar_mw, "wind": [2]}


def test_the_flag_of_a_series_that_is_not_read_does_not_count(kept):
    assert kept("wind_mw,wind_speed,wind_speed_quality", "1,8,0", "2,9,24") == {"wind": [1, 2]}


def test_a_plant_or_a_time_is_no_flag(kept):
    assert kept("Bad Essen wind,Good Hope solar", "1,0", "0,1") == {"wind": [1, 0], "solar": [0, 1]}
    assert kept("Wind actual,solar_valid_mw", "1,0", "0,1") == {"wind": [1, 0], "solar": [0, 1]}
    assert kept("wind_mw,valid_to", "1,2025-06-02T09:45Z", "0,2025-06-02T09:50Z") == {"wind": [1, 0]}
    assert kept("Flag Hill", 1, 0, wind=("Flag Hill",)) == {"wind": [1, 0]}


def test_in_a_long_table_flags_are_a_column_or_a_tag(read):  # noqa: F811
    beside = rows("02 09:50", 5, "WIND.MW,1,Good", "WIND.MW,0,Bad") + rows(
        "02 09:50", 5, "HZ,0,Bad", "HZ,5,Good"
    )
    below = rows("02 09:50", 5, "WIND.MW,1", "WIND.MW,0") + rows(
        "02 09:50", 5, "WIND.Valid,1", "WIND.Valid,0"
    )
    for text in (f"time,tag,value,quality\n{beside}", f"time,tag,value\n{below}"):
        assert [each.power_mw for each in read(text).samples["wind"]] == [1]


def test_json_has_its_own_true_and_false(read):  # noqa: F811
    records = [{"time": f"2025-06-02T09:5{at}:00Z", "wind_mw": at, "Good": at != 8} for at in (7, 8, 9)]
    assert [each.power_mw for each in read(json.dumps(records)).samples["wind"]] == [7, 9]
