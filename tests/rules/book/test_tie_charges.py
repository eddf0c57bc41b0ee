"""Who pays when a tie is cut or carries less. On the chain ash, birch, cedar, each may draw and must supply 40 MW."""

import pytest

from pool.coordination.papers import Office
from rules.limits import Room
from rules.messages.computed import Flows, Schedule
from rules.messages.operation import Delivery
from rules.settlement.charges import Cleared
from rules.settlement.delivery import delivered_under
from rules.settlement.gains import gains
from rules.sizing.subgroups import Subgroups
from tests.harness import MONDAY, ONE_PRODUCT
from tests.participants.working.calculator import redo
from tests.rules.book.live import VERSION_2
from tests.rules.book.stories import BOTH_WAYS, TEN, booked, cut, cut_tie, own_use, settle
from tests.rules.book.test_ties import CHAIN, ash_draws
from tests.rules.network.test_curtailing import scheduled
from tests.rules.test_deployment import expecting, silent


@pytest.fixture
def pool(make_pool):
    return make_pool(VERSION_2, products=ONE_PRODUCT + CHAIN)


@pytest.fixture
def cut_at_the_gate(pool, monkeypatch):
    """Any two members save as much as all three, so ash may draw its 40 MW although birch takes only 5 from cedar."""
    monkeypatch.setattr(Subgroups, "sized_kw", lambda _, group: max(100_000, 60_000 * len(group)))
    cut_tie(pool, "birch", "cedar", import_mw=5)
    ash_draws(pool)


def test_lifting_a_cut_costs_nothing_though_its_author_then_supplies_less(pool, cut_at_the_gate):
    cut_tie(pool, "birch", "cedar")
    settle(pool, ash=300)
    assert booked(pool, "energy")["cedar"] > 5 * 50 and booked(pool, "non-delivery") == {}


def test_a_cut_that_leaves_room_for_all_that_is_asked_changes_nothing(pool):
    ash_draws(pool)
    cut_tie(pool, "cedar", "birch", export_mw=20)
    settle(pool, ash=400)
    assert booked(pool, "energy") == {"ash": -2000, "birch": 1000, "cedar": 1000}
    assert booked(pool, "non-delivery") == {}


def test_nobody_pays_for_keeping_a_tie_as_its_neighbour_had_it_at_the_gate(pool, cut_at_the_gate):
    cut_tie(pool, "cedar", "birch", export_mw=5)
    cut_tie(pool, "birch", "cedar")
    settle(pool, ash=300)
    assert booked(pool, "energy")["cedar"] == 5 * 50 and booked(pool, "non-delivery") == {}


@pytest.mark.parametrize("of_a_tie", [True, False])
def test_a_cut_that_only_keeps_its_author_from_drawing_costs_nothing(make_pool, of_a_tie):
    pool = make_pool(VERSION_2, products=BOTH_WAYS + CHAIN)
    ash_draws(pool)
    cut_tie(pool, "ash", "birch", import_mw=0) if of_a_tie else cut(pool, "ash", import_mw=0)
    settle(pool, ash=400)
    assert booked(pool, "non-delivery") == {}


def test_a_member_pays_for_firm_energy_that_its_cut_kept_from_passing_on(pool):
    ash_draws(pool)
    pool.request("birch", 40)
    cut_tie(pool, "birch", "ash", export_mw=0)
    settle(pool, ash=400, birch=400)
    # Cedar's 40 MW would have been shared equally. The first MWh is free.
    assert booked(pool, "non-delivery") == {"ash": 1900, "birch": -1900} and pool.findings() == []
    (line,) = (
        each for each in Office(pool.coordinator).draw("birch", MONDAY).lines if each.item == "non-delivery"
    )
    redo(line, "birch")


def test_true_reports_on_both_ties_charge_only_the_supplier_that_failed(pool):
    ash_draws(pool)
    pool.run_until("02 11:00")
    pool["ash"].send(Delivery(TEN, 4, "up", "birch", 20_000, "ash"))
    pool["birch"].send(Delivery(TEN, 4, "up", "cedar", 0, "birch"))
    settle(pool, ash=400)
    assert booked(pool, "energy") == {"ash": -1000, "birch": 1000}
    assert booked(pool, "non-delivery") == {"ash": 1900, "cedar": -1900} and pool.findings() == []


def test_a_supplier_cannot_spread_its_failure_by_reporting_on_its_tie(pool):
    ash_draws(pool)
    pool.run_until("02 11:00")
    pool["birch"].send(Delivery(TEN, 4, "up", "birch", 20_000, "ash"))
    settle(pool, ash=400)
    assert booked(pool, "energy") == {"ash": -1000, "cedar": 1000}
    assert booked(pool, "non-delivery") == {"ash": 1900, "birch": -1900}


def test_a_supplier_pays_for_no_more_firm_energy_than_was_due_to_those_whom_it_let_down():
    schedules = Schedule(("birch", "ash"), 20_000), Schedule(("cedar", "dogwood"), 20_000)
    firm_kw = {"ash": 1000, "dogwood": 20_000}
    flows = Flows(firm_kw, firm_kw, {"ash": 19_000}, {}, {"birch": 20_000, "cedar": 1000}, {"cedar": 19_000})
    delivered = delivered_under(scheduled({"up": flows}, schedules), [Delivery(TEN, 1, "up", "birch", 0)])
    block = Cleared(TEN, (), 5000, Room(), {}, {"up": flows}, delivered)
    stances = {"ash": expecting(61), "dogwood": expecting(80), "birch": silent(), "cedar": silent()}
    (gain,) = gains(block, stances, {}, (), non_firm=False)
    assert (gain.member, gain.power_kw, gain.harm_kw) == ("birch", 1000, {"ash": 1000})


def test_the_other_end_of_a_tie_is_asked_to_answer_though_it_only_passed_energy_on(pool):
    ash_draws(pool)
    own_use(pool, "birch", 60)
    pool.run_until("02 11:00")
    pool["ash"].send(Delivery(TEN, 4, "up", "birch", 0, "ash"))
    assert [each.to_answer for each in pool["birch"].status().waiting_reports] == [("birch", "cedar")]
