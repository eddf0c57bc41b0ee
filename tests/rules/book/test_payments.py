import pytest
from msgspec.structs import replace

from rules.messages.money import Payment
from tests.harness import MONDAY
from tests.rules.book.live import VERSION_2, tell
from tests.rules.book.stories import settle

# Ash owes 2,000.00, and birch is owed 1,000.00.
PAID_IN = Payment("ash", MONDAY, False, 200_000, "A1")


@pytest.fixture
def stated(make_pool):
    def make(rules=VERSION_2):
        pool = make_pool(rules + 'settlement = { period = "day", dispute_days = 1 }\n')
        pool.open_first_day()
        pool.request("ash", 40)
        settle(pool, ash=400)
        pool.run_until("06 00:00")
        return pool

    return make


def unpaid_cents(pool, name="ash"):
    return {day: debt.amount_cents for day, debt in pool.book.accounts[name].unpaid.items()}


def test_an_overpayment_leaves_the_statement_owing_the_other_way_until_it_is_refunded(stated):
    pool = stated()
    pool.administrator.send(replace(PAID_IN, amount_cents=250_000))
    assert unpaid_cents(pool) == {MONDAY: 50_000}
    pool["ash"].send(Payment("ash", MONDAY, True, 50_000, "refund"))
    assert unpaid_cents(pool) == {}
    assert pool.balances() == {"birch": 1000, "cedar": 1000, "clearing": -2000}
    assert pool.findings() == []


def test_a_statement_that_is_paid_twice_is_recorded_twice(stated):
    pool = stated()
    for reference in ("A1", "A2"):
        pool.administrator.send(replace(PAID_IN, reference=reference))
    assert unpaid_cents(pool) == {MONDAY: 200_000}


def test_only_the_payee_reverses_a_payment_whole_and_once_and_may_then_use_its_reference(stated, refused):
    pool = stated()
    before = pool.balances()
    reversal = replace(PAID_IN, reverses=pool.administrator.send(PAID_IN))
    with refused("wrong-role"):
        tell(pool, "ash", reversal)
    with refused("bad-amount", "reverse all of it"):
        pool.administrator.send(replace(reversal, amount_cents=1))
    pool.administrator.send(reversal)
    assert (pool.balances(), unpaid_cents(pool)) == (before, {MONDAY: -200_000})
    with refused("no-payment"):
        pool.administrator.send(reversal)
    pool.administrator.send(replace(PAID_IN, amount_cents=20_000))
    assert unpaid_cents(pool) == {MONDAY: -180_000}
    assert pool.findings() == []


def test_a_payment_made_under_version_1_cannot_be_reversed_there(stated, refused):
    pool = stated("")
    with refused("needs-version-2"):
        pool.administrator.send(replace(PAID_IN, reverses=pool.administrator.send(PAID_IN)))
