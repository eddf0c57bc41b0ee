"""Word that the meter does not bear out loses money, and honest word never pays. Energy costs 50.00."""

import pytest

from rules.calendar import DAY
from rules.messages.computed import Adjustment
from tests.harness import MONDAY, ONE_PRODUCT, at
from tests.rules.book.live import VERSION_2, falling, interchanges_mw, live, meter, steady
from tests.rules.book.stories import BOTH_WAYS, booked, cut, own_use, report

CALM = {"ash": steady(500), "birch": steady(500), "cedar": steady(500)}


@pytest.fixture
def morning(make_pool):
    """A morning of telemetry, then the day's settlement. What `told` leaves out is told as metered."""

    def run(metered, told=None, rules="", products=ONE_PRODUCT, at_nine=None, step_minutes=15):
        pool, sent = make_pool(VERSION_2 + rules, products=products), CALM | metered | (told or {})
        pool.open_first_day()
        pool.run_until("02 06:00")
        live(pool, "02 09:01", **sent)
        if at_nine:
            at_nine(pool)
        live(pool, "02 11:30", **sent)
        meter(pool, step_minutes=step_minutes, **(CALM | metered))
        pool.run_until("05 00:00")
        return pool

    return run


def charges(pool):
    return {item: found for item in ("leaning", "non-delivery") if (found := booked(pool, item))}


def moved_mwh(pool, name):
    return -booked(pool, "energy").get(name, 0) / 50


def test_a_false_shortfall_draws_energy_that_costs_three_times_its_price(morning):
    pool = morning({}, {"ash": falling(400)})
    drawn_mwh, leaning = moved_mwh(pool, "ash"), charges(pool)["leaning"]
    assert drawn_mwh > 100
    # All of it but the free MWh of each of three hours.
    assert leaning["ash"] == pytest.approx(-100 * (drawn_mwh - 3), abs=1)
    # They are alike, but one of them gets the odd MW of a block.
    assert leaning["birch"] == pytest.approx(leaning["cedar"], rel=0.02)
    assert pool.findings() == []


def test_so_it_loses_even_if_that_energy_is_worth_far_more_than_its_price(morning):
    pool = morning({}, {"ash": falling(400)})
    assert pool.balances()["ash"] + 2.5 * 50 * moved_mwh(pool, "ash") < 0


def test_a_false_shortfall_that_only_escapes_supplying_is_charged_for_all_that_it_escaped(morning):
    honest, false = (morning({"ash": falling(400)}, told) for told in ({}, {"birch": falling(450)}))
    escaped_mwh = moved_mwh(false, "birch") - moved_mwh(honest, "birch")
    assert charges(honest) == {}
    assert escaped_mwh > 40
    paid = sum(each["birch"] for each in charges(false).values())
    assert paid == pytest.approx(-100 * escaped_mwh, rel=0.12)
    assert charges(false)["non-delivery"]["cedar"] > 0


def test_a_false_surplus_that_dumps_energy_on_the_others_is_charged_too(morning):
    pool = morning({}, {"ash": falling(600)}, products=BOTH_WAYS)
    assert pool.balances()["ash"] < 0 < booked(pool, "energy")["ash"]


