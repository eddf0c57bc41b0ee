import csv

import pytest
from lxml import etree

from participants.agent.acknowledging import is_pending
from participants.agent.standing import unacknowledged_text
from participants.watch import instructions
from tests.harness import ONE_PRODUCT, WIND_ONLY, at
from tests.participants.output.test_schedule_document import flows_in, texts
from tests.participants.watch.test_telemetry import Desk
from tests.rules.book.live import VERSION_2, dispatch_at
from tests.rules.book.stories import tie
from tests.tied import CHAIN, CODED, through_birch


@pytest.fixture
def pool(make_pool):
    """cedar has no codes."""
    pool = make_pool(VERSION_2, products=CHAIN, members=CODED | {"cedar": WIND_ONLY})
    pool.open_first_day()
    return pool


def rows_in(desk, kind, block, *columns):
    with (desk.folder / f"ems/{kind}-20250602T{block}Z.csv").open() as file:
        return [tuple(row[each] for each in columns) for row in csv.DictReader(file)]


def test_a_supplier_is_awaited_only_by_those_whom_its_schedules_reach(make_pool):
    ties = tie("ash", "birch", 100) + tie("birch", "cedar", 100) + tie("cedar", "dogwood", 100)
    pool = make_pool(VERSION_2, dict.fromkeys((*CODED, "dogwood"), WIND_ONLY), ONE_PRODUCT + ties)
    pool.open_first_day()
    for name in ("ash", "dogwood"):
        pool.request(name, 10, blocks=1)
    pool.run_until("02 09:40")
    awaited = {each.supplier: each.recipients for each in pool["ash"].status().live.unacknowledged}
    assert awaited == {"birch": ("ash",), "cedar": ("dogwood",)}


def test_a_member_in_between_is_told_of_each_border_until_it_ends_and_must_acknowledge(pool, tmp_path):
    through_birch(pool, 40, 40, 25)
    birch = Desk(pool, "birch", tmp_path)
    pool.run_until("02 09:40")
    assert is_pending(dispatch_at(pool, "02 10:00"), "birch", pool.clock())
    (awaited,) = (each for each in pool["ash"].status().live.unacknowledged if each.supplier == "birch")
    assert "that it is to pass on 40 MW for ash, cedar" in unacknowledged_text(awaited, at("02 09:55"), "UTC")
    events = birch.turn()
    assert [each.supplier for each in pool["ash"].status().live.unacknowledged] == ["cedar"]
    for time in ("09:55", "10:10", "10:25", "10:40"):
        events += birch.turn(f"02 {time}")
    told = [detail[11:] for event, detail in events if event == "dispatch"]
    assert len(told) == 4 and told[::3] == [
        "10:00 UTC: pass energy on, with no net interchange. "
        "Borders: export 40 MW to ash, import 40 MW from cedar; ramp over 10 minutes",
        "10:45 UTC: no interchange. Borders: ash goes to 0 MW, cedar goes to 0 MW; ramp over 10 minutes",
    ]
    warned = [detail.partition(",")[0] for event, detail in events if event == "warning"]
    assert warned == ["cedar has no entity code", "cedar has no party EIC and no area EIC"]
    assert birch.instruction("1000") == 0
    assert rows_in(birch, "borders", "1030", "neighbour", "interchange_mw", "before_mw", "ramp_start") == [
        ("ash", "-25.000", "-40.000", "2025-06-02T10:25:00Z"),
        ("cedar", "25.000", "40.000", "2025-06-02T10:25:00Z"),
    ]
    columns = "status", "mw", "schedule", "path", "entered_by", "source_code", "sink_code", "path_codes"
    tags = [
        row
        for each in ("1000", "1015", "1030", "1045", "1100")
        for row in rows_in(birch, "tags", each, *columns)
    ]
    assert [" ".join(row[:2]) for row in tags] == [
        "new 40.000",
        "unchanged 40.000",
        "changed 25.000",
        "ended 0.000",
    ]
    assert {row[2:] for row in tags} == {(tags[0][2], "cedar > birch > ash", "ash", "", "ASH", "")}


def test_both_ends_write_the_same_revisions_however_late_and_an_end_outlasts_an_outage(
    pool, tmp_path, monkeypatch
):
    through_birch(pool, 40, 0, 25)
    ash, birch = (Desk(pool, name, tmp_path) for name in ("ash", "birch"))
    for time in ("09:40", "09:55", "10:10"):
        ash.turn(f"02 {time}")
    # Two blocks have closed since the schedule's last, and neither had a dispatch.
    assert "10:45 UTC: no interchange. Borders: ash goes to 0 MW" in str(birch.turn("02 10:41"))
    own, other = (sorted(each.folder.glob("ems/*.xml")) for each in (ash, birch))
    areas = CODED["birch"].area_eic, CODED["ash"].area_eic
    assert [each.name for each in own] == [
        f"schedule-20250602-{areas[0]}-00{number}.xml" for number in (1, 2)
    ]
    for paths in (own, other):
        assert [flows_in(each.read_bytes()) for each in paths] == [
            {areas: mw, areas[::-1]: {}} for mw in ({41: 40}, {41: 40, 43: 25})
        ]
        first, second = map(etree.parse, paths)
        assert texts(first, "mRID") == texts(second, "mRID")
        assert texts(second, "revisionNumber") + texts(second, ".//version") == ["2"] * 3
        assert texts(second, "createdDateTime") == ["2025-06-02T10:10:00Z"]
    monkeypatch.setattr(instructions, "REVISIONS_KEPT_DAYS", -1)
    ash.watch.tidy_folders()
    assert list(ash.folder.glob("ems/*.xml")) == own[1:]
    monkeypatch.setattr(instructions, "KEPT_DAYS", -1)
    ash.watch.tidy_folders()
    assert list(ash.folder.glob("ems/*")) == []


def test_a_dropped_capacity_file_cuts_the_tie_whatever_it_may_cost(pool, tmp_path):
    birch = Desk(pool, "birch", tmp_path, strict=True)
    through_birch(pool, 40)
    for name, power_mw in (("cedar.csv", 15), ("ash.csv", -1)):
        rows = "".join(f"2025-06-02T{hour}:00Z,{power_mw},{power_mw}\n" for hour in (10, 11))
        (birch.folder / "capacity" / name).write_text(f"time,import_mw,export_mw\n{rows}")
    for chore in (birch.watch.collect_files, birch.watch.send_capacity):
        chore()
    assert sorted(birch.events.kinds()) == ["refused", "warning"]
    pool.run_until("02 09:40")
    assert dispatch_at(pool, "02 10:00").borders_kw("birch") == {"ash": -15_000, "cedar": 15_000}
