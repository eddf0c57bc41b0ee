"""Telemetry that is faulty or false in ways that last, and meters that change their step."""

import pytest

from rules.calendar import BLOCK
from rules.messages.computed import Dispatch
from rules.messages.governance import Terms
from rules.messages.operation import OwnUse, Request
from rules.messages.series import Actuals, Forecast, Telemetry
from tests.harness import MONDAY, at
from tests.rules.book.live import VERSION_2, falling, live, meter, steady, tell
from tests.rules.book.stories import booked

NINE = at("02 09:00")
CALM = {"birch": steady(500), "cedar": steady(500)}


@pytest.fixture
def lived(make_pool):
    def run(until, rules="", before=lambda pool: None, **outputs_kw):
        pool = make_pool(VERSION_2 + rules)
        pool.open_first_day()
        pool.run_until("02 05:00")
        before(pool)
        live(pool, until, **CALM | outputs_kw)
        return pool

    return run


def from_nine(kw):
    return lambda time: kw(time) if time >= NINE else steady(500)(time)


@pytest.mark.parametrize(
    "ash",
    [
        from_nine(lambda time: 0 if time.minute % 30 == 0 else 500_000),
        from_nine(lambda time: 0),
        from_nine(lambda time: 950_000),
        lambda time: None if time < NINE else 0 if time == NINE else steady(500)(time),
    ],
    ids=["flapping", "stuck at zero", "stuck near capacity", "a spike to begin with"],
)
def test_faulty_readings_move_no_more_than_firm_energy(lived, ash):
    pool = lived("02 12:00", ash=ash, birch=falling(380, "02 05:00"))
    moved_kw = [
        each.interchange_kw("ash") for each in pool.computed(Dispatch) if each.start >= NINE + 3 * BLOCK
    ]
    states = [
        each.outlooks["ash"].state for each in pool.computed(Dispatch) if each.start == NINE + 3 * BLOCK
    ]
    assert states == ["doubtful"] and max(map(abs, moved_kw)) <= 40_000


def test_a_plant_that_moves_again_after_a_trip_takes_part_in_full(lived):
    pool = lived("02 10:30", ash=from_nine(lambda time: max(0, (time - NINE) // BLOCK - 2) * 10_000))
    states = [
        each.outlooks["ash"].state for each in pool.computed(Dispatch) if each.start >= NINE + 3 * BLOCK
    ]
    assert states[:4] == ["doubtful", "doubtful", "doubtful", "fresh"]


def sawtooth(time):
    return steady(500 - 40 * (time.minute // 15 if time.hour % 2 == 0 else 3 - time.minute // 15))(time)


def charged(pool):
    return {item: booked(pool, item).get("ash", 0) for item in ("leaning", "non-delivery")}


@pytest.mark.parametrize("first_step", [15, 60])
def test_an_honest_member_is_not_charged_for_revising_at_another_step(lived, first_step):
    pool = lived("02 14:02", ash=sawtooth)
    meter(pool, step_minutes=first_step, ash=sawtooth, **CALM)
    if first_step == 60:
        first_hour = tuple(sawtooth(at("02 00:00") + block * BLOCK) for block in range(4))
        tell(pool, "ash", Actuals(MONDAY, 15, {"wind": first_hour + (None,) * 92}))
    else:
        meter(pool, step_minutes=60, ash=sawtooth)
    pool.run_until("05 00:00")
    assert booked(pool, "energy")["ash"] < -1000
    assert charged(pool) == {"leaning": 0, "non-delivery": 0}


def test_a_pool_that_asks_for_fine_meters_charges_a_lie_within_the_hour(lived):
    def shaped(time):
        return steady(500 + (-45, -90, 0, 135)[time.minute // 15])(time)

    pool = lived("02 12:02", "settlement.meter_minutes = 15\n", ash=shaped)
    meter(pool, step_minutes=60, ash=steady(500), **CALM)
    pool.run_until("05 00:00")
    assert charged(pool)["leaning"] < -1000


def test_a_token_request_does_not_count_as_an_offer_for_free(lived):
    def tokens(pool):
        tell(pool, "ash", OwnUse(at("02 05:30"), 1, "up", 0))
        for hour in range(6):
            tell(pool, "ash", Request(at("02 05:45") + 4 * hour * BLOCK, 4, "up", 1))

    birch = falling(445, "02 05:00")
    pool = lived("02 11:02", before=tokens, birch=birch)
    meter(pool, **CALM | {"ash": steady(500), "birch": birch})
    pool.run_until("05 00:00")
    assert charged(pool)["non-delivery"] < -500


def test_doubtful_telemetry_is_no_offer(lived):
    pool = lived("02 12:00", ash=from_nine(lambda time: 950_000))
    assert pool.computed(Dispatch)[-1].firm_only == ("ash",)


def test_solar_that_has_set_is_not_stuck(make_pool):
    pool = make_pool(VERSION_2, {"ash": Terms(500_000, 500_000)})
    pool["ash"].send(Forecast(MONDAY, {"solar": (60_000,) * 18 + (0,) * 6, "wind": (400_000,) * 24}))
    pool.run_until("02 20:01")
    power_kw = {"solar": (60_000, 0, 0, 0, 0, 0, 0, 0), "wind": tuple(range(330_000, 250_000, -10_000))}
    tell(pool, "ash", Telemetry(at("02 18:00"), 15, power_kw))
    pool.run_until("02 20:11")
    assert pool.computed(Dispatch)[-1].outlooks["ash"].state == "fresh"
