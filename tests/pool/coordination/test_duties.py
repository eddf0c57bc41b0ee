"""A task that the software cannot do is set aside, and stops nothing else."""

import pytest

from rules.book import dispatching, gate, settling
from rules.calendar import DAY, HOUR
from rules.messages.computed import Adjustment, Allocation, Dispatch, Settlement, Statement
from tests.harness import MONDAY
from tests.rules.book.live import VERSION_2
from tests.rules.book.stories import settle

PAID = {"ash": -2000, "birch": 1000, "cedar": 1000}


@pytest.fixture
def pool(make_pool):
    pool = make_pool(VERSION_2)
    pool.open_first_day()
    pool.request("ash", 40)
    return pool


def failing(patch, module, name, when):
    real = getattr(module, name)

    def faulty(*arguments, **options):
        if when(*arguments, **options):
            raise ZeroDivisionError("a planted fault")
        return real(*arguments, **options)

    patch.setattr(module, name, faulty)


def test_a_settlement_that_fails_holds_up_no_gate_or_message_and_is_made_once_the_fault_is_mended(pool):
    with pytest.MonkeyPatch.context() as patch:
        failing(patch, settling, "assess", lambda book, day: day == MONDAY)
        settle(pool, ash=400)
        pool.request("birch", 10, "05 10:00")
        pool.run_until("06 13:00")
    (setback,) = pool.book.setbacks.values()
    assert "a planted fault" in setback.reason
    assert pool.book.last_allocated == MONDAY + 5 * DAY
    assert [each.day for each in pool.computed(Settlement)] == [MONDAY + DAY]
    assert len(pool.computed(Dispatch)) == 8
    pool.run_until(setback.retry)
    assert setback.retry <= setback.time + 24 * HOUR
    assert pool.book.setbacks == {}
    assert pool.balances() == PAID
    assert pool.findings() == []


def test_a_dispatch_that_fails_is_given_up_and_the_next_is_made(pool):
    with pytest.MonkeyPatch.context() as patch:
        failing(patch, dispatching, "clear_block", lambda book, start, *_: start.minute == 15)
        settle(pool, ash=400)
    assert [each.start.minute for each in pool.computed(Dispatch)] == [0, 30, 45]
    assert pool.balances() == {name: amount * 3 / 4 for name, amount in PAID.items()}
    assert pool.findings() == []


def test_a_day_that_cannot_be_sized_is_allocated_at_once_with_everyone_holding_its_own(pool):
    with pytest.MonkeyPatch.context() as patch:
        failing(patch, gate, "size_day", lambda _, day, *__, unsized, **___: day > MONDAY and not unsized)
        pool.run_until("02 12:00")
    product = pool.computed(Allocation, MONDAY + DAY)[0].products[0]
    assert product.requirement_kw == product.standalone_kw
    pool.run_until("03 12:00")
    assert pool.computed(Allocation, MONDAY + 2 * DAY)[0].products[0].entitlement_kw["ash"][0] == 40_000
    assert pool.findings() == []


def test_a_settlement_too_large_for_one_entry_goes_on_in_adjustments(pool, monkeypatch):
    monkeypatch.setattr(settling, "FULL_BYTES", 300)
    settle(pool, ash=400)
    assert len(pool.computed(Settlement)[0].transactions) < 4
    assert pool.computed(Adjustment)
    assert pool.balances() == PAID
    assert pool.findings() == []


def test_a_settlement_made_after_its_statement_was_due_brings_that_statement_at_once(make_pool):
    pool = make_pool(VERSION_2 + 'settlement.period = "day"\n')
    with pytest.MonkeyPatch.context() as patch:
        failing(patch, settling, "assess", lambda book, day: day == MONDAY)
        pool.run_until("05 00:30")
    pool.run_until("05 01:00")
    assert {each.first_day for each in pool.computed(Statement)} == {MONDAY}
    assert pool.book.outages == []
    assert pool.findings() == []
