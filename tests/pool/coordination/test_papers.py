"""Invoices, on a pool with daily statements. Monday's is final on the 6th, and Tuesday's on the 7th."""

from datetime import date

from msgspec.structs import replace

from ledger.schema import ANNEXES, SNAPSHOT
from participants.agent.statement_csv import lines_csv
from participants.agent.statement_text import alerts
from pool.coordination import annexes
from pool.coordination.papers import Office
from pool.reports.statement import statements_page
from rules.calendar import DAY, MINUTE
from rules.messages.governance import Adoption
from rules.messages.money import Details, Dispute, Payment
from tests.harness import MONDAY, at
from tests.pool.console.stories import QUICK
from tests.pool.console.visiting import words
from tests.rules.book.live import VERSION_2

TUESDAY = MONDAY + DAY
CLEARING = Details("Valley Pool Ltd", ("2 High Street", "York"), "GB 1", bank="Big Bank", account="111")


def two_days(pool):
    """Ash draws 40 MW for an hour on each, and sends no readings: 2,000.00 for energy and 3,900.00 for leaning."""
    pool.open_first_day()
    pool.request("ash", 40)
    pool.run_until("02 13:00")
    pool.request("ash", 40, "03 10:00")
    return pool


def draw(pool, name, day=MONDAY):
    return Office(pool.coordinator).draw(name, day)


def printed(pool, name, day=MONDAY):
    statement = draw(pool, name, day)
    return statements_page([statement], "UTC"), lines_csv([statement])


def test_an_issued_invoice_never_changes(make_pool):
    pool = two_days(make_pool(VERSION_2 + QUICK + "payment_days = 3\n"))
    pool.administrator.send(CLEARING)
    signed = pool["birch"].send(Details("Birch Power", account="222")).index
    pool.run_until("06 09:00")
    issued = printed(pool, "ash"), printed(pool, "birch")
    assert "Payee Valley Pool Ltd Bank Big Bank Account 111" in words(issued[0][0])
    assert f"Due 2025-06-09 Payee Birch Power Account 222 (signed by birch in entry {signed})" in words(
        issued[1][0]
    )

    pool.administrator.send(replace(CLEARING, account="999"))
    pool["birch"].send(Details("Birch and Partners", account="222"))
    pool.administrator.send(Payment("ash", MONDAY, False, 100_000, "B-1"))
    terms = replace(pool.rulebook.settlement, payment_days=30)
    pool.carry(
        Adoption(date(2025, 6, 8), replace(pool.rulebook, name="Other", settlement=terms)), "ash", "birch"
    )
    pool.actuals("ash", 400)
    pool.run_until("14 00:00")
    assert MONDAY not in pool.book.days
    assert (printed(pool, "ash"), printed(pool, "birch")) == issued
    assert "administrator has signed another account" in next(alerts(draw(pool, "ash")))
    # Only a change of account is pointed out, and only on the next statement.
    assert ["account is new" in printed(pool, name, TUESDAY)[0] for name in ("ash", "birch")] == [True, False]

    # As after an upgrade or a restore: from memory at first, and from the store after a snapshot.
    with pool.coordinator.store.writing() as writer:
        writer._run(ANNEXES.delete())
        writer._run(SNAPSHOT.delete())
    for _ in range(2):
        pool.restart()
        assert (printed(pool, "ash"), printed(pool, "birch")) == issued
        pool.coordinator.save_snapshot()
    assert pool.findings() == []


