import csv
import json
from pathlib import Path

import pytest

from tests.participants.auditor.stories import VERSION_2, morning


@pytest.fixture
def audit(make_pool, cli):
    """Ash has no need, but gets a margin."""
    pool = morning(make_pool('timezone = "Europe/Berlin"\n' + VERSION_2), ash=441, birch=500)
    folder = pool.export().folder
    return lambda command, options="", status=0: cli(f"audit {command} {folder} {options}", status)


def test_a_block_is_found_by_any_time_in_it_or_by_its_entry(audit):
    by_time = json.loads(audit("explain", "--time 2025-06-02T12:07 --member ash --json").out)
    (ash,) = by_time["members"]
    assert (by_time["start"], ash["interchange_kw"]) == ("2025-06-02T10:00:00Z", 3000)
    assert ash["figures"]["reading"]["power_kw"] == {"wind": 441_000}
    assert [each["kind"] for each in by_time["sources"]] == ["allocation", "telemetry", "telemetry"]
    text = audit("explain", by_time["entry"]).out
    assert all(step in text for step in ash["steps"]) and "cedar was told to move nothing" in text
    for options, status, reason in (
        ("", 2, "give an ENTRY, or --time"),
        ("--time 2025-06-02T03:00", 1, "no dispatch for the block at 2025-06-02T01:00:00Z"),
        (f"{by_time['entry']} --member oak", 1, "the members were ash, birch, cedar"),
        (f"{by_time['entry']} --time 2025-06-02T11:00", 2, "the dispatch of another block"),
    ):
        assert reason in audit("explain", options, status).err


def test_a_replay_lists_margins_and_keeps_the_price_in_its_column(audit):
    audit("replay", "--out out")
    header, *rows = csv.reader(Path("out/deployments.csv").read_text().splitlines())
    assert header[8:] == ["delivered_mw", "missed", "price", "interchange_mw"]
    assert [row[2:] for row in rows if row[0] == "2025-06-02T10:00:00Z"] == [
        ["ash", "0.000", "3.000", "0.000", "0.000", "0.000", "", "0", "50.00", "3.000"],
        ["birch", "0.000", "0.000", "3.000", "0.000", "0.000", "", "0", "50.00", "-3.000"],
    ]
    # The log ends before that block does, but after this one.
    (ended,) = (row for row in rows if row[0] == "2025-06-02T09:15:00Z" and row[2] == "ash")
    assert ended[8] == ended[4] != "0.000"
    report = Path("out/report.html").read_text()
    assert "version 2 from 2025-06-02." in report and "Telemetry entries: 12." in report
