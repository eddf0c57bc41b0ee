import pytest
from msgspec.structs import replace

from rules.messages.computed import Adjustment, Statement
from rules.messages.governance import Approval, Enrolment
from rules.messages.money import Compensation, Decision, Payment, Strike, Waiver
from tests.harness import MONDAY, WIND_ONLY, at
from tests.rules.book.stories import TEN, booked, cut, dispute, report, settle, uphold

# Monday's statement is provisional on the 4th and final on the 6th.
QUICK = '[settlement]\nperiod = "day"\nmetering_days = 1\ndispute_days = 2\nrevision_days = 4\n'


@pytest.fixture
def borrowed(make_pool):
    """Ash has asked for 40 MWh, of which birch and cedar are to supply 20 each."""
    pool = make_pool(QUICK)
    pool.open_first_day()
    pool.request("ash", 40)
    return pool


def statements(pool, name):
    return [
        (each.first_day.day, each.status, each.total_cents / 100)
        for each in pool.computed(Statement, name)
        if each.total_cents
    ]


def test_a_supplier_that_fails_pays_the_member_it_left_short(borrowed, refused):
    borrowed.run_until("02 10:59")
    with refused("not-yet-metered", "10:45"):
        report(borrowed, "birch", "birch", 5)
    borrowed.run_until("02 11:00")
    with refused("not-dispatched"):
        report(borrowed, "cedar", "birch", 0)
    report(borrowed, "birch", "birch", 1)
    report(borrowed, "birch", "birch", 8)
    report(borrowed, "ash", "birch", 5)
    settle(borrowed, ash=400)
    assert booked(borrowed, "energy") == {"ash": -1250, "birch": 250, "cedar": 1000}
    assert booked(borrowed, "non-delivery") == {"ash": 1400, "birch": -1400}
    with refused("reports-closed", "2025-06-04T00:00:00Z"):
        report(borrowed, "ash", "cedar", 0)
    assert borrowed.findings() == []


def test_non_firm_energy_that_fails_is_only_not_paid_for(borrowed):
    borrowed.request("ash", 60)
    borrowed.run_until("02 11:00")
    report(borrowed, "birch", "birch", 20)
    settle(borrowed, ash=380)
    assert borrowed.balances() == {"ash": -2500, "birch": 1000, "cedar": 1500}
    assert borrowed.findings() == []


def test_a_revision_before_the_final_statement_is_on_it(borrowed):
    settle(borrowed)
    borrowed.actuals("ash", 400)
    borrowed.run_until("06 00:00")
    assert statements(borrowed, "ash") == [(2, "provisional", -5900), (2, "final", -2000)]
    assert borrowed.findings() == []


def test_a_revision_after_the_final_statement_is_on_a_later_one(borrowed, refused):
    borrowed.run_until("06 12:00")
    borrowed.actuals("ash", 400)
    borrowed.run_until("10 00:00")
    assert statements(borrowed, "ash") == [
        (2, "provisional", -5900),
        (2, "final", -5900),
        (6, "provisional", 3900),
        (6, "final", 3900),
    ]
    with refused("revisions-closed", "2025-06-07T00:00:00Z"):
        borrowed.actuals("ash", 390)
    assert MONDAY not in borrowed.book.days
    assert borrowed.findings() == []


def test_an_upheld_waiver_lifts_the_charge_for_a_real_outage(borrowed, refused):
    cut(borrowed, "birch", export_mw=0)
    settle(borrowed, ash=400)
    with refused("bad-claim"):
        dispute(borrowed, "birch", Waiver("non-delivery", at("02 10:15")))
    uphold(borrowed, dispute(borrowed, "birch", Waiver("non-delivery", at("02 11:00"))))
    uphold(borrowed, dispute(borrowed, "birch", Waiver("leaning")))
    uphold(borrowed, dispute(borrowed, "cedar", Waiver("non-delivery")))
    assert booked(borrowed, "non-delivery") == {"birch": -1900, "cedar": 1900}
    decision = uphold(borrowed, dispute(borrowed, "birch", Waiver("non-delivery", TEN)))
    assert [each.cause for each in borrowed.computed(Adjustment)] == [decision]
    assert borrowed.balances() == {"ash": -2000, "cedar": 2000}
    assert borrowed.findings() == []


