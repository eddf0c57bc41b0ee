"""Each refusal's advice is followed as it is printed, and the file then reads."""

import csv
import io
import json
import re
from pathlib import Path

import pytest

from tests.participants.readers.files import series, stamped
from tests.participants.readers.formats.test_formats import workbook

OPTION = re.compile(r"--[a-z-]+ (?:like )?('[^']*'|[\w./+-]*\w)")
NAIVE = "{},wind\n{day} 10:00,1\n{day} 11:00,2\n"
ISO = {"day": "2026-06-15"}
RECORDS = [{"time": f"2026-06-15T{hour}:00Z", "wind": hour - 9} for hour in (10, 11)]
PLANTS = "time,site,wind\n" + "".join(f"2026-06-15T10:00Z,{row}\n" for row in ("A,1", "B,2"))
RESOLUTIONS = "time,resolution,price\n2026-06-15T10:00Z,PT60M,1\n2026-06-15T10:00Z,PT15M,2\n"
PRICE = "--as price"

# The file, the options given at first, the option that the refusal must spell out, and the values then.
SPELT_OUT = [
    (NAIVE.format("time", **ISO), "", "--tz", [1, 2]),
    (NAIVE.format("time", day="01/02/2026"), "--tz UTC", "--date-order", [1, 2]),
    (series("wind", "1,234", separator=";"), "", "--decimal", [1234]),
    ("when,wind\n2026-06-15T01:00Z,1\n2026-06-15T02:00Z,2\n2026-06-16T00:00Z,3", "", "--label", [1, 2, 3]),
    ("date,hour,wind\n2026-06-15,7,1\n2026-06-15,8,2\n", "--tz UTC", "--label", [1, 2]),
    (series("wind", 0, 10, 20, minutes=7), "", "--step", [3, 16]),
    (stamped("09:59:18 10:14:57 10:30:42 10:44:09"), "", "--step", [1, 2, 3, 4]),
    (stamped("10:00 10:10 10:20 10:24", (1, 2, 5, 10)), "", "--step", [1, 2, 8]),
    (series("Wind turbines,Other", "1,5", "2,5"), "", "--wind", [1, 2]),
    (series("wind", 1, -9999, 2), "", "--missing", [1, 2]),
    (series("wind", 1, 99999, 2), "", "--missing", [1, 2]),
    (series("wind", 1, -1, 2), "", "--missing", [1, 2]),
    (series("wind", 1, 3e38, 2), "", "--missing", [1, 2]),
    (series("wind", 1, "#VALUE!", 2), "", "--missing", [1, 2]),
    (series("wind", 30, -3.14), "", "--station-load", [30, 0]),
    (series("wind", -1.5, -20), "", "--sign", [1.5, 20]),
    (series("wind", -0.1, -0.9), "", "--station-load", [0, 0]),
    (series("wind", 10, 20), "--sign negative", "--sign", [10, 20]),
    (series("wind,quality", "1,192", "2,0"), "", "--good 'quality=*'", [1, 2]),
    (PLANTS, "", "--where", [1]),
    (PLANTS, "", "--sum", [3]),
    (json.dumps({"rows": RECORDS}), "--records other", "--records", [1, 2]),
    (RESOLUTIONS, PRICE, "--where", [1]),
    (series("price,auction", "1,A", "2,B"), PRICE, "--where", [1]),
    (series("price,unit", "1,EUR/MWh", "2,EUR/kWh"), PRICE, "--where", [1]),
    (series("Price (cents)", 1, 2), PRICE, "--price-unit", [10, 20]),
    (series("price", 1, 99999), PRICE, "--missing", [1]),
]

# Likewise where only the user can know the value: the option that is named, and the value given for it.
NAMED = [
    (series("Wind A,Wind B", "1,5", "2,5"), "", "--wind", "'Wind A'", [1, 2]),
    (series("Park", 1, 2), "", "--wind", "Park", [1, 2]),
    (series("Wind kVA", 1000, 2000), "", "--unit", "kW", [1, 2]),
    (series("wind,quality", "1,192", "2,0"), "", "--good", "quality=192", [1]),
    (series("wind", 1, 2, minutes=180), "", "--step", "60", [1, 2]),
    ("date,period,wind\n2026-06-15,1,1\n2026-06-15,2,2\n", "--tz UTC", "--step", "15", [1, 2]),
    ("one,other,wind\n2026-06-15T05:00Z,2026-06-16T05:00Z,1\n", "", "--time", "other", [1]),
    ("time,wind\n2026-06-15 10:00 IST,1\n", "", "--tz", "Asia/Kolkata", [1]),
    ("time,zone time,wind\n2026-06-15 10:00 XYT,x,1\n", "--tz UTC", "--overrule", "", [1]),
    ("time,tz_offset,wind\n2026-06-15 10:00,120,1\n", "", "--tz", "UTC+2", [1]),
    (
        workbook(
            A=[["time", "wind"], *(list(each.values()) for each in RECORDS)],
            B=[["time", "wind kW"], *(list(each.values()) for each in RECORDS)],
        ),
        "",
        "--sheet",
        "A",
        [1, 2],
    ),
    (series("MW,GROUP", "1,1", "2,1"), PRICE, "--price", "MW", [1, 2]),
]


def refusal(cli, content, given):
    Path("file").write_bytes(content.encode() if isinstance(content, str) else content)
    printed = cli(f"member read file {given}", status=2)
    assert not printed.out
    return printed.err


def values(printed):
    return [float(row[-1]) for row in list(csv.reader(io.StringIO(printed.out)))[1:] if row[-1]]


@pytest.mark.parametrize(("content", "given", "option", "expected"), SPELT_OUT, ids=range(len(SPELT_OUT)))
def test_advice_that_is_spelt_out_works(cli, content, given, option, expected):
    advice = (match[0].replace(" like ", " ") for match in OPTION.finditer(refusal(cli, content, given)))
    followed = next(each for each in advice if each.startswith(option))
    assert values(cli(f"member read file {given} {followed}")) == expected


@pytest.mark.parametrize(("content", "given", "option", "value", "expected"), NAMED, ids=range(len(NAMED)))
def test_an_option_that_is_named_settles_the_doubt(cli, content, given, option, value, expected):
    assert option in refusal(cli, content, given)
    assert values(cli(f"member read file {given} {option} {value}")) == expected


def test_advice_on_an_unknown_flag_keeps_the_good_ones(cli):
    Path("file").write_text(series("wind,quality", "1,Good", "2,Held", "3,Bad"))
    notice = next(line for line in cli("member read file").err.splitlines() if "'Held'" in line)
    assert values(cli(f"member read file {notice[notice.index('--good') :]}")) == [1, 2]


def test_a_profile_is_seen_saved_edited_and_saved_again_once_the_file_changes(cli):
    Path("file").write_text(series("Park [kW]", 1000, 2000))
    said = cli("member read file --wind Park --save-profile park").err
    assert 'column = "Park [kW]"' in said
    assert re.search(r"wind +3 +2026-06-15T11:00Z +2000 +2026-06-15T11:00:00Z +2\n", said)
    profile = Path(re.search(r"Saved the layout as (.+);", said)[1])
    profile.write_text(profile.read_text().replace('unit = "kW"', 'unit = "MW"'))
    assert values(cli("member read file --profile park")) == [1000, 2000]
    assert "no column 'Park [kW]', but has 'Park [MW]'" in refusal(
        cli, series("Park [MW]", 1, 2), "--profile park"
    )
    cli("member read file --wind Park --save-profile park")
    assert values(cli("member read file --profile park")) == [1, 2]
