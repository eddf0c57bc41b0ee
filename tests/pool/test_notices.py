"""What people are told is true, and the same in their status, console, service, metrics and doctor."""

import shlex
from pathlib import Path

import pytest

from participants.watch.alarms import Alarms
from rules.book import dispatching, gate, settling
from rules.calendar import DAY, HOUR
from rules.messages.governance import Revocation, RollCall, Terms, TermsChange
from tests.harness import MONDAY, at
from tests.participants.watch.test_service import Recorded
from tests.pool.cli.conftest import cli  # noqa: F401 (a fixture)
from tests.pool.cli.people import ADMIN, people  # noqa: F401 (a fixture)
from tests.pool.console.visiting import Visitor
from tests.pool.coordination.test_duties import failing
from tests.pool.monitoring.conftest import Observed
from tests.rules.book.live import VERSION_2, live, meter, steady
from tests.rules.book.stories import report, settle


@pytest.fixture
def run(people):  # noqa: F811
    """Ash has asked for 40 MW from 10:00 to 11:00."""
    run = people()
    run.pool.request("ash", 40)
    return run


class Service:
    def __init__(self, pool, name):
        self._agent, self._events = pool[name], Recorded()
        self._alarms = Alarms(self._events, name, "UTC")

    def news(self, *kinds):
        self._events.clear()
        self._alarms.review(self._agent.status())
        return [detail for event, detail in self._events if event in kinds]


def call_the_roll(pool, _):
    pool["ash"].send(RollCall("cedar", "silent"))


def revoke(pool, _):
    pool["cedar"].send(Revocation("cedar", "stolen"))


def go_down(pool, _):
    pool.clock.time = at("02 13:00")
    pool.coordinator.tick()


def fail_to_dispatch(pool, patch):
    failing(patch, dispatching, "clear_block", lambda book, start, *_: start.minute == 15)
    pool.run_until("02 10:05")


def report_on_birch(pool, _):
    pool.run_until("02 11:00")
    report(pool, "ash", "birch", 0)


def change_terms(pool, _, times=range(16)):
    for each in times:
        pool["birch"].send(TermsChange("birch", MONDAY + 9 * DAY, Terms(0, 1_000_000 + each)))


@pytest.mark.parametrize(
    ("happen", "event", "words", "metric"),
    [
        (call_the_roll, "roll-call", "ROLL CALL on cedar", ("roll_call_timestamp_seconds", "cedar")),
        (revoke, "revoked", "The key of cedar is REVOKED", ("key_revoked", "cedar")),
        (go_down, "outage", "and 2025-06-03 13:00 UTC have moved", ("outage_grace",)),
        (fail_to_dispatch, "set-aside", "No energy moves in that block", ("tasks_set_aside",)),
        (report_on_birch, "delivery-report", "unless birch contests", ("unanswered_reports", "birch")),
        (
            change_terms,
            "limit",
            "birch is NEAR its daily limit of 20",
            ("daily_limit_used_ratio", "terms", "birch"),
        ),
    ],
)
def test_a_trouble_is_told_everywhere_and_to_a_service_once(run, monkeypatch, happen, event, words, metric):
    pool, service, observed = run.pool, Service(run.pool, "birch"), Observed(run.pool)

    def told():
        observed.now_s += 60
        observed.tick()
        texts = [run("birch", "status"), run(ADMIN, "status"), Visitor(pool, "birch").open("").text]
        texts += ["".join(service.news(event))]
        # A delivery report is the members' own business.
        texts += [run(ADMIN, "doctor")] * (event != "delivery-report")
        value = observed.metrics().get((f"reservepool_{metric[0]}", *metric[1:]))
        return [*(words in each for each in texts), bool(value)]

    assert not any(told())
    happen(pool, monkeypatch)
    assert all(seen := told()), seen
    assert service.news(event) == []


def test_a_limit_that_is_reached_is_told_to_its_party_alone_until_midnight(run):
    pool, service = run.pool, Service(run.pool, "birch")
    change_terms(pool, None, range(15))
    assert service.news("limit") == []
    change_terms(pool, None, range(15, 20))
    assert "has REACHED" in service.news("limit")[0]
    assert "too-many" in run("birch", "terms --wind-mw 900", status=1)
    assert "limit" not in run("ash", "status")
    pool.run_until("02 00:00")
    assert service.news("cleared") == ["the notice of birch's limit on terms messages has ended"]


def test_a_roll_call_heads_every_page_and_is_told_again_each_day(run):
    service = Service(run.pool, "cedar")
    call_the_roll(run.pool, None)
    assert "ROLL CALL on YOU" in Visitor(run.pool, "cedar").open("ledger").text
    for time, count in (("01 13:00", 1), ("01 23:00", 0), ("02 01:00", 1)):
        run.pool.run_until(time)
        assert len(service.news("roll-call")) == count


