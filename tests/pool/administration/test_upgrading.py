"""A running pool moves from version 1 of the rules to version 2."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from participants.protocol import reads
from pool.doctor.checkup import examine
from rules.calendar import DAY
from rules.messages.computed import Dispatch, Statement
from rules.messages.governance import AuditorEnrolment, Departure, Revocation
from rules.messages.money import Compensation
from rules.rulebook.toml import parse_rulebook
from tests.harness import MEMBERS, MONDAY, ONE_PRODUCT, at
from tests.participants.auditor.stories import send_telemetry
from tests.pool.api.parties import enrol_auditor
from tests.pool.cli.conftest import cli  # noqa: F401 (fixture)
from tests.pool.cli.test_trust import run  # noqa: F401 (fixture)
from tests.pool.console.stories import QUICK
from tests.pool.console.visiting import Visitor
from tests.rules.book.stories import dispute, settle, uphold

FRIDAY = MONDAY + 4 * DAY


@pytest.fixture
def run_old_agent(monkeypatch):
    """Its reads state no version, like the first release's."""

    def witness(pool, name):
        with monkeypatch.context() as patch:
            patch.setattr(reads, "RULES_VERSION", "")
            return pool[name].connection.get_bytes("/v1/status", {})

    return witness


@pytest.fixture
def upgraded(run):  # noqa: F811
    Path("new.toml").write_text(run("administrator", "admin rulebook --upgrade")["toml"])


def agents_check(pool):
    return next(each for each in examine(pool.home, str, pool.clock) if each.area == "agents")


def test_the_motion_waits_until_every_agent_is_known_to_be_upgraded(pool, run, upgraded, run_old_agent):  # noqa: F811
    pool.administrator.send(AuditorEnrolment("owl", pool.identity("owl").key))
    pool.open_first_day()
    run_old_agent(pool, "birch")
    pool.restart()
    named, size = "birch (its agent knows version 1), owl (not heard from)", pool.book.size
    assert named in run("administrator", "admin amend new.toml", 1) and pool.book.size == size
    assert agents_check(pool).verdict == "warning" and agents_check(pool).detail.endswith(named)
    pool.witness("birch")
    pool.join("owl")
    assert agents_check(pool).verdict == "ok"
    assert run("administrator", "admin amend new.toml")["not_upgraded"] == []


def test_a_flag_moves_it_anyway_with_a_warning(pool, cli, upgraded, run_old_agent):  # noqa: F811
    run_old_agent(pool, "birch")
    printed = cli("admin amend new.toml --despite-old-agents --home administrator --json")
    assert "Warning" in printed.err and "birch" in printed.err
    assert json.loads(printed.out)["not_upgraded"] == ["birch"] and pool.book.version == 2


def test_an_old_agent_works_until_the_move_and_is_then_refused(pool, run, upgraded, run_old_agent, refused):  # noqa: F811
    run("administrator", f"admin amend new.toml --from {MONDAY + DAY}")
    run_old_agent(pool, "birch")
    pool.open_first_day()
    with refused("old-agent"):
        run_old_agent(pool, "birch")
    assert agents_check(pool).detail.endswith("birch (its agent knows version 1)")
    pool.witness("birch")
    assert agents_check(pool).verdict == "ok"


def test_a_pool_founded_on_version_2_serves_reads_that_state_no_version(make_pool, run_old_agent):
    assert json.loads(run_old_agent(make_pool("version = 2\n"), "ash"))["rulebook"]["version"] == 2


def test_nobody_waits_for_a_revoked_key_or_a_member_that_has_left_and_settled(make_pool, run_old_agent):
    pool = make_pool(QUICK)
    pool.open_first_day()
    pool["birch"].send(Departure("birch", MONDAY, "sold"))
    for name in ("birch", "cedar"):
        run_old_agent(pool, name)
    pool["cedar"].send(Revocation("cedar", "stolen"))
    pool.run_until("04 12:00")
    assert pool.administrator.not_upgraded(2) == {"birch": 1}
    pool.run_until("07 00:00")
    assert pool.administrator.not_upgraded(2) == {}


def test_the_store_is_written_only_when_an_agents_version_changes(pool, run_old_agent):
    with closing(sqlite3.connect(pool.home.sqlite_file, isolation_level=None)) as store:
        store.executescript(
            "CREATE TABLE writes (party);"
            "CREATE TRIGGER counted AFTER INSERT ON ledger_agents BEGIN INSERT INTO writes VALUES (new.party); END"
        )
        pool.witness()
        for _ in range(3):
            run_old_agent(pool, "ash")
        assert store.execute("SELECT party FROM writes").fetchall() == [("ash",)]


