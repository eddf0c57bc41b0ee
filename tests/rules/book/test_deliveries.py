"""A recipient's delivery report waits for its supplier's answer, and a false one costs its author."""

import pytest

from rules.calendar import MINUTE
from rules.messages.money import Decision, Strike, Waiver
from tests.harness import at
from tests.rules.book.live import VERSION_2
from tests.rules.book.stories import booked, dispute, report, uphold

AS_DISPATCHED = {"ash": -2000, "birch": 1000, "cedar": 1000}
# Birch's 20 MWh are not paid for, and all but the free one are charged at 100.00.
AS_REPORTED = {"ash": 900, "birch": -1900, "cedar": 1000}


@pytest.fixture
def supplied(make_pool):
    """Birch and cedar have each sent ash 20 MWh, and reports close in a minute."""

    def make(metered_mw=400):
        pool = make_pool(VERSION_2)
        pool.open_first_day()
        pool.request("ash", 40)
        pool.run_until("03 01:00")
        pool.actuals("ash", metered_mw)
        pool.run_until(at("05 00:00") - MINUTE)
        return pool

    return make


def test_a_report_at_the_last_minute_moves_nothing_until_its_supplier_has_had_two_days(supplied):
    pool = supplied()
    report(pool, "ash", "birch", 0)
    pool.run_until("06 23:59")
    assert pool.balances() == AS_DISPATCHED
    pool.run_until("07 00:00")
    assert pool.balances() == AS_REPORTED
    assert pool.findings() == []


def test_a_suppliers_word_against_itself_counts_at_once(supplied):
    pool = supplied()
    report(pool, "birch", "birch", 0)
    pool.run_until("05 00:00")
    assert pool.balances() == AS_REPORTED


def test_a_contested_report_waits_for_the_decision_and_counts_if_the_dispute_is_rejected(supplied):
    pool = supplied()
    case = dispute(pool, "birch", Strike(report(pool, "ash", "birch", 0)))
    pool.run_until("09 00:00")
    assert pool.balances() == AS_DISPATCHED
    pool.administrator.send(Decision(case, False, "the tie's meter shows nothing"))
    assert pool.balances() == AS_REPORTED
    assert pool.findings() == []


@pytest.mark.parametrize("answered", ["05 12:00", "08 12:00"], ids=["in time", "after it counted"])
def test_a_struck_report_costs_its_author_what_it_would_have_cost_the_supplier(supplied, answered):
    pool = supplied()
    entry = report(pool, "ash", "birch", 0)
    pool.run_until(answered)
    uphold(pool, dispute(pool, "birch", Strike(entry)))
    assert booked(pool, "false-report") == {"ash": -1900, "birch": 1900}
    assert booked(pool, "non-delivery") == {}
    # An honest slip can be forgiven.
    uphold(pool, dispute(pool, "ash", Waiver("false-report")))
    assert pool.balances() == AS_DISPATCHED
    assert pool.findings() == []


def test_a_member_with_no_need_collects_no_charge_even_if_nobody_answers(supplied):
    pool = supplied(metered_mw=500)
    for supplier in ("birch", "cedar"):
        report(pool, "ash", supplier, 0)
    pool.run_until("08 00:00")
    assert pool.balances() == {}
    assert pool.findings() == []
