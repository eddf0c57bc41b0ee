import csv
import io
import json
import shlex
from pathlib import Path

import pytest


def test_the_plain_layout_is_printed_and_read_back(cli):
    Path("in.csv").write_text(
        "Ende;Wind [kWh];PV [kW]\n01.07.2025 10:15;1100,1;\n01.07.2025 10:45;250;0\n01.07.2025 11:00;;\n"
    )
    printed = cli("member read in.csv --tz Europe/Berlin")
    assert printed.out == (
        "time,solar_mw,wind_mw\n2025-07-01T08:00:00Z,,4.4004\n2025-07-01T08:15:00Z,,\n"
        "2025-07-01T08:30:00Z,0,1\n2025-07-01T08:45:00Z,,\n"
    )
    assert "wind is 'Wind [kWh]' in kWh" in printed.err
    Path("out.csv").write_text(printed.out)
    assert cli("member read out.csv").out == printed.out


def test_doubt_is_a_wrong_call_that_names_the_option(cli):
    Path("in.csv").write_text("time,wind\n2025-07-01 10:00,1\n")
    printed = cli("member read in.csv", status=2)
    assert (printed.out, "give --tz" in printed.err) == ("", True)


def test_allocate_takes_the_reading_options(cli):
    Path("in.csv").write_bytes("member;standalone_mw;forecast_mw\nŁódź;1,500;1\nB;2,000;1\n".encode("cp1250"))
    printed = cli("allocate in.csv --pooled 3 --json --encoding cp1250 --decimal comma")
    assert [(each["member"], each["standalone_mw"]) for each in json.loads(printed.out)["members"]] == [
        ("Łódź", 1.5),
        ("B", 2),
    ]


@pytest.mark.parametrize("folder", ["files", "files/trials"])
def test_files_as_they_are_published_and_by_their_saved_profiles(cli, shared, folder):
    cases = json.loads((shared / folder / "cases.json").read_text())
    assert cases
    for case in cases:
        command, options = ["member", "read", str(shared / folder / case["file"])], case["options"]
        if "column" not in case or case.get("refuse") == "--price":
            assert case["refuse"] in cli(shlex.join([*command, *options]), status=2).err
            continue
        printed = cli(shlex.join([*command, *options, "--save-profile", "seen"]))
        rows = csv.DictReader(io.StringIO(printed.out))
        values = {row["time"]: float(row[case["column"]]) for row in rows if row[case["column"]]}
        assert len(values) == case["values"], case["file"]
        assert {time: values[time] for time in case["at"]} == pytest.approx(case["at"], abs=0.001)
        issue = options[options.index("--issued-by") :] if "--issued-by" in options else []
        assert cli(shlex.join([*command, *issue, "--profile", "seen"])).out == printed.out, case["file"]
