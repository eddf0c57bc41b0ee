"""Telemetry, from its admission to the dispatch."""

import pytest
from msgspec.structs import replace

from rules.book.dispatching import estimate
from rules.calendar import BLOCK, DAY, HOUR
from rules.messages.computed import Allocation, Dispatch
from rules.messages.governance import Adoption
from rules.messages.message import Stamp
from rules.messages.operation import Decline, Request
from rules.messages.series import Actuals, Telemetry
from rules.rulebook.toml import parse_rulebook
from tests.harness import MEMBERS, MONDAY, ONE_PRODUCT, at
from tests.rules.book.live import (
    VERSION_2,
    dispatch_at,
    falling,
    interchanges_mw,
    last_dispatch,
    live,
    meter,
    steady,
    tell,
)
from tests.rules.book.stories import TEN, booked, own_use

CALM = {"birch": steady(500), "cedar": steady(500)}


@pytest.fixture
def pool(make_pool):
    pool = make_pool(VERSION_2)
    pool.open_first_day()
    pool.run_until("02 06:00")
    return pool


def reading(start, *mw, step=15, **more):
    return Telemetry(at(start), step, {"wind": tuple(each and each * 1000 for each in mw)}, **more)


def states(pool, name, first, count):
    starts = [at(first) + block * BLOCK for block in range(count)]
    return [each.outlooks[name].state for each in pool.computed(Dispatch) if each.start in starts]


def test_a_shortfall_that_lasts_is_met_with_a_margin_and_nobody_pays_a_charge(pool):
    outputs = {"ash": falling(420), **CALM}
    live(pool, "02 12:00", **outputs)
    dispatch = dispatch_at(pool, "02 11:00")
    flows, outlook = dispatch.flows["up"], dispatch.outlooks["ash"]
    assert (outlook.state, outlook.age_minutes, round(outlook.expected_kw, -3)) == ("fresh", 10, 80_000)
    assert flows.requested_kw == {"ash": outlook.expected_kw - 60_000}
    assert flows.firm_kw == {"ash": 20_000}
    # Three spreads more would be above the 100 MW that it would hold alone.
    assert flows.received_kw("ash") == 40_000
    meter(pool, **outputs)
    pool.run_until("05 00:00")
    assert booked(pool, "energy")["ash"] < 0
    assert booked(pool, "leaning") == booked(pool, "non-delivery") == {}
    assert pool.findings() == []


@pytest.mark.parametrize("changed", ["02 08:45", "02 09:30"])
def test_changing_a_reading_changes_no_dispatch_whose_cutoff_came_before_it_was_complete(make_pool, changed):
    def dispatches(by_kw):
        pool = make_pool(VERSION_2)
        pool.open_first_day()
        pool.run_until("02 07:00")
        live(pool, "02 11:00", ash=lambda time: falling(420)(time) + by_kw * (time == at(changed)), **CALM)
        return {pool.book.cutoff(each.start): each for each in pool.computed(Dispatch)}

    one, other = dispatches(0), dispatches(-15_000)
    differing = [cutoff for cutoff in one if one[cutoff] != other[cutoff]]
    assert min(differing) == min(cutoff for cutoff in one if cutoff > at(changed) + BLOCK)