def test_a_dispute_may_be_decided_long_after_its_day_has_closed(borrowed, refused):
    borrowed.run_until("02 11:00")
    false_report = report(borrowed, "ash", "birch", 0)
    settle(borrowed, ash=400)
    with refused("bad-claim"):
        dispute(borrowed, "birch", Strike(false_report - 1))
    case = dispute(borrowed, "birch", Strike(false_report))
    borrowed.run_until("10 00:00")
    with refused("disputes-closed", "2025-06-06T00:00:00Z"):
        dispute(borrowed, "cedar", None)
    uphold(borrowed, case)
    assert borrowed.balances() == {"ash": -2000, "birch": 1000, "cedar": 1000}
    assert borrowed.findings() == []


def test_compensation_is_rejected_or_upheld_in_part(borrowed, refused):
    settle(borrowed, ash=400)
    rejected, upheld = (dispute(borrowed, "ash", Compensation(name, 50_000)) for name in ("birch", "cedar"))
    borrowed.administrator.send(Decision(rejected, False, "no evidence"))
    with refused("no-dispute"):
        uphold(borrowed, rejected)
    with refused("bad-amount"):
        uphold(borrowed, upheld, 50_001)
    uphold(borrowed, upheld, 20_000)
    assert booked(borrowed, "compensation") == {"ash": 200, "cedar": -200}
    assert borrowed.findings() == []


@pytest.mark.parametrize(
    ("claimant", "claim"), [("oak", Compensation("ash", 100)), ("ash", Waiver("leaning"))]
)
def test_an_administrator_does_not_decide_alone_about_its_own_money(pool, claimant, claim):
    pool.administrator.send(Enrolment("oak", pool.identity("oak").key, WIND_ONLY, MONDAY, administers=True))
    pool.join("oak")
    pool.open_first_day()
    pool.request("ash", 30)
    pool.run_until("02 11:00")
    case = dispute(pool, claimant, claim)
    motion = uphold(pool, case)
    assert list(pool.book.disputes) == [case]
    pool["birch"].send(Approval(motion))
    assert pool.book.disputes == {}
    assert pool.findings() == []


def test_a_late_statement_does_not_shorten_the_dispute_window(make_pool):
    pool = make_pool("[settlement]\ndispute_days = 2\n")
    pool.run_until("05 00:00")
    # Due on the 11th, but the coordinator is down until the 14th.
    pool.clock.time = at("14 00:00")
    pool.coordinator.tick()
    pool.run_until("15 23:59")
    assert dispute(pool, "ash", None) in pool.book.disputes
    assert pool.findings() == []


def test_fees_go_to_the_administrator(make_pool):
    pool = make_pool("[fee]\nper_day = 10\nper_mwh = 0.5\n")
    pool.open_first_day()
    pool.request("ash", 40)
    settle(pool, ash=400)
    assert booked(pool, "fee") == {"administrator": 50, "ash": -30, "birch": -10, "cedar": -10}
    assert pool.findings() == []


def test_payments_clear_final_statements_on_the_word_of_whoever_was_paid(borrowed, refused):
    settle(borrowed, ash=400)
    first_part = Payment("ash", MONDAY, False, 150_000, "first")
    with refused("nothing-due"):
        borrowed.administrator.send(first_part)
    borrowed.run_until("06 00:00")
    with refused("wrong-role", "administrator"):
        borrowed["ash"].send(first_part)
    with refused("wrong-role", "birch"):
        borrowed.administrator.send(Payment("birch", MONDAY, True, 100_000, "out"))
    borrowed.administrator.send(first_part)
    with refused("reference-used"):
        borrowed.administrator.send(first_part)
    with refused("overpaid", "500.00"):
        borrowed.administrator.send(replace(first_part, reference="second"))
    borrowed.administrator.send(Payment("ash", MONDAY, False, 50_000, "second"))
    borrowed["birch"].send(Payment("birch", MONDAY, True, 100_000, "out"))
    assert borrowed.balances() == {"cedar": 1000, "clearing": -1000}
    assert borrowed.findings() == []


def test_a_restart_from_a_snapshot_at_every_stage_changes_nothing(borrowed):
    def restart():
        borrowed.coordinator.save_snapshot()
        borrowed.restart()

    cut(borrowed, "birch", export_mw=0)
    restart()
    borrowed.run_until("02 11:00")
    false_report = report(borrowed, "ash", "cedar", 0)
    restart()
    settle(borrowed, ash=400)
    uphold(borrowed, dispute(borrowed, "cedar", Strike(false_report)))
    case = dispute(borrowed, "birch", Waiver("non-delivery", TEN))
    restart()
    uphold(borrowed, case)
    borrowed.run_until("06 00:00")
    restart()
    borrowed.administrator.send(Payment("ash", MONDAY, False, 200_000, "all"))
    assert borrowed.balances() == {"cedar": 2000, "clearing": -2000}
    assert borrowed.findings() == []
