"""Votes and roll calls, as their users type them."""

from pathlib import Path

import pytest

from rules.calendar import DAY
from rules.messages.governance import Adoption
from tests.harness import ONE_PRODUCT
from tests.pool.cli.people import ADMIN
from tests.pool.console.visiting import Visitor
from tests.rules.book.live import VERSION_2


@pytest.fixture
def run(people):
    return people()


def amendment(change, day):
    Path("new.toml").write_text(f"{VERSION_2}{change}\n{ONE_PRODUCT}")
    return f"amend new.toml --from {day}"


def carry(run, motion):
    run("ash", f"approve {motion}")
    assert "It is carried" in run("birch", f"approve {motion}")


def test_proposer_voters_and_console_all_see_the_carried_amendment_that_a_motion_would_undo(run):
    carry(run, run.entry(ADMIN, amendment("price.per_mwh = 80", "2025-07-01")))
    fee = amendment("fee.per_day = 5", "2025-06-10")
    tried = run(ADMIN, f"{fee} --dry-run")
    assert run.pool.book.motions == {}
    motion = run.entry(ADMIN, fee)
    shown = (run("cedar", "motions"), run(ADMIN, "status"), Visitor(run.pool).open("").text)
    for text in (tried, *shown, run("cedar", f"approve {motion}")):
        assert "fee.per_day = 5, in place of 0" in text
        assert "It CANCELS the amendment carried for 2025-07-01, and so loses:" in text
        assert "price.per_mwh = 80, which will be 50" in text


def test_voters_are_told_that_one_amendment_clears_the_approvals_of_another(run):
    price = run.entry(ADMIN, amendment("price.per_mwh = 80", "2025-07-01"))
    fee = run.entry(ADMIN, amendment("fee.per_day = 5", "2025-06-10"))
    run("cedar", f"approve {price}")
    assert f"It clears the approvals of motion {price}" in run("ash", "motions")
    carry(run, fee)
    assert f"YOUR VOTE is awaited on {price}" in run("cedar", "status")
    assert "fee.per_day = 0, in place of 5" in run("cedar", "motions")


def test_a_vote_can_be_changed_and_a_motion_falls_once_it_cannot_carry(run):
    motion = run.entry(ADMIN, amendment("fee.per_day = 5", "2025-06-10"))
    against = f"object {motion} --reason dear"
    for _ in range(2):
        assert "1 of 2 approvals" in run("ash", f"approve {motion}")
        assert "0 of 2 approvals, 1 against (ash)" in run("ash", against)
    assert "already voted against" in run("ash", against, status=1)
    assert "YOUR VOTE" not in run("ash", "status")
    assert "The motion has fallen" in run("birch", against)
    assert run("cedar", "motions") == "No motion or dispute is open.\n"
    assert run.pool.findings() == []


def test_only_its_proposer_withdraws_a_motion_or_a_roll_call(run):
    motion, call = (
        run.entry(ADMIN, "remove cedar --reason gone"),
        run.entry("ash", "roll-call cedar --reason gone"),
    )
    assert "only administrator" in run("ash", f"withdraw-motion {motion}", status=1)
    assert "only ash" in run(ADMIN, f"withdraw-motion {call}", status=1)
    run(ADMIN, f"withdraw-motion {motion}")
    run("ash", f"withdraw-motion {call}")
    assert run("birch", "motions") == "No motion or dispute is open.\n"


@pytest.mark.parametrize("objector", ["birch", "cedar"])
def test_the_member_called_or_any_other_ends_a_roll_call_which_can_be_called_again(run, objector):
    call = run.entry("ash", "roll-call cedar --reason silent")
    assert run.entry("ash", "roll-call cedar --reason silent") == call
    assert "ROLL CALL on YOU" in run("cedar", "status")
    assert "The roll call is over" in run(objector, f"object {call} --reason here")
    assert "ROLL CALL" not in run(ADMIN, "status")
    assert run.entry("ash", "roll-call cedar --reason silent") > call


def test_the_one_member_present_is_told_when_its_vote_has_become_enough(run):
    pool = run.pool
    run(ADMIN, "roll-call birch --reason silent")
    pool.run_until(pool.clock() + 10 * DAY)
    motion = run.entry(ADMIN, "remove cedar --reason gone")
    run("ash", f"approve {motion}")
    assert "YOUR VOTE" not in run("ash", "status")
    pool.run_until(pool.clock() + 20 * DAY)
    status = run("ash", "status")
    assert "birch is ABSENT" in status and f"YOUR VOTE is awaited on {motion}" in status
    assert "1 of 1 approvals, so it carries once a voter runs `member approve` again" in run("ash", "motions")
    assert "It is carried" in run("ash", f"approve {motion}")


@pytest.mark.parametrize(
    ("rules", "follows"), [(VERSION_2, "left out of every dispatch"), ("", "STILL DISPATCHED AND CHARGED")]
)
def test_everyone_who_has_a_hand_in_a_revocation_is_told_what_follows(people, rules, follows):
    run = people(rules)
    assert follows in run(ADMIN, "revoke cedar --reason stolen")
    assert follows in run("ash", "motions")
    assert follows in run("birch", "revoke-key --reason stolen")
    assert follows in run("ash", "status")


def test_a_revocation_follows_version_1_until_the_first_day_of_version_2(people, make_pool):
    run, later = people(""), make_pool(VERSION_2).rulebook
    pool = run.pool
    pool.carry(Adoption(pool.first_day + 2 * DAY, later), "ash", "birch")
    run("cedar", "revoke-key --reason stolen")
    pool.run_until("03 23:00")
    assert "STILL DISPATCHED" in run("ash", "status")
    pool.run_until("04 00:00")
    assert "left out of every dispatch" in run("ash", "status")


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("ash", "object {} --reason no"),
        (ADMIN, "withdraw-motion {}"),
        ("ash", "roll-call cedar --reason gone"),
    ],
)
def test_a_pool_on_version_1_says_what_it_lacks(people, name, line):
    run = people("")
    motion = run.entry(ADMIN, "remove cedar --reason gone")
    assert "needs-version-2" in run(name, line.format(motion), status=1)
