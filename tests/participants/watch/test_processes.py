"""A real daemon and three real services, from dropped telemetry to instruction files."""

import csv
import time
from contextlib import ExitStack, contextmanager

from msgspec.structs import replace

from participants.agent.home import write_settings
from rules.calendar import BLOCK
from tests.harness import MEMBERS, SmallPool, at
from tests.live import open_pool, rows, scada
from tests.processes import Shell, eventually

# The delay itself is measured by `python -m tests.benchmarks.instructions`.


@contextmanager
def running(folder):
    pool = open_pool(lambda rules: SmallPool(folder, rules), "02 10:06")
    pool.close()
    shell = Shell(folder, pool.clock())
    with ExitStack() as stack:
        _, url = stack.enter_context(shell.daemon("administrator"))
        watches = []
        for name in MEMBERS:
            home = pool[name].home
            write_settings(home.membership_file, replace(home.membership(), url=url))
            watches.append(stack.enter_context(shell.started(f"member watch {name}-drop --home {name}")))
        assert all("Watching" in each.stdout.readline() for each in watches)
        pool.restart()
        stack.callback(pool.close)
        yield pool, shell


def ages_minutes(pool, time):
    return [each.feed and each.feed.age_minutes(time) for each in pool.book.members.values()]


def delays_s(folder, shell, cutoff, block):
    """From the moment that the clock shows the cut-off until each member's file is there."""
    waiting = [folder / f"{name}-drop/instructions/dispatch-{block:%Y%m%dT%H%MZ}.csv" for name in MEMBERS]
    assert not any(path.exists() for path in waiting)
    shell.set_time(cutoff)
    began_s, found = time.monotonic(), []
    while waiting:
        time.sleep(0.02)
        assert time.monotonic() < began_s + 30
        left = [path for path in waiting if not path.exists()]
        found += [time.monotonic() - began_s] * (len(waiting) - len(left))
        waiting = left
    return found


def test_dropped_telemetry_becomes_instructions_that_balance_and_are_acknowledged(tmp_path):
    def imports_mw(name):
        with (tmp_path / f"{name}-drop/instructions/dispatch-20250602T1030Z.csv").open() as file:
            (row,) = csv.DictReader(file)
        return round(float(row["received_mw"]) - float(row["supplied_mw"]), 3)

    with (
        running(tmp_path) as (pool, shell),
        (tmp_path / "birch-drop/telemetry/live.csv").open("w") as held_open,
    ):
        # Ash is 150 MW short and rewrites one file; birch appends; cedar drops a file for each reading.
        scada(tmp_path / "ash-drop/telemetry/now.csv", "02 09:00", 5, *(350 + step % 2 for step in range(13)))
        held_open.write(
            "time,wind_mw\n" + rows("02 09:00", 1, *(500 + step % 7 for step in range(66))) + "2025-06"
        )
        held_open.flush()
        for step in range(8):
            first = at("02 08:00") + step * BLOCK
            scada(tmp_path / f"cedar-drop/telemetry/{step}.csv", first, 15, 510 + step)
        eventually(lambda: ages_minutes(pool, at("02 10:10")) == [5, 5, 10])
        delays_s(tmp_path, shell, at("02 10:10"), at("02 10:30"))
        ash, birch, cedar = map(imports_mw, MEMBERS)
        assert 50 <= ash == round(-birch - cedar, 3) and max(birch, cedar) < 0
        # No more readings come to carry the acknowledgements, so they go alone, before they are due.
        shell.set_time(at("02 10:22"))
        eventually(lambda: not any(each.unacknowledged for each in pool.book.members.values()))
        assert pool.findings() == []
