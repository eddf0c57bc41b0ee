"""What cheating earns under the default charges: twice the price, at least 100.00 per MWh, after 1 MWh."""

import pytest

from rules.messages.money import Strike
from rules.messages.operation import Request
from tests.rules.book.stories import BOTH_WAYS, TEN, booked, cut, dispute, own_use, report, settle, uphold


@pytest.mark.parametrize(
    ("direction", "price", "energy", "charge"),
    [
        ("up", 50, -1500, -2900),
        ("up", 0, 0, -2900),
        ("up", -40, 1200, -2900),
        ("up", -500, 15_000, -29_000),
        ("down", 500, 15_000, -29_000),
        ("down", -40, -1200, -2900),
    ],
)
def test_requesting_energy_that_is_not_needed_loses_money(make_pool, direction, price, energy, charge):
    pool = make_pool(f"[price]\nper_mwh = {price}\n", products=BOTH_WAYS)
    pool.open_first_day()
    pool.request("ash", 30, direction=direction)
    settle(pool, ash=500)
    assert booked(pool, "leaning") == {"ash": charge, "birch": -charge / 2, "cedar": -charge / 2}
    assert pool.balances()["ash"] == energy + charge < 0
    assert pool.findings() == []


def test_readings_that_never_come_show_no_need(pool):
    pool.open_first_day()
    pool.request("ash", 30)
    settle(pool)
    assert booked(pool, "leaning")["ash"] == -2900
    assert pool.findings() == []


@pytest.mark.parametrize(
    "dodge",
    [
        lambda pool: own_use(pool, "birch", 60),
        lambda pool: cut(pool, "birch", export_mw=0),
        lambda pool: pool["birch"].send(Request(TEN, 4, "up", 1)),
    ],
    ids=["false own use", "an export cut after the gate", "a request for 1 kW"],
)
def test_dodging_an_obligation_loses_money(pool, dodge):
    pool.open_first_day()
    pool.request("ash", 40)
    dodge(pool)
    settle(pool, ash=400, birch=500)
    # Birch escapes 20 MWh, which cedar supplies instead. Supplying would have earned it 1,000.00.
    assert booked(pool, "non-delivery") == {"birch": -1900, "cedar": 1900}
    assert pool.findings() == []


def test_an_import_cut_that_dodges_a_downward_obligation_is_charged_too(make_pool):
    pool = make_pool(products=BOTH_WAYS)
    pool.open_first_day()
    pool.request("ash", 40, direction="down")
    cut(pool, "birch", import_mw=0)
    settle(pool, ash=600)
    assert booked(pool, "non-delivery") == {"birch": -1900, "cedar": 1900}
    assert pool.findings() == []


@pytest.mark.parametrize(
    ("metered_mw", "charges"), [(400, {"ash": 7800, "birch": -3900, "cedar": -3900}), (500, {})]
)
def test_only_a_requester_in_need_collects_from_those_who_left_it_short(pool, metered_mw, charges):
    pool.open_first_day()
    cut(pool, "birch", export_mw=0)
    own_use(pool, "cedar", 60)
    pool.request("ash", 40)
    settle(pool, ash=metered_mw)
    # Either could have supplied all 40 MWh alone.
    assert pool.balances() == charges
    assert pool.findings() == []


def test_a_false_delivery_report_gains_nothing_once_struck_however_often_it_is_sent(pool, refused):
    pool.open_first_day()
    pool.request("ash", 40)
    pool.run_until("02 11:00")
    case = dispute(pool, "birch", Strike(report(pool, "ash", "birch", 0)))
    report(pool, "ash", "birch", 1)
    uphold(pool, case)
    with refused("report-struck"):
        report(pool, "ash", "birch", 2)
    settle(pool, ash=400)
    assert pool.balances() == {"ash": -2000, "birch": 1000, "cedar": 1000}
    assert pool.findings() == []
