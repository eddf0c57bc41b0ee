"""Decisions and payments, as their users type them. Ash draws 40 MW for an hour, for 2,000.00."""

import pytest

from tests.pool.cli.people import ADMIN
from tests.pool.console.visiting import Visitor
from tests.rules.book.live import VERSION_2
from tests.rules.book.stories import settle

DAILY = 'settlement = { period = "day", dispute_days = 2 }\n'
DISPUTE = "dispute --day 2025-06-02 --reason wrong"
RECEIVED = "--statement 2025-06-02 --reference B-1 --amount"
OWED = {"ash": -2000, "birch": 1000, "cedar": 1000}


@pytest.fixture
def drawn(people):
    def make(rules=VERSION_2, until=None):
        run = people(rules + DAILY)
        run.pool.request("ash", 40)
        run.pool.run_until("02 11:00")
        if until:
            settle(run.pool, ash=400)
            run.pool.run_until(until)
        return run

    return make


def test_a_false_report_is_told_contested_charged_and_forgiven_and_each_decision_says_what_it_moves(drawn):
    run = drawn()
    accusation = "delivered --mw 0 --start 2025-06-02T10:00 --supplier birch"
    assert "you are charged if the report is struck" in run("ash", accusation)
    report = run.entry("ash", accusation)
    remedy = f"dispute --day 2025-06-02 --strike {report} --reason TEXT"
    for line in ("status", "dispatches"):
        assert f"by 2025-06-04 11:00 UTC, with `reservepool member {remedy}`" in run("birch", line)
    assert "reports in entry" not in run("cedar", "status")
    case = run.entry("birch", remedy)
    assert f"no money until dispute {case} is decided" in run("ash", "status")
    # 20 MWh at 100.00, of which the first is free.
    told = run(ADMIN, f"decide {case} --uphold --reason flowed")
    assert "When 2025-06-02 is settled" in told and "ash pays 1,900.00 USD" in told
    settle(run.pool, ash=400)
    assert run.pool.balances() == {"ash": -3900, "birch": 2900, "cedar": 1000}
    case = run.entry("ash", f"{DISPUTE} --waive false-report")
    decided = run.json(ADMIN, f"decide {case} --uphold --reason slip")
    assert decided["moves_cents"] == {"ash": 190_000, "birch": -190_000}
    assert run.pool.balances() == OWED
    assert run.pool.findings() == []


@pytest.mark.parametrize("rules", [VERSION_2, ""])
def test_a_dry_run_of_a_decision_changes_nothing_and_foretells_what_is_booked(drawn, rules):
    run = drawn(rules, "05 01:00")
    case = run.entry("ash", f"{DISPUTE} --amount 90 --against birch")
    line, size = f"decide {case} --uphold --amount 40 --reason partly", run.pool.book.size
    assert run.json(ADMIN, f"{line} --dry-run")["moves_cents"] == {"ash": 4000, "birch": -4000}
    assert (run.pool.book.size, list(run.pool.book.disputes), run.pool.balances()) == (size, [case], OWED)
    assert "birch pays 40.00 USD" in run(ADMIN, line)
    assert run.pool.balances() == OWED | {"ash": -1960, "birch": 960}
    assert run.pool.findings() == []


def test_a_dispute_without_a_claim_warns_its_author_and_its_judge(drawn):
    run = drawn(until="05 01:00")
    assert "Warning: this dispute makes no claim" in run("ash", DISPUTE)
    (case,) = run.pool.book.disputes
    assert "It moves NO MONEY, because" in run(ADMIN, f"decide {case} --uphold --reason so")


def test_an_award_that_was_not_claimed_waits_for_a_seconder_who_sees_who_pays_whom(drawn):
    run = drawn(until="05 01:00")
    case = run.entry("ash", DISPUTE)
    motion = run.entry(ADMIN, f"decide {case} --uphold --amount 5 --against birch --reason fair")
    assert run.pool.balances() == OWED
    told = run("cedar", f"approve {motion}")
    assert f"It UPHOLDS dispute {case}, by ash about 2025-06-02" in told and "birch pays ash 5.00 USD" in told
    assert run.pool.balances() == OWED | {"ash": -1995, "birch": 995}


