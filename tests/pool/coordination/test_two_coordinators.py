from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from pool.coordination.coordinator import Coordinator
from rules.messages.computed import Allocation
from rules.messages.series import Forecast
from tests.faults.killing import kill_under_load
from tests.harness import MONDAY, SmallPool, at


@pytest.fixture
def pool(tmp_path, database):
    """Without the stand-in for sizing, which a daemon's process would not share."""
    with closing(SmallPool(tmp_path, database=database)) as made:
        yield made


@pytest.fixture
def both(pool):
    with pool.home.coordinator(str, pool.clock) as second:
        yield pool.coordinator, second


def test_work_that_both_find_due_is_done_once(pool, both):
    with ThreadPoolExecutor(2) as threads:
        for day in range(1, 5):
            pool.clock.time = at(f"0{day} 13:00")
            list(threads.map(Coordinator.tick, both))
    assert [each.day.day for each in pool.computed(Allocation)] == [2, 3, 4, 5]
    assert pool.findings() == []


def test_a_message_sent_to_both_at_once_is_written_once(pool, both):
    size = pool.book.size
    with ThreadPoolExecutor(2) as threads:
        for number in range(10):
            signed = pool.signed("ash", Forecast(MONDAY, {"wind": (number,) * 24}))
            first, second = threads.map(Coordinator.submit, both, [signed] * 2)
            assert first == second and first.index == size + number
    assert pool.findings() == []


def test_a_coordinator_whose_clock_lags_does_not_reopen_a_gate(pool, both, refused):
    ahead, behind = both
    behind.clock = lambda: at("01 11:59")
    pool.clock.time = at("01 12:00")
    ahead.tick()
    with refused("gate-closed"):
        behind.submit(pool.signed("ash", Forecast(MONDAY, {"wind": (1,) * 24})))


@pytest.mark.long
def test_the_survivor_carries_on_when_the_other_daemon_is_killed(pool):
    trial = kill_under_load(pool, kills=1, survivors=1)
    counted = trial.tally()
    assert counted.acknowledged
    assert (counted.lost, counted.doubled, counted.unacknowledged) == (0, 0, 0)
    assert pool.findings() == []
