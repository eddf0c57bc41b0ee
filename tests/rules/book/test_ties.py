"""A pool on a chain of ties, ash to birch to cedar. Each member holds 60 MW of the 100 that it would alone."""

import pytest

from rules.errors import RefusalError, RulebookError
from rules.messages.computed import Allocation, Schedule
from rules.messages.governance import Adoption, Revocation
from rules.messages.money import Strike
from rules.messages.operation import Delivery, Request, TieCut
from rules.rulebook.toml import parse_rulebook, rulebook_text
from tests.harness import MONDAY, ONE_PRODUCT, at
from tests.rules.book.live import VERSION_2, dispatch_at
from tests.rules.book.stories import TEN, booked, cut_tie, dispute, own_use, settle, tie, uphold

CHAIN = tie("ash", "birch", 100) + tie("birch", "cedar", 100)


@pytest.fixture
def pool(make_pool):
    return make_pool(VERSION_2, products=ONE_PRODUCT + CHAIN)


def ash_draws(pool):
    pool.open_first_day()
    pool.request("ash", 40)


def dispatched(pool):
    pool.run_until("02 11:00")
    return dispatch_at(pool, "02 10:00")


def test_energy_goes_through_the_member_in_between_in_one_figure_for_each_tie(pool):
    pool.open_first_day()
    pool["ash"].send(Request(TEN, 4, "up", 39_400))
    dispatch = dispatched(pool)
    # Of the whole figures that balance, 40, -20 and -20 are the nearest to 39.4, -19.7 and -19.7.
    assert dispatch.ties_kw == {"birch": {"ash": 40_000}, "cedar": {"birch": 20_000}}
    assert dispatch.borders_kw("birch") == {"ash": -40_000, "cedar": 20_000}
    assert dispatch.schedules == (
        Schedule(("birch", "ash"), 20_000),
        Schedule(("cedar", "birch", "ash"), 20_000),
    )
    settle(pool, ash=400)
    assert booked(pool, "energy") == {"ash": -2000, "birch": 1000, "cedar": 1000}
    assert pool.findings() == []


def test_a_member_that_only_passes_energy_on_must_acknowledge_too(pool):
    ash_draws(pool)
    own_use(pool, "birch", 60)
    dispatch = dispatched(pool)
    assert dispatch.interchange_kw("birch") == 0 and dispatch.borders_kw("birch") == {
        "ash": -40_000,
        "cedar": 40_000,
    }
    assert pool.book.members["birch"].unacknowledged


def test_a_member_without_a_key_passes_nothing_on(pool):
    ash_draws(pool)
    pool["birch"].send(Revocation("birch", "stolen"))
    assert dispatched(pool).flows["up"].unserved_kw == {"ash": 40_000}


def test_a_cut_before_the_gate_shapes_the_allocation_and_is_free(pool):
    cut_tie(pool, "birch", "ash", 0, 0)
    pool.open_first_day()
    (product,) = pool.computed(Allocation)[0].products
    assert [product.requirement_kw["ash"][hour] for hour in (9, 10)] == [60_000, 100_000]
    assert product.obligation_kw["ash"][10] == 0
    pool.request("cedar", 500)
    assert dispatched(pool).borders_kw("ash") == {}
    settle(pool, cedar=0)
    assert booked(pool, "non-delivery") == {} and pool.findings() == []


def test_the_lower_of_both_ends_cuts_holds_and_each_end_restores_only_its_own(pool):
    ash_draws(pool)
    cut_tie(pool, "ash", "birch", import_mw=25)
    cut_tie(pool, "birch", "ash", export_mw=10)
    cut_tie(pool, "birch", "ash")
    assert dispatched(pool).ties_kw["birch"] == {"ash": 25_000}


@pytest.mark.parametrize(("cutter", "charged"), [("cedar", {"cedar": -1900, "birch": 1900}), ("birch", {})])
def test_a_cut_after_the_gate_costs_the_firm_supply_that_its_author_escapes(pool, cutter, charged):
    ash_draws(pool)
    cut_tie(pool, cutter, ({"birch", "cedar"} - {cutter}).pop(), 0, 0)
    settle(pool, ash=400)
    assert booked(pool, "non-delivery") == charged and pool.findings() == []