class TestFallingBack:
    def test_a_member_that_falls_silent_is_late_and_owes_its_firm_obligation(self, pool):
        live(pool, "02 10:01", ash=falling(340), **CALM)
        live(pool, "02 11:00", ash=falling(340), cedar=steady(500))
        assert states(pool, "birch", "02 10:30", 2) == ["fresh", "late"]
        flows = dispatch_at(pool, "02 10:45").flows["up"]
        assert (flows.supplied_firm_kw["birch"], flows.supplied_non_firm_kw.keys()) == (20_000, {"cedar"})

    def test_a_frozen_reading_is_not_used_until_it_moves_again(self, pool):
        live(pool, "02 08:01", ash=steady(500))
        live(pool, "02 09:01", ash=lambda time: 490_000)
        live(pool, "02 10:00", ash=steady(500))
        assert states(pool, "ash", "02 08:45", 5) == ["fresh", "fresh", "frozen", "frozen", "fresh"]

    @pytest.mark.parametrize("kw", [0, 3000, 1_000_000])
    def test_plant_that_is_idle_or_at_its_rating_is_not_frozen(self, pool, kw):
        live(pool, "02 09:00", ash=lambda time: kw)
        assert states(pool, "ash", "02 09:00", 1) == ["fresh"]

    @pytest.mark.parametrize(("spike_mw", "ash_mw"), [(0, 40), (1000, 0)])
    def test_a_spike_moves_no_more_than_firm_energy_and_leaves_no_trace(self, pool, spike_mw, ash_mw):
        live(
            pool,
            "02 11:00",
            ash=lambda time: steady(spike_mw if time == at("02 09:15") else 500)(time),
            **CALM,
        )
        assert states(pool, "ash", "02 10:00", 3) == ["doubtful", "doubtful", "fresh"]
        assert interchanges_mw(pool, "02 10:00")["ash"] == ash_mw
        assert [
            each.start for each in pool.computed(Dispatch) if each.flows and each.start > at("02 08:00")
        ] == [TEN] * bool(ash_mw)

    def test_a_real_fall_gets_firm_energy_at_once_and_the_rest_a_block_later(self, pool):
        live(pool, "02 11:00", ash=lambda time: steady(370 if time >= at("02 09:15") else 500)(time), **CALM)
        assert interchanges_mw(pool, "02 10:00")["ash"] == 40
        assert interchanges_mw(pool, "02 10:15")["ash"] > 70

    def test_a_member_that_does_not_acknowledge_is_left_out_until_it_does(self, pool):
        live(pool, "02 09:01", ash=falling(420), **CALM)
        live(pool, "02 10:16", acknowledging=False, ash=falling(420), **CALM)
        assert states(pool, "ash", "02 10:30", 1) == ["unacknowledged"]
        tell(pool, "ash", Telemetry(TEN, 15, {}, acknowledged=last_dispatch(pool)))
        pool.run_until("02 10:25")
        assert states(pool, "ash", "02 10:45", 1) == ["fresh"]


class TestAdmission:
    def test_readings_out_of_order_are_refused_and_none_is_ever_revised(self, pool, refused):
        tell(pool, "ash", reading("02 05:30", 480))
        with refused("nothing-new", "after 2025-06-02T05:45:00Z"):
            tell(pool, "ash", reading("02 05:15", 100))
        tell(pool, "ash", reading("02 05:30", 100, 470))
        pool.run_until("02 06:10")
        assert dispatch_at(pool, "02 06:30").outlooks["ash"].state == "fresh"
        assert dispatch_at(pool, "02 06:30").outlooks["ash"].expected_kw == 30_000

    @pytest.mark.parametrize(
        ("code", "body"),
        [
            ("not-yet-metered", reading("02 06:00", 500)),
            ("too-old", reading("02 01:45", 500)),
            ("bad-block", reading("02 05:20", 500)),
            ("above-capacity", reading("02 05:45", 1300)),
            ("above-capacity", reading("02 05:45", 700, held_back_kw={"wind": (700_000,)})),
            ("missing-resource", reading("02 05:30", 500, None)),
            ("missing-resource", reading("02 05:45", 500, held_back_kw={"solar": (1,)})),
            ("wrong-length", reading("02 05:45", 500, held_back_kw={"wind": (1, 1)})),
            ("no-dispatch", reading("02 05:45", 500, acknowledged=10**6)),
            ("nothing-new", Telemetry(TEN, 15, {}, acknowledged=1)),
        ],
    )
    def test_what_is_refused(self, pool, refused, code, body):
        with refused(code):
            tell(pool, "ash", body)

    @pytest.mark.parametrize("step", [5, 10, 20, 30, 60])
    def test_any_step_gives_the_same_expectation(self, pool, step):
        count = 120 // step
        tell(
            pool,
            "ash",
            Telemetry(at("02 04:00"), step, {"wind": tuple(450_000 + n % 2 for n in range(count))}),
        )
        pool.run_until("02 06:10")
        assert round(dispatch_at(pool, "02 06:30").outlooks["ash"].expected_kw, -1) == 50_000

    def test_output_held_back_is_no_shortfall_in_telemetry_or_at_the_meter(self, pool):
        tell(pool, "ash", reading("02 05:45", 300, held_back_kw={"wind": (200_000,)}))
        pool.request("birch", 30)
        pool.run_until("03 01:00")
        assert dispatch_at(pool, "02 06:30").outlooks["ash"].expected_kw == 0
        tell(pool, "birch", Actuals(MONDAY, 60, {"wind": (300_000,) * 24}, None, {"wind": (200_000,) * 24}))
        pool.run_until("05 00:00")
        assert booked(pool, "leaning")["birch"] == -2900


