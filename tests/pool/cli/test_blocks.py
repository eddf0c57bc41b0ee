import pytest

from pool.api import direct
from rules.messages.governance import AuditorEnrolment
from tests.harness import at

CUT = "cut --export-limit-mw 0 --reason Storm --start 10:00"


@pytest.mark.parametrize("rules", ["", "version = 2\n"])
def test_withdraw_takes_all_that_is_open_and_says_what_it_could_not(people, rules):
    run = people(rules)
    run.pool.run_until("02 09:00")
    assert "no request to withdraw" in run("ash", "withdraw", status=1)
    run("ash", "request --mw 30 --start 10:00 --blocks 8")
    run("ash", "request --mw 10 --start 15:00")
    run.pool.run_until("02 09:56")
    assert "Still open: request for 10 MW up from 2025-06-02 15:00" in run(
        "ash", "withdraw --start 13:00 --blocks 2", status=1
    )
    part = run.json("ash", "withdraw --start 15:30")
    assert (part["blocks"], [each["end"][11:16] for each in part["left"]]) == (2, ["12:00", "15:30"])
    told = run("ash", "withdraw")
    assert "Withdrew the request for 30 MW up from 2025-06-02 10:30 UTC to 2025-06-02 12:00 UTC" in told
    assert "NOT WITHDRAWN, since its cut-off has passed: request for 30 MW up from 2025-06-02 10:00" in told
    size = run.pool.book.size
    assert "NOT WITHDRAWN" in run("ash", "withdraw", status=1)
    assert run.pool.book.size == size
    run.pool.run_until("02 17:00")
    assert [each["time"][11:16] for each in run.json("ash", "dispatches")["dispatches"]] == ["10:00", "10:15"]


def test_status_and_dispatches_show_what_stands(people):
    run = people()
    run.pool.run_until("02 09:00")
    assert "no request, notice or cut" in run("ash", "status")
    for line in (
        "request --mw 30 --start 10:00",
        "own-use --mw 5 --start 12:00",
        "decline --start 13:00",
        CUT,
    ):
        run("ash", line)
    run("ash", "cut --import-limit-mw 7.5 --reason Works --start 2025-06-05T08:00")
    run("birch", "request --mw 1 --start 18:00")
    run.pool.run_until("02 10:20")
    for command in ("status", "dispatches"):
        told = run("ash", command)
        assert (
            "30 MW up from 2025-06-02 10:15 UTC to 2025-06-02 11:00 UTC; open from 2025-06-02 10:45" in told
        )
        assert "import limit cut to 7.5 MW from 2025-06-05 08:00 UTC to 2025-06-05 09:00 UTC (Works)" in told
        kinds = [each["kind"] for each in run.json("ash", command)["declarations"]]
        assert kinds == ["request", "limit-cut", "own-use", "decline", "limit-cut"]
    assert len(run.json("ash", "dispatches --day 2025-06-05")["declarations"]) == 1


def test_a_time_of_day_is_the_next_for_blocks_ahead_and_the_last_for_a_report(people):
    run = people()
    run.pool.run_until("01 22:00")
    assert "taken as 2025-06-02 05:00 UTC, which is not today" in run("ash", "request --mw 30 --start 5:00")
    run.pool.run_until("02 04:50")
    assert "closed at its cut-off" in run("ash", "request --mw 20 --start 05:00", status=1)
    run.pool.run_until("03 01:00")
    assert run.json("birch", "delivered --mw 1 --start 05:00")["start"] == "2025-06-02T05:00:00Z"


def test_a_cut_after_the_gate_warns_of_its_cost_before_it_is_sent(people):
    run = people()
    run.pool.request("ash", 40)
    run.pool.run_until("02 09:00")
    size = run.pool.book.size
    told = run("birch", f"{CUT} --dry-run")
    assert "1,900.00 USD on 19.0 MWh as things stand, and up to 3,900.00 USD" in told
    assert "nothing was sent" in run("birch", f"{CUT} --strict", status=1)
    assert run.pool.book.size == size
    assert "Warning" not in run(
        "birch", "cut --export-limit-mw 0 --reason Works --start 2025-06-03T10:00 --strict"
    )
    assert run("birch", CUT).startswith("Warning: The gate has closed")
    assert "REPLACES what stands: export limit cut to 0 MW" in run(
        "birch", "cut --import-limit-mw 5 --reason Works --start 10:00 --dry-run"
    )
    assert "Warning" not in run("birch", "cut --undo --reason Mended --start 10:00")


def test_a_members_command_in_another_partys_home_says_whose_it_is(people, cli):
    run = people()
    run.pool.administrator.send(AuditorEnrolment("eve", run.pool.identity("eve").key))
    run.pool.join("eve")
    assert "`reservepool member status`" in cli(f"admin status --home {run.pool['ash'].home.folder}", 2).err
    for line in ("status", "dispatches", "allocation", "withdraw", "statement", "terms", "request --mw 1"):
        assert "`reservepool admin status`" in cli(f"member {line} --home {run.pool.home.folder}", 2).err
        assert "eve is an auditor" in run("eve", line, status=1), line


def test_the_commands_work_against_a_daemon_of_the_first_release(people, monkeypatch):
    run = people("")
    monkeypatch.delitem(direct._ROUTES, ("GET", "/v1/position"))
    monkeypatch.delitem(direct._ROUTES, ("POST", "/v1/preview"))
    run.pool.request("ash", 30)
    run.pool.run_until("02 09:00")
    assert "no request, notice or cut" not in run("ash", "status")
    assert "cannot tell what a cut" in run("ash", CUT)
    run("ash", "withdraw --start 10:00")
    assert not run.pool.book.days[at("02 10:00").date()].blocks[at("02 10:00")].requests
