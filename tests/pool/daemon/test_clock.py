import errno
import json
import time
from datetime import timedelta

import pytest

from ledger import files
from ledger.errors import FormatError
from participants import clock
from participants.protocol.replies import Status
from pool.daemon.clock import STEP_FILE, GuardedClock
from pool.doctor.checkup import examine
from rules.calendar import DAY, HOUR, MINUTE
from tests.pool.cli.conftest import cli  # noqa: F401 (fixture)
from tests.pool.monitoring.conftest import Observed


class Machine:
    """The daemon's. The members keep the right time, which is the pool's simulated clock."""

    def __init__(self, pool):
        self.pool, self.error = pool, timedelta()

    def shown(self):
        return self.pool.clock() + self.error

    def start_daemon(self):
        self.pool.coordinator.clock = GuardedClock(self.pool.home.folder, self.shown)
        self.pool.coordinator.tick()

    def step(self, error):
        self.error = error
        self.pool.coordinator.tick()

    def pool_time(self):
        return self.pool.coordinator.clock()


@pytest.fixture
def machine(pool, monkeypatch):
    machine, booted = Machine(pool), pool.clock() - HOUR
    monkeypatch.setattr(clock, "uptime_s", lambda: (pool.clock() - booted).total_seconds())
    monkeypatch.setattr(time, "time", lambda: machine.shown().timestamp())
    machine.start_daemon()
    return machine


@pytest.mark.parametrize("error", [2 * MINUTE, 7 * HOUR, 29 * DAY, 3650 * DAY])
def test_a_jump_forward_closes_no_gate_and_the_pool_goes_on_by_the_right_time(pool, machine, error):
    size = pool.book.size
    machine.step(error)
    assert pool.book.size == size
    pool.run_until("01 11:59")
    pool.witness()
    assert pool.forecast("ash").time == pool.clock()
    pool.run_until("01 12:00")
    assert pool.book.last_allocated == pool.first_day
    machine.step(timedelta())
    assert not (pool.home.folder / STEP_FILE).exists()
    assert pool.findings() == []


@pytest.mark.parametrize("error", [MINUTE, -MINUTE, -40 * DAY])
def test_a_short_step_and_a_step_back_are_followed_at_once(machine, error):
    machine.step(error)
    assert machine.pool_time() == machine.shown()


def test_a_step_back_that_is_undone_needs_no_confirmation(pool, machine):
    machine.step(-7 * HOUR)
    machine.step(timedelta())
    assert machine.pool_time() == pool.clock()


def test_a_slow_clock_that_is_set_right_is_confirmed_by_the_first_member_to_ask(pool, machine):
    machine.error = -2 * DAY
    machine.start_daemon()
    machine.step(timedelta())
    assert machine.pool_time() == pool.clock() - 2 * DAY
    assert pool["ash"].status().time == pool.clock()


def test_a_member_that_shares_the_wrong_clock_is_outvoted(pool, machine, refused):
    pool.witness()
    machine.step(3 * DAY)
    pool["ash"].connection.clock = machine.shown
    with refused("expired"):
        pool["ash"].status()
    assert machine.pool_time() == pool.clock()
    pool["birch"].connection.clock = machine.shown
    assert pool["birch"].status().time == machine.shown()


def test_the_administrators_own_requests_confirm_nothing(pool, machine, refused):
    machine.step(3 * DAY)
    connection = pool["ash"].connection
    connection.name, connection.key, connection.clock = "administrator", pool.administrator.key, machine.shown
    with refused("expired"):
        connection.get("/v1/status", Status)


def test_a_restart_and_commands_keep_to_the_count_until_a_person_vouches(pool, machine, cli):  # noqa: F811
    size, home = pool.book.size, pool.home.folder
    machine.step(3 * DAY)
    machine.start_daemon()
    printed = cli(f"admin status --json --home {home}")
    assert "jumped 72 h" in printed.err
    assert json.loads(printed.out)["status"]["entries"] == size
    (check,) = (each for each in examine(pool.home, str, machine.shown) if each.area == "clock")
    assert check.verdict == "fault" and "admin catch-up" in check.remedy
    cli(f"admin catch-up --home {home}")
    assert machine.pool_time() == machine.shown()
    assert pool.book.size > size


def test_the_count_holds_on_a_full_disk(pool, machine, monkeypatch):
    def full(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(files, "write_new", full)
    machine.step(3 * DAY)
    assert machine.pool_time() == pool.clock()


def test_a_damaged_count_is_named(pool, machine):
    (pool.home.folder / STEP_FILE).write_text('{"format": 1, "boot_unix_s": 1e99}')
    with pytest.raises(FormatError, match="delete the file"):
        machine.start_daemon()


@pytest.mark.parametrize("error", [timedelta(), HOUR, -HOUR])
def test_the_metrics_show_the_error_either_way(pool, machine, error):
    observed = Observed(pool)
    machine.step(error)
    observed.tick()
    assert observed.metrics()["reservepool_clock_error_seconds",] == error.total_seconds()