def test_a_cut_of_a_tie_that_the_member_lacks_names_those_that_it_has(pool):
    with pytest.raises(RefusalError, match=r"ash has no tie to 'cedar' on 2025-06-02; its ties are to birch"):
        cut_tie(pool, "ash", "cedar", 0)
    with pytest.raises(RefusalError, match="4 blocks needs that many limits"):
        pool["ash"].send(TieCut(TEN, 4, "birch", (1,), (1,), "short"))


def test_a_report_on_a_tie_curtails_the_schedules_that_cross_it(pool):
    ash_draws(pool)
    pool.run_until("02 11:00")
    with pytest.raises(RefusalError, match="of which ash is an end"):
        pool["ash"].send(Delivery(TEN, 4, "up", "cedar", 0, "birch"))
    pool["ash"].send(Delivery(TEN, 4, "up", "birch", 10_000, "ash"))
    assert [each.to_answer for each in pool["ash"].status().waiting_reports] == [("birch", "cedar")]
    settle(pool, ash=400)
    assert booked(pool, "energy") == {"ash": -500, "cedar": 500}
    # Cedar is at neither end. Birch answers for its own 20 MW, less the free MWh.
    assert booked(pool, "non-delivery") == {"ash": 1900, "birch": -1900}
    assert pool.findings() == []


def test_a_false_report_on_a_tie_is_struck_and_charged(pool):
    ash_draws(pool)
    pool.run_until("02 11:00")
    entry = pool["birch"].send(Delivery(TEN, 4, "up", "cedar", 0, "birch")).index
    uphold(pool, dispute(pool, "cedar", Strike(entry)))
    settle(pool, ash=400)
    assert booked(pool, "energy")["cedar"] == 1000
    assert booked(pool, "false-report") == {"ash": 950, "birch": -1900, "cedar": 950}


def amend(pool, ties):
    pool.administrator.send(Adoption(MONDAY, parse_rulebook(VERSION_2 + ONE_PRODUCT + ties)))


def test_ties_change_by_amendment(pool):
    amend(pool, CHAIN + tie("cedar", "ash", 100, 0))
    ash_draws(pool)
    assert dispatched(pool).ties_kw == {"birch": {"ash": 20_000}, "cedar": {"ash": 20_000}}
    assert parse_rulebook(rulebook_text(pool.book.rulebook_at(at("02 10:00")))) == pool.book.rulebook_on(
        MONDAY
    )


@pytest.mark.parametrize(
    ("ties", "message"),
    [
        (
            CHAIN + tie("ash", "Cedar", 5),
            r"a tie leads to Cedar, which is not a member \(did you mean cedar\?\)",
        ),
        (tie("ash", "birch", 5), "no tie reaches cedar; give it one, of 0 MW if"),
        (
            CHAIN + tie("birch", "ash", 5),
            r"ties\[2\]: the tie between birch and ash is given twice, first as ties\[0\]",
        ),
        (tie("ash", "ash", 5), "joins ash to itself"),
        (tie("ash", "birch", -5), r"ties\[0\].mw must be between 0 and"),
        ('[[ties]]\nbetween = ["ash"]\nmw = 5\n', r"ties\[0\].between: expected array of length 2"),
        (CHAIN + "revers_mw = 1", r"ties\[1\].revers_mw is not a rulebook key; did you mean reverse_mw"),
    ],
)
def test_ties_that_do_not_fit_are_refused_with_the_reason(pool, ties, message):
    with pytest.raises((RefusalError, RulebookError), match=message):
        amend(pool, ties)


def test_version_1_has_no_ties(make_pool):
    with pytest.raises(RulebookError, match="ties need version = 2"):
        parse_rulebook(CHAIN)
    pool = make_pool()
    with pytest.raises(RefusalError, match="needs version 2"):
        cut_tie(pool, "ash", "birch", 0)
    with pytest.raises(RefusalError, match="needs version 2"):
        pool["ash"].send(Delivery(TEN, 4, "up", "birch", 0, "ash"))


@pytest.mark.parametrize(
    ("cut", "own_mw", "passed_on_mw"),
    [(None, 20, 20), (("cedar", 5), 35, 5), (("ash", None, 24), 12, 12)],
)
def test_the_block_that_the_manual_works_by_hand(pool, cut, own_mw, passed_on_mw):
    ash_draws(pool)
    for name in ("birch", "cedar"):
        own_use(pool, name, 0)
    if cut:
        cut_tie(pool, "birch", *cut)
    assert dispatched(pool).schedules == (
        Schedule(("birch", "ash"), own_mw * 1000),
        Schedule(("cedar", "birch", "ash"), passed_on_mw * 1000),
    )