@pytest.mark.parametrize(
    ("rules", "claim", "award", "status", "told"),
    [
        (VERSION_2, "", "--amount 5", 1, "name who pays with --against"),
        (VERSION_2, "", "--against birch", 2, "--against goes with"),
        (VERSION_2, "", "--amount 5 --against elm", 1, "not from 'elm'"),
        (VERSION_2, "--amount 9 --against birch", "--amount 0", 2, "give --reject"),
        (VERSION_2, "--amount 9 --against birch", "--amount 10", 1, "claims 9.00, and no more"),
        (
            "",
            "",
            "--amount 5 --against birch",
            1,
            "member dispute --day 2025-06-02 --amount 5.00 --against birch",
        ),
    ],
)
def test_an_award_that_cannot_be_made_says_why(drawn, rules, claim, award, status, told):
    run = drawn(rules)
    case = run.entry("ash", f"{DISPUTE} {claim}")
    assert told in run(ADMIN, f"decide {case} --uphold {award} --reason so", status)


def test_an_overpayment_is_recorded_only_when_meant_and_is_then_paid_back(drawn):
    run = drawn(until="08 00:00")
    assert "give --overpaid" in run(ADMIN, f"received ash {RECEIVED} 2500", status=1)
    assert "OVERPAID, so ash is owed 500.00 back" in run(ADMIN, f"received ash {RECEIVED} 2500 --overpaid")
    assert "500.00 is to come" in run("ash", "status")
    assert "paid in full" in run("ash", "received --statement 2025-06-02 --reference back --amount 500")
    assert "OVERPAID, so birch owes 1.00 back" in run("birch", f"received {RECEIVED} 1001 --overpaid")
    assert run.pool.findings() == []


@pytest.mark.parametrize("holder", ["ash", "elm"])
def test_a_payment_without_a_final_statement_is_refused_whatever_is_given(drawn, holder):
    run = drawn(until="05 01:00")
    assert "has no unpaid final statement" in run(ADMIN, f"received {holder} {RECEIVED} 5", status=1)
    assert "has no final statement" in run(ADMIN, f"received {holder} {RECEIVED} 5 --overpaid", status=1)


@pytest.mark.parametrize(
    ("payee", "other", "line", "left", "paid_in"),
    [
        (ADMIN, "ash", "received ash", "ash owes 2,000.00", ["−10.00", "10.00"]),
        ("birch", ADMIN, "received", "birch is owed 1,000.00", ["10.00", "−10.00"]),
    ],
)
def test_its_payee_reverses_a_payment_once_and_can_then_record_it_again(
    drawn, payee, other, line, left, paid_in
):
    run = drawn(until="08 00:00")
    payment = run.entry(payee, f"{line} {RECEIVED} 10")
    assert f"received it, here {payee}" in run(other, f"reverse-payment {payment}", status=1)
    assert left in run(payee, f"reverse-payment {payment}")
    assert run.pool.balances() == OWED
    assert [row[-1] for row in Visitor(run.pool).open("settlement").table("Payments")] == paid_in
    assert "reversed already" in run(payee, f"reverse-payment {payment}", status=1)
    assert run.entry(payee, f"{line} {RECEIVED} 10") > payment
    assert run.pool.findings() == []


def test_version_1_neither_reverses_nor_overpays(drawn):
    run = drawn("", "08 00:00")
    assert "pay the rest back outside" in run(ADMIN, f"received ash {RECEIVED} 2500 --overpaid", status=1)
    payment = run.entry(ADMIN, f"received ash {RECEIVED} 10")
    assert "version 2" in run(ADMIN, f"reverse-payment {payment}", status=1)