def test_noise_sent_to_widen_ones_own_margin_is_charged(morning):
    def noisy(time):
        return falling(450)(time) + (-1) ** (time.minute // 15) * 20_000

    honest, false = (morning({"ash": falling(450)}, told) for told in ({}, {"ash": noisy}))
    extra_mwh = moved_mwh(false, "ash") - moved_mwh(honest, "ash")
    assert extra_mwh > 20
    assert charges(false)["leaning"]["ash"] < -90 * extra_mwh


def test_an_honest_member_pays_nothing_though_its_shortfall_vanished_before_the_energy_came(morning):
    pool = morning({"ash": lambda time: falling(400)(time) if time < at("02 10:00") else steady(500)(time)})
    assert interchanges_mw(pool, "02 10:30")["ash"] > 40
    assert charges(pool) == {}


def test_nor_if_its_meter_is_hourly_or_reads_a_little_higher(morning):
    assert charges(morning({"ash": falling(400)}, step_minutes=60)) == {}
    assert charges(morning({"ash": lambda time: falling(400)(time) + 9000}, {"ash": falling(400)})) == {}


def test_telemetry_is_not_borne_out_until_the_meter_readings_come(make_pool):
    pool, outputs = make_pool(VERSION_2), CALM | {"ash": falling(400)}
    pool.open_first_day()
    pool.run_until("02 07:00")
    live(pool, "02 11:00", **outputs)
    pool.run_until("05 00:00")
    assert charges(pool)["leaning"]["ash"] < 0
    meter(pool, **outputs)
    pool.run_until("06 00:00")
    assert charges(pool) == {}


def test_a_days_first_blocks_are_held_to_the_meter_of_the_evening_before(make_pool):
    pool = make_pool(VERSION_2 + "settlement = { metering_days = 1, dispute_days = 1, revision_days = 3 }\n")
    outputs = CALM | {"ash": falling(400, "02 21:00")}
    pool.open_first_day()
    pool.run_until("02 20:00")
    live(pool, "02 23:50", **outputs)
    meter(pool, MONDAY + DAY, **CALM)
    meter(pool, **outputs)
    pool.run_until("05 00:00")
    assert charges(pool) == {}
    meter(pool, **CALM)
    pool.run_until("06 00:00")
    assert {each.day for each in pool.computed(Adjustment)} >= {MONDAY, MONDAY + DAY}


def test_false_telemetry_teaches_the_outlook_nothing(morning):
    def weights(told):
        pool = morning({}, told)
        return pool.book.members["ash"].feed.learner.weights

    honest, false = (
        weights({}),
        weights({"ash": lambda time: steady(500 + (-1) ** (time.minute // 15) * 20)(time)}),
    )
    assert honest.days_learnt == 1
    assert honest == false


class TestByHand:
    def test_a_request_is_credited_with_the_shortfall_last_metered_at_its_cutoff(self, morning):
        def ended(at_time):
            def short(time):
                return steady(400 if at("02 09:00") <= time < at(at_time) else 500)(time)

            silent = {"ash": lambda time: None}
            return morning({"ash": short}, silent, at_nine=lambda pool: pool.request("ash", 40, blocks=2))

        assert charges(ended("02 09:45")) == {}
        # 40 MW for one block, less the free MWh.
        assert charges(ended("02 09:30")) == {"leaning": {"ash": -900, "birch": 450, "cedar": 450}}

    def test_false_own_use_is_charged_for_the_supply_that_it_escaped(self, morning):
        pool = morning({"ash": falling(420)}, at_nine=lambda pool: own_use(pool, "birch", 60))
        assert interchanges_mw(pool, "02 10:00")["birch"] == 0
        assert charges(pool).keys() == {"non-delivery"}
        assert charges(pool)["non-delivery"]["birch"] < -1500

    def test_a_cut_after_the_gate_is_charged_for_firm_energy_only(self, morning):
        pool = morning({"ash": falling(420)}, at_nine=lambda pool: cut(pool, "birch", export_mw=0))
        assert charges(pool)["non-delivery"] == pytest.approx({"birch": -900, "cedar": 900}, abs=1)

    def test_nobody_collects_a_charge_by_a_false_need_of_its_own(self, morning):
        def both(pool):
            own_use(pool, "birch", 60)
            own_use(pool, "cedar", 60)
            pool.request("ash", 40)

        assert charges(morning({}, at_nine=both)) == {}

    def test_firm_energy_not_delivered_is_charged_and_a_margin_is_not(self, make_pool):
        pool, outputs = make_pool(VERSION_2), CALM | {"ash": falling(420)}
        pool.open_first_day()
        pool.run_until("02 06:00")
        live(pool, "02 11:30", **outputs)
        report(pool, "birch", "birch", 0)
        meter(pool, **outputs)
        pool.run_until("05 00:00")
        assert charges(pool)["non-delivery"] == pytest.approx({"birch": -900, "ash": 900}, abs=1)


def test_only_expected_need_carries_the_fee_and_makes_a_block_scarce(morning):
    rules = "fee = { per_mwh = 1 }\nprice = { scarcity_per_mwh = 1000, scarcity_percent = 1 }\n"
    pool = morning({"ash": falling(445)}, rules=rules)
    assert 0 < moved_mwh(pool, "ash") < 60
    assert booked(pool, "fee") == {}
