import signal

import pytest

from pool.administration.home import PoolHome
from pool.demo.run import SimulatedClock
from rules.calendar import HOUR, utc_text
from tests.harness import at
from tests.processes import Shell, eventually


def write_hours(path, header, start, count, values):
    rows = (f"{utc_text(start + hour * HOUR)},{values(hour)}" for hour in range(count))
    path.write_text("\n".join([f"time,{header}", *rows]))


def live_until(shell, time):
    """Each task is done when it falls due. A leap would be an outage, which puts deadlines off."""
    clock, home = SimulatedClock(time), PoolHome(shell.folder / "admin")
    with home.coordinator(lambda: shell.environment["RESERVEPOOL_PASSPHRASE"], clock) as coordinator:
        while True:
            with coordinator.viewing() as book:
                if not (task := book.agenda.due_by(time)):
                    break
            clock.time = task.due
            coordinator.tick()
    shell.set_time(time)


@pytest.mark.long
def test_a_pool_runs_from_init_to_a_clean_replay_across_a_kill(tmp_path):
    shell = Shell(tmp_path, at("01 06:00"))
    shell.run("admin init --name Test --timezone UTC --home admin")
    for name in ("ash", "birch"):
        shell.run(f"member keygen --name {name} --home {name}")
    shell.run("admin enrol ash/identity.pub --wind-mw 1000 --home admin")
    write_hours(tmp_path / "forecast.csv", "wind_mw", at("02 00:00"), 24, lambda hour: 500)
    write_hours(tmp_path / "actuals.csv", "wind_mw", at("02 00:00"), 24, lambda hour: 100)

    with shell.daemon("admin") as (daemon, url):
        shell.run("admin enrol birch/identity.pub --wind-mw 1000 --home admin")
        for name, period in (("ash", 7), ("birch", 11)):
            write_hours(
                tmp_path / "history.csv",
                "wind_forecast_mw,wind_actual_mw",
                at("01 00:00") - 720 * HOUR,
                720,
                lambda hour, period=period: (
                    f"{400 + hour % 200},{370 + hour % 200 + 60 * (hour % period) // period}"
                ),
            )
            shell.run(f"member join {url} --key admin/log.vkey --home {name}")
            shell.run(f"member history history.csv --home {name}")
            shell.run(f"member forecast forecast.csv --home {name}")
        daemon.send_signal(signal.SIGKILL)

    shell.set_time(at("01 13:00"))
    with shell.daemon("admin", url.removeprefix("http://")) as (daemon, _):
        hours = shell.json("member allocation --home birch")["allocations"]
        assert {(hour["forecast_mw"], hour["substitute"]) for hour in hours} == {(500, 0)}
        assert (
            0 < sum(hour["requirement_mw"] for hour in hours) < sum(hour["standalone_mw"] for hour in hours)
        )
        shell.run("member request --mw 4 --start 2025-06-02T10:00 --blocks 1 --home ash")
        shell.set_time(at("02 09:41"))
        (supplied,) = eventually(lambda: shell.json("member dispatches --home birch")["dispatches"])
        assert supplied["supplied_mw"] == 4
        shell.set_time(at("03 06:00"))
        shell.run("member actuals actuals.csv --home ash")
        live_until(shell, at("11 06:00"))
        eventually(
            lambda: shell.json("member statement --day 2025-06-02 --home ash")["status"] == "provisional"
        )
        assert "ash owes 50.00 USD" in shell.run("member statement --home ash").stdout
        shell.run("audit export --out bundle --home birch")
        daemon.send_signal(signal.SIGTERM)
        assert daemon.wait(30) == 0

    assert shell.json("audit replay bundle --key admin/log.vkey")["findings"] == []