class TestByHand:
    def test_a_request_replaces_the_outlook_and_withdrawing_it_brings_that_back(self, pool):
        live(pool, "02 09:00", ash=falling(420), **CALM)
        pool.request("ash", 50)
        pool.request("ash", 0, "02 10:30", 2)
        live(pool, "02 11:00", ash=falling(420), **CALM)
        assert interchanges_mw(pool, "02 10:15") == {"ash": 50, "birch": -25, "cedar": -25}
        outlook = dispatch_at(pool, "02 10:30").outlooks["ash"]
        assert dispatch_at(pool, "02 10:30").flows["up"].requested_kw == {"ash": outlook.expected_kw - 60_000}

    def test_a_pool_without_telemetry_moves_firm_energy_and_more_between_those_who_give_notice(self, pool):
        pool.request("ash", 70, "02 08:00", 1)
        for name in MEMBERS:
            own_use(pool, name, 0)
        pool.request("ash", 70, "02 10:15", 1)
        pool.run_until("02 11:00")
        assert interchanges_mw(pool, "02 08:00")["ash"] == 40
        assert interchanges_mw(pool, "02 10:15")["ash"] == 70

    def test_an_estimate_is_what_the_block_then_comes_to_and_changes_nothing(self, pool):
        live(pool, "02 09:31", ash=steady(500), birch=falling(470), cedar=steady(500))
        request, size = Request(TEN, 1, "up", 70_000), pool.book.size
        (flows,) = estimate(pool.book, request, Stamp(size, pool.clock(), "ash")).values()
        tell(pool, "ash", request)
        pool.run_until("02 09:40")
        assert dispatch_at(pool, "02 10:00").flows["up"] == flows
        far = estimate(pool.book, replace(request, start=TEN + 12 * HOUR), Stamp(size, pool.clock(), "ash"))
        assert [each.received_kw("ash") for each in far.values()] == [70_000]
        assert pool.findings() == []


class TestOffering:
    def test_sending_telemetry_only_when_short_gains_nothing_over_a_request_by_hand(self, pool):
        live(pool, "02 06:30", ash=steady(500), **CALM)
        live(pool, "02 09:16", **CALM)
        live(pool, "02 11:00", ash=steady(380), **CALM)
        assert dispatch_at(pool, "02 10:30").firm_only == ("ash",)
        assert {interchanges_mw(pool, f"02 10:{minute}")["ash"] for minute in ("00", "15", "30", "45")} == {
            40
        }

    def test_so_does_declining_whenever_one_is_not(self, pool):
        live(pool, "02 06:30", ash=steady(500), **CALM)
        tell(pool, "ash", Decline(at("02 07:00"), 12, "up"))
        live(pool, "02 11:00", ash=falling(380), **CALM)
        assert interchanges_mw(pool, "02 10:30")["ash"] == 40

    def test_an_outage_of_the_pool_counts_against_nobody(self, pool):
        live(pool, "02 06:41", ash=steady(500), **CALM)
        pool.clock.time = at("02 09:20")
        live(pool, "02 11:00", ash=steady(380), **CALM)
        assert dispatch_at(pool, "02 07:15").missed
        assert interchanges_mw(pool, "02 10:45")["ash"] > 60
        assert pool.findings() == []


class TestVersions:
    def test_a_version_1_pool_takes_no_telemetry_and_no_new_field(self, make_pool, refused):
        pool = make_pool()
        pool.open_first_day()
        pool.run_until("03 00:00")
        with refused("needs-version-2"):
            tell(pool, "ash", reading("02 23:45", 500))
        with refused("needs-version-2"):
            tell(pool, "ash", Actuals(MONDAY, 60, {"wind": (0,) * 24}, None, {"wind": (0,) * 24}))

    def test_telemetry_counts_from_the_vote_and_is_dispatched_from_the_first_day(self, make_pool, refused):
        pool = make_pool()
        pool.open_first_day()
        pool.run_until("02 11:00")
        pool.carry(Adoption(MONDAY + DAY, parse_rulebook(VERSION_2 + ONE_PRODUCT)), "ash", "birch")
        with refused("bad-rulebook", "never lowers"):
            pool.carry(Adoption(MONDAY + 5 * DAY, pool.rulebook))
        pool.run_until("02 21:00")
        live(pool, "03 00:00", ash=falling(420, "02 21:00"), **CALM)
        first = pool.computed(Dispatch)[0]
        assert (first.start, first.flows["up"].firm_kw.keys()) == (at("03 00:00"), {"ash"})
        assert pool.findings() == []

    def test_the_kept_back_share_raises_the_pooled_requirement(self, make_pool):
        pool = make_pool("version = 2\n")
        pool.open_first_day()
        (product,) = pool.computed(Allocation)[0].products
        assert (product.sized_kw[0], product.pooled_kw[0]) == (180_000, 180_000 + 120_000 // 5)
