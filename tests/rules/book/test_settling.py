from decimal import Decimal

from participants.agent.statements import explain_statement
from rules.messages.computed import Statement
from rules.settlement.transactions import energy
from tests.harness import MONDAY, at


def test_a_borrower_pays_its_suppliers_the_common_price(pool):
    pool.open_first_day()
    pool.request("ash", 30)
    pool.run_until("03 01:00")
    pool.actuals("ash", 410)
    pool.run_until("22 00:00")
    # 30 MW for an hour at 50.00.
    assert pool.balances() == {"ash": -1500, "birch": 750, "cedar": 750}
    statements = [each for each in pool.computed(Statement, "ash") if each.first_day == MONDAY]
    assert [(each.status, each.total_cents) for each in statements] == [
        ("provisional", -150_000),
        ("final", -150_000),
    ]
    explained = explain_statement(pool["ash"], pool.rulebook, MONDAY, None)
    assert [(line.energy_mwh, line.price, line.amount) for line in explained.lines] == [
        (Decimal("-7.5"), 50, -375)
    ] * 4
    assert pool.findings() == []


def test_a_hundred_split_three_ways_loses_no_cent():
    transaction = energy(
        at("02 10:00"),
        "up",
        [],
        10_000,
        received_kw={"a": 4002},
        supplied_kw={"d": 1334, "c": 1334, "b": 1334},
    )
    assert transaction.postings_cents == {"a": -10_005, "b": 3335, "c": 3335, "d": 3335}
    transaction = energy(
        at("02 10:00"),
        "up",
        [],
        13_333,
        received_kw={"a": 3000},
        supplied_kw={"d": 1000, "c": 1000, "b": 1000},
    )
    assert transaction.postings_cents == {"a": -10_000, "b": 3334, "c": 3333, "d": 3333}


def test_money_follows_energy_downward_and_at_a_negative_price():
    def requester_cents(direction, price_cents):
        flowed = energy(
            at("02 10:00"), direction, [], price_cents, received_kw={"a": 4000}, supplied_kw={"b": 4000}
        )
        return flowed.postings_cents["a"]

    assert [requester_cents(way, price) for way in ("up", "down") for price in (5000, -5000)] == [
        -5000,
        5000,
        5000,
        -5000,
    ]