def test_the_doctor_examines_a_store_of_the_first_schema_and_leaves_it_so(pool):
    with closing(sqlite3.connect(pool.home.sqlite_file)) as store:
        store.executescript(
            "DROP TABLE ledger_agents; DROP TABLE ledger_pulse; DROP TABLE ledger_annexes; "
            "UPDATE ledger_revision SET version_num = '0001'"
        )
    verdicts = {each.area: each.verdict for each in examine(pool.home, str, pool.clock)}
    assert (verdicts["store"], verdicts["agents"]) == ("ok", "skipped")
    pool.restart()
    assert pool.administrator.not_upgraded(2) == dict.fromkeys(MEMBERS)


def test_every_role_prints_the_rulebook_in_force_and_hears_of_a_later_one(pool, cli, run, upgraded):  # noqa: F811
    enrol_auditor(pool)
    run("administrator", f"admin amend new.toml --from {FRIDAY}")
    for line in (
        "admin rulebook --home administrator",
        "member rulebook --home ash",
        "audit rulebook --home owl",
    ):
        printed = cli(line)
        assert parse_rulebook(printed.out) == pool.rulebook
        assert f"Another rulebook is adopted from {FRIDAY}" in printed.err
        later = cli(f"{line} --day {FRIDAY + DAY}")
        assert (parse_rulebook(later.out), later.err) == (pool.book.rulebook_on(FRIDAY), "")
    assert "may be 2025-06-02 or later" in run("owl", "audit rulebook --day 2025-06-01", 2)
    Path("old.toml").write_text(ONE_PRODUCT)
    assert "Put `version = 2` on the file's first line" in run("administrator", "admin amend old.toml", 1)


def test_a_pool_moves_in_mid_week_with_its_history_balances_and_disputes(pool, cli, run, upgraded, refused):  # noqa: F811
    pool.open_first_day()
    pool.request("ash", 40)
    settle(pool, ash=400, birch=500, cedar=500)
    case = dispute(pool, "ash", Compensation("birch", 10_000))
    balances, history = pool.balances(), set(pool.book.archive.days["ash"])
    assert balances == {"ash": -2000, "birch": 1000, "cedar": 1000} and MONDAY in history

    motion = run("administrator", "admin amend new.toml")["entry"]
    moves = "It moves the pool from version 1 to version 2 of the rules"
    assert moves in Visitor(pool, "ash").open("").text
    assert moves in cli(f"member approve {motion} --home ash").err
    with refused("needs-version-2"):
        send_telemetry(pool, "05 00:15", "05 00:15", ash=420)
    run("birch", f"member approve {motion}")
    send_telemetry(pool, "05 00:15", "05 00:15", ash=420)
    assert [pool.book.rulebook_on(day).version for day in (FRIDAY - DAY, FRIDAY)] == [1, 2]
    assert (pool.balances(), list(pool.book.disputes)) == (balances, [case])
    assert set(pool.book.archive.days["ash"]) >= history

    for name in MEMBERS:
        pool.forecast(name, day=FRIDAY)
    send_telemetry(pool, "05 22:30", "06 00:30", ash=420, birch=500, cedar=500)
    assert pool.computed(Dispatch, FRIDAY - DAY) == []
    first = pool.computed(Dispatch, FRIDAY)[0]
    assert (first.start, first.outlooks["ash"].state) == (at("06 00:00"), "fresh")
    assert first.interchange_kw("ash") >= 12_000
    pool.restart()
    uphold(pool, case)
    pool.run_until("07 01:00")
    for name, mw in zip(MEMBERS, (420, 500, 500), strict=True):
        # The first blocks rest on the eve's telemetry, which is held against the eve's meter.
        pool.actuals(name, mw, FRIDAY - DAY)
        pool.actuals(name, mw, FRIDAY)
    pool.run_until("11 01:00")

    (statement,) = pool.computed(Statement, "ash")
    imported_kw = sum(each.interchange_kw("ash") for each in pool.computed(Dispatch, FRIDAY))
    assert statement.items_cents == {
        "energy": pytest.approx(-200_000 - imported_kw / 4000 * 5000, abs=5),
        "compensation": 10_000,
    }
    assert run("ash", "member statement")["total"] == statement.total_cents / 100
    assert pool.findings() == []