def test_a_failed_settlement_names_its_next_try_and_takes_readings_and_a_decision_until_then(run):
    pool = run.pool
    with pytest.MonkeyPatch.context() as patch:
        failing(patch, settling, "assess", lambda book, day: day == MONDAY)
        pool.run_until("05 00:30")
        status = run("ash", "status")
        assert "tried again at 2025-06-05 01:00 UTC" in status
        assert "2025-06-02 by 2025-06-05 01:00 UTC" in status
        case = run.entry("ash", "dispute --day 2025-06-02 --amount 9 --against birch --reason so")
        assert "What it moves is not known" in run(ADMIN, f"decide {case} --uphold --reason so")
    # The daemon is stopped for an hour, to install a mended release.
    pool.clock.time = at("05 01:30")
    pool.coordinator.tick()
    assert "tried again at 2025-06-05 02:30 UTC" in run(ADMIN, "status")
    pool.actuals("ash", 400)
    pool.run_until("05 02:30")
    assert "FAILED" not in run(ADMIN, "status")
    assert pool.balances() == {"ash": -1991, "birch": 991, "cedar": 1000}
    assert pool.findings() == []


def test_a_day_that_could_not_be_allocated_is_not_taken_for_one_outside_the_pool(run, monkeypatch):
    failing(monkeypatch, gate, "size_day", lambda _, day, *__, **___: day == MONDAY + DAY)
    run.pool.run_until("02 12:30")
    assert "Tue 03 Jun  NOT ALLOCATED" in run("ash", "status")


def test_the_request_in_a_failed_dispatch_shows_as_unserved(run, monkeypatch):
    fail_to_dispatch(run.pool, monkeypatch)
    run.pool.run_until("02 11:00")
    rows = run.json("ash", "dispatches")["dispatches"]
    assert [(row["unserved_mw"], row["missed"]) for row in rows] == [(0, 0), (40, 1), (0, 0), (0, 0)]
    visitor = Visitor(run.pool)
    assert visitor.open("deployment").table("Recent days") == [["2025-06-02", "40.0", "30.0", "10.0"]]
    assert "Unserved 10.0 MWh" in visitor.open("deployment").text
    assert "In them, 10.0 MWh of need went unserved" in visitor.open("performance").text


@pytest.mark.parametrize("rules", ["", VERSION_2])
@pytest.mark.parametrize(("column", "hours", "lacking"), [("wind_mw", 1, 23), ("load_mw", 24, 24)])
def test_actuals_are_due_until_every_hour_of_every_resource_is_in(people, rules, column, hours, lacking):  # noqa: F811
    run = people(rules)
    run.pool.run_until("03 06:00")
    rows = (f"2025-06-02T{hour:02}:00Z,400\n" for hour in range(hours))
    Path("meter.csv").write_text(f"time,{column}\n{''.join(rows)}")
    sent = run("ash", "actuals meter.csv --step 60")
    for told in (sent, run("ash", "status")):
        assert f"2025-06-02 lacks {lacking} h of wind" in told
    run.pool.actuals("ash", 400)
    assert "Actuals     none due" in run("ash", "status")


@pytest.mark.parametrize("rules", ["", VERSION_2])
def test_an_hour_with_a_missed_block_is_not_covered(people, rules):  # noqa: F811
    pool = people(rules).pool
    pool.request("ash", 800, blocks=1)
    pool.run_until("02 09:00")
    pool.clock.time = at("02 10:05")
    pool.coordinator.tick()
    settle(pool, ash=500, birch=500, cedar=500)
    text = Visitor(pool).open("performance").text
    assert "Coverage achieved 95.83% of 24 settled hours" in text
    assert "In them, 200.0 MWh of need went unserved" in text


def test_no_hour_of_a_long_outage_is_covered_although_nobody_could_call_for_a_dispatch(people):  # noqa: F811
    pool, outputs_kw = people().pool, dict.fromkeys(("ash", "birch", "cedar"), steady(500))
    pool.run_until("02 05:00")
    live(pool, "02 05:30", **outputs_kw)
    pool.clock.time = at("02 11:30")
    pool.coordinator.tick()
    meter(pool, **outputs_kw)
    pool.run_until("05 00:00")
    # From 06:00 to 12:00.
    assert "Coverage achieved 75.00% of 24 settled hours" in Visitor(pool).open("performance").text


def test_a_block_is_shown_as_delivered_only_once_it_has_ended(run):
    run.pool.run_until("02 10:20")
    blocks = Visitor(run.pool).open("deployment").table("Blocks")
    assert [row[-2] for row in blocks] == ["40.0", "–", "–"]
    assert [row["delivered_mw"] for row in run.json("ash", "dispatches")["dispatches"]] == [40, None, None]


@pytest.mark.parametrize("mark", ["\r", "\n", "\x1b[2K", "\x85", "\u2028", "\u202e"], ids=ascii)
def test_a_reason_cannot_add_a_line_or_steer_a_terminal(run, mark):
    reason = f"--reason {shlex.quote(f'x{mark}FORGED')}"
    run.pool.run_until(run.pool.clock() + HOUR)
    case = run.entry("ash", f"dispute --day 2025-06-02 {reason}")
    award = run.entry(ADMIN, f"decide {case} --uphold --amount 5 --against birch {reason}")
    run(ADMIN, f"remove cedar {reason}")
    asked = [("ash", f"roll-call birch {reason}"), (ADMIN, "status"), (ADMIN, "doctor"), ("birch", "status")]
    for name, line in (*asked, ("birch", "motions"), ("cedar", f"approve {award}")):
        lines = run(name, line).split("\n")
        assert any("FORGED" in each for each in lines)
        assert all(each.isprintable() and not each.lstrip().startswith("FORGED") for each in lines), line
