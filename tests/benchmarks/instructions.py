"""From a cut-off to the instruction files of three real services: `python -m tests.benchmarks.instructions`."""

import random
import statistics
import tempfile
import time
from pathlib import Path

from rules.calendar import BLOCK
from tests.harness import at
from tests.live import MINUTE, scada
from tests.participants.watch.test_processes import ages_minutes, delays_s, running
from tests.processes import eventually

CUTOFFS = 20


def measure(folder):
    found, pause = [], random.Random(1)
    with running(folder) as (pool, shell):
        for block in range(CUTOFFS):
            cutoff = at("02 10:10") + block * BLOCK
            shell.set_time(cutoff - 4 * MINUTE)
            for name, power_mw in (("ash", 350), ("birch", 500), ("cedar", 510)):
                values = (power_mw + block + step for step in range(3))
                scada(folder / f"{name}-drop/telemetry/now.csv", cutoff - 20 * MINUTE, 5, *values)
            eventually(lambda cutoff=cutoff: ages_minutes(pool, cutoff) == [5, 5, 5])
            # So that cut-offs fall anywhere between the daemon's ticks and the services' polls.
            time.sleep(pause.random())
            found += delays_s(folder, shell, cutoff, cutoff + 20 * MINUTE)
    return found


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        delays = measure(Path(scratch))
    print(
        f"{len(delays)} files: {min(delays):.2f} to {max(delays):.2f} s, median {statistics.median(delays):.2f} s"
    )
