"""The pages of a pool under version 2."""

import pytest

from participants.auditor.tracing import trace_block
from rules.messages.computed import Dispatch
from tests.harness import at
from tests.participants.auditor.stories import VERSION_2, morning, send_telemetry
from tests.pool.console.stories import QUICK
from tests.pool.console.visiting import Visitor
from tests.rules.book.stories import TEN


@pytest.fixture
def live(make_pool):
    """At 09:46. Birch and cedar supply the 20 MW that ash needs, as 1 to 40. Cedar acknowledges nothing."""
    return morning(make_pool(VERSION_2 + QUICK), ash=420, birch=441, cedar=500, deaf=["cedar"])


def entry_of(pool, start):
    return next(each.index for each in pool["ash"].computed(Dispatch) if each.body.start == start)


def test_the_pages_show_telemetry_and_who_has_not_acknowledged(live):
    visitor, index = Visitor(live, "ash"), entry_of(live, TEN)
    ash, _, cedar = visitor.open("").table("Telemetry by member")
    assert ash == ["ash", "✓ fresh", "2025-06-02 09:45 UTC", "–", "20.0", "20.0"]
    assert cedar[1] == "unacknowledged (firm only)" and cedar[3] == "09:45 UTC 10:00 UTC"
    assert visitor.open("deployment").table("Blocks")[-1][:5] == ["10:00 UTC", "up", "ash", "cedar", "20.0"]
    hour = visitor.open("member?hour=10").table("Dispatches")
    assert hour == [["10:00 UTC", "✓ fresh", "–", "10", "80.0", "20.0", "why"]]
    assert ["2025-06-02T10:00:00Z", "20.0", "80.0"] in visitor.download("member?", "interchange")
    record = visitor.open("performance").table("Telemetry and energy")[2]
    assert record[:6] == ["cedar", "2", "0", "0", "0", "3"]
    assert visitor.open(f"entry?index={index}").table("Members in the block")[2][2] == "no"
    overdue = "cedar has NOT ACKNOWLEDGED that it is to supply 20 MW to ash in the block at 2025-06-02 10:00"
    assert overdue not in visitor.open("").text
    live.run_until("02 09:54")
    assert overdue in visitor.open("").text
    send_telemetry(live, "02 10:00", "02 10:00", cedar=500)
    assert "NOT ACKNOWLEDGED" not in visitor.open("").text
    assert visitor.open(f"entry?index={index}").table("Members in the block")[2][2] == "yes"


def test_today_shows_whose_telemetry_is_late_frozen_or_absent(make_pool):
    pool = morning(make_pool(VERSION_2), ash=490, birch=480, still=["birch"])
    send_telemetry(pool, "02 10:00", "02 10:15", birch=480, still=["birch"])
    states = [row[1] for row in Visitor(pool).open("").table("Telemetry by member")]
    assert states == ["late (firm only)", "frozen (firm only)", "absent"]


def test_a_dispatchs_page_gives_the_auditors_reasons_until_its_day_is_closed(live):
    address = f"entry?index={entry_of(live, TEN)}"
    text, (_, block) = Visitor(live).open(address).text, trace_block(live.export(), live.log_key, TEN)
    assert all(step in text for each in block.reasons for step in (each.told, *each.steps))
    assert "birch was told" not in Visitor(live).open(f"{address}&member=ash").text
    live.run_until("10 00:00")
    assert "no longer keeps its reasons" in Visitor(live).open(address).text


def test_a_margin_without_a_need_has_its_row_and_its_suppliers(make_pool):
    pool = morning(make_pool(VERSION_2), ash=441, birch=500, cedar=500)
    page, dispatches = Visitor(pool).open("deployment"), pool.computed(Dispatch)
    moved_mwh = sum(each.interchange_kw("ash") for each in dispatches) / 4000
    (row,) = (each for each in page.table("Who supplied whom, upward") if each[0] == "ash")
    assert row[1] == "0.0" and moved_mwh > 0
    assert sum(float(each) for each in row[3:] if each != "–") == pytest.approx(moved_mwh, abs=0.15)
    assert "beyond any request, as margin" in page.text


def test_quiet_blocks_are_counted_and_a_missed_one_is_listed(make_pool):
    pool = morning(make_pool(VERSION_2), ash=500, birch=500, cedar=500)
    pool.clock.time = at("02 10:16")
    pool.coordinator.tick()
    page = Visitor(pool).open("deployment")
    assert page.table("Blocks")[-1][0] == "10:15 UTC missed"
    assert "Blocks in which no energy had to move: 6." in page.text


def test_the_ledger_leaves_out_telemetry_and_dispatches_unless_asked(live):
    def kinds(query):
        return {row[2] for row in Visitor(live).open(f"ledger?kind={query}").table("Entries")}

    assert kinds("") == {"charter", "rulebook", "enrolment", "forecast", "allocation"}
    assert kinds("telemetry") == {"telemetry"} and kinds("all") >= {"telemetry", "dispatch", "allocation"}


def test_the_reasons_for_an_allocation_show_the_share_kept_back(make_pool):
    pool = make_pool("version = 2\n")
    pool.open_first_day()
    text = Visitor(pool).open("member").text
    assert (
        "would hold 300.0 MW. Together they need 180.0 MW. The rulebook keeps back 20% of that saving" in text
    )
    assert "That adds 24.0 MW, so the pool holds 204.0 MW." in text and "rule is 68.0 MW." in text
