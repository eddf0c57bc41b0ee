from msgspec.structs import astuple

from rules.messages.governance import Terms
from rules.messages.series import Actuals, Forecast
from tests.harness import MONDAY
from tests.rules.book.stories import BOTH_WAYS, settle


def covered(pool, direction="up"):
    return {
        name: (each.covered_hours, each.metered_hours) for name, each in pool.book.tallies[direction].items()
    }


def test_a_member_is_covered_up_to_its_stand_alone_figure_and_the_pool_up_to_what_it_holds(pool):
    pool.open_first_day()
    settle(pool, ash=400, birch=399, cedar=521)
    assert covered(pool) == {"ash": (24, 24), "birch": (0, 24), "cedar": (24, 24), "pool": (24, 24)}
    # One standard deviation covers 84.1345% of hours.
    assert astuple(pool.book.tallies["up"]["pool"]) == (24, 24 * 300_000, 24 * 180_000, 24, 24, 24 * 841_345)
    assert pool.book.upward_by_day == {MONDAY: pool.book.tallies["up"]["pool"]}


def test_downward_it_is_a_surplus_that_counts(make_pool):
    pool = make_pool(products=BOTH_WAYS)
    pool.open_first_day()
    settle(pool, ash=601, birch=580, cedar=500)
    assert covered(pool, "down") == {"ash": (0, 24), "birch": (24, 24), "cedar": (24, 24), "pool": (0, 24)}
    assert set(covered(pool).values()) == {(24, 24)}


def test_an_hour_is_metered_only_when_every_resource_was_read(make_pool):
    pool = make_pool(members={"ash": Terms(1000, 1000), "birch": Terms(0, 1_000_000)})
    pool["ash"].send(Forecast(MONDAY, {"solar": (0,) * 24, "wind": (0,) * 24}))
    pool.run_until("03 01:00")
    pool["ash"].send(Actuals(MONDAY, 30, {"solar": (None,) + (0,) * 47, "wind": (0,) * 48}))
    settle(pool)
    assert covered(pool) == {"ash": (23, 23), "birch": (0, 0), "pool": (0, 0)}


def test_a_revision_after_settlement_and_a_restart_leave_the_tallies_alone(pool):
    pool.open_first_day()
    settle(pool, ash=500)
    pool.actuals("ash", 0)
    pool.coordinator.save_snapshot()
    pool.restart()
    assert covered(pool)["ash"] == (24, 24)
