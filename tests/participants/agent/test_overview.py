from datetime import timedelta

from participants.agent.overview import overview
from tests.harness import MONDAY, at

TUESDAY, WEDNESDAY = MONDAY + timedelta(1), MONDAY + timedelta(2)


def test_it_tells_of_tomorrow_this_block_and_readings_due(pool):
    assert overview(pool["birch"]).days == {MONDAY: "forecast-missing"}
    pool.open_first_day()
    pool.request("ash", 30, "02 13:00", blocks=1)
    pool.forecast("birch", day=WEDNESDAY)
    pool.run_until("02 13:05")
    now = overview(pool["birch"])
    assert now.days == {TUESDAY: "substituted", WEDNESDAY: "forecast-recorded"}
    assert ([row.held_mw for row in now.this_hour], [row.supplied_mw for row in now.dispatches]) == (
        [60],
        [15],
    )
    pool.run_until("03 08:00")
    assert overview(pool["birch"]).actuals_due == {MONDAY: at("05 00:00")}
