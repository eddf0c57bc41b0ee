import pytest

from pool.daemon.pulse import Pulse
from rules.book.agenda import Duty
from rules.calendar import HOUR
from tests.harness import MONDAY, at


@pytest.fixture
def pool(make_pool):
    return make_pool("version = 2\n")


def start_daemon(pool, time):
    pool.clock.time = at(time)
    pool.restart()
    Pulse(pool.coordinator).tick()


def serve_until(pool, time):
    pool.run_until(time)
    with pool.coordinator.store.writing() as writer:
        writer.note_served(pool.clock())


def test_an_outage_counts_although_no_work_fell_due(pool):
    pool.open_first_day()
    serve_until(pool, "04 12:00")
    start_daemon(pool, "04 23:59:50")
    assert pool.book.agenda.of(Duty.SETTLEMENT)[0].due == at("05 11:59:40")
    assert pool.findings() == []


def test_a_gate_just_after_an_outage_waits_for_a_missing_forecast(pool):
    start_daemon(pool, "01 07:00")
    start_daemon(pool, "01 11:59:50")
    assert pool.book.gate(MONDAY) == at("01 12:29:50")


@pytest.mark.parametrize("has_begun", [False, True])
def test_a_store_that_was_never_served_was_away_only_if_its_pool_has_begun(pool, has_begun):
    if has_begun:
        pool.forecast("ash")
    start_daemon(pool, "01 08:00")
    assert len(pool.book.outages) == has_begun


def test_a_daemon_may_be_away_briefly_or_while_another_serves(pool):
    serve_until(pool, "01 11:54")
    start_daemon(pool, "01 11:58")
    assert pool.book.outages == []


def test_a_long_run_of_failed_ticks_is_an_outage(pool):
    uptime_s = [0]
    pulse = Pulse(pool.coordinator, lambda: uptime_s[0])
    pulse.tick()
    uptime_s[0], pool.clock.time = 3600, pool.clock() + HOUR
    pulse.tick()
    assert len(pool.book.outages) == 1


def test_a_command_during_an_outage_does_not_hide_it(pool):
    start_daemon(pool, "01 06:00")
    pool.clock.time = at("01 11:55")
    pool.enrol("dale")
    start_daemon(pool, "01 11:59")
    assert pool.book.gate(MONDAY) == at("01 12:29")