def test_numbers_run_on_and_the_balance_is_brought_forward(make_pool):
    pool = two_days(make_pool(QUICK))
    pool.run_until("06 09:00")
    pool.administrator.send(Payment("ash", MONDAY, False, 100_000, "B-1"))
    pool.run_until("07 09:00")
    pool.administrator.send(Payment("ash", MONDAY, False, 50_000, "B-2"))
    pool.run_until("21 00:00")
    first, second, third = (draw(pool, "ash", MONDAY + days * DAY).invoice for days in range(3))
    series = first.number.split("-")[1]
    assert [each.number for each in (first, second, third, draw(pool, "birch").invoice)] == [
        *(f"INV-{series}-001-000{serial}" for serial in (1, 2, 3)),
        f"CRN-{series}-002-0001",
    ]
    assert [
        (
            each.previous_balance,
            [paid.amount for paid in each.payments_since],
            each.brought_forward,
            each.carried_forward,
        )
        for each in (first, second, third)
    ] == [(0, [], 0, -5900), (-5900, [1000], -4900, -10_800), (-10_800, [500], -10_300, -10_300)]
    # Tuesday's is due today, and so not overdue.
    assert [(each.number, each.unpaid, each.days_overdue) for each in draw(pool, "ash").overdue] == [
        (first.number, -4400, 1)
    ]
    assert "Due 2025-06-20, unless the pool's agreement sets another term" in words(printed(pool, "ash")[0])


def test_the_deadlines_named_are_those_that_the_pool_holds_to(make_pool, refused):
    """A late reading for Monday goes on Friday's statement, but must be disputed before that is final."""
    pool = two_days(make_pool(QUICK.replace("revision_days = 4", "revision_days = 9")))
    pool.run_until("06 09:00")
    pool.actuals("ash", 400)
    pool.run_until("08 08:59")
    statement = draw(pool, "ash", date(2025, 6, 6))
    assert (statement.status, statement.dispute_by) == ("provisional", at("10 00:00"))
    assert statement.other_deadlines == {MONDAY: at("08 09:00")}
    assert [(each.heading, each.is_earlier, each.amount) for each in statement.subtotals] == [
        ("Leaning charges", True, 3900)
    ]
    for day, deadline in ((MONDAY, "08 09:00"), (statement.first_day, "10 00:00")):
        pool.run_until(at(deadline) - MINUTE)
        pool["ash"].send(Dispute(day, "in time"))
        pool.run_until(deadline)
        with refused("disputes-closed"):
            pool["ash"].send(Dispute(day, "too late"))


def test_under_version_2_an_adjustment_is_open_to_dispute_until_its_statement_is_final(make_pool, refused):
    """A late reading for Monday goes on Saturday's statement, which is issued on the 9th."""
    pool = two_days(make_pool(VERSION_2 + QUICK.replace("revision_days = 4", "revision_days = 9")))
    pool.run_until("06 09:00")
    pool.actuals("ash", 400)
    pool.run_until("08 09:00")
    assert draw(pool, "ash", date(2025, 6, 7)).other_deadlines == {MONDAY: at("11 00:00")}
    # The statement is a little late, and so is its deadline.
    pool.run_until("08 23:59")
    pool.clock.time = at("09 00:00:20")
    pool.coordinator.tick()
    statement = draw(pool, "ash", date(2025, 6, 7))
    assert (statement.dispute_by, statement.other_deadlines) == (at("11 00:00:20"), {})
    pool.run_until("11 00:00:19")
    pool["ash"].send(Dispute(MONDAY, "in time"))
    pool.run_until("11 00:00:20")
    with refused("disputes-closed"):
        pool["ash"].send(Dispute(MONDAY, "too late"))


def test_a_fault_in_a_working_holds_up_no_settlement(pool, monkeypatch):
    monkeypatch.setattr(annexes, "workings_of", None)
    two_days(pool).run_until("05 00:00")
    statement = draw(pool, "ash")
    assert statement.total == -5900
    assert "no working of this amount" in statement.lines[0].working[0]


def test_details_need_version_2_and_hide_nothing(make_pool, refused):
    with refused("needs-version-2"):
        make_pool()["ash"].send(CLEARING)
    pool = make_pool(VERSION_2)
    for hidden in ("1\n2", "1\u202e2"):
        with refused("bad-details"):
            pool["ash"].send(Details(account=hidden))
