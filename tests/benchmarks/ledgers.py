"""Pools to measure: the demo's made-up members, run for so many days and kept for the next time."""

import shutil
import sys
import tempfile
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from pool.demo.run import Demo, SimulatedClock
from pool.demo.scenario import DAYS_AHEAD, made_up
from pool.home import PoolHome
from rules.rulebook.toml import parse_rulebook


class Size(NamedTuple):
    members: int
    days: int

    def __str__(self):
        return f"{self.members} members, {self.days} days"


def built(size, cache):
    """The pool's home. It stops in the evening, with tomorrow allocated and the next gate open."""
    folder = cache / f"{size.members}x{size.days}"
    if not (folder / "time").exists():
        print(f"Running {size} into {folder}; this is done once.", file=sys.stderr)
        scenario = made_up(size.members, 1, parse_rulebook(""), None, size.days + DAYS_AHEAD)
        with Demo.open(scenario, folder) as demo:
            for day in scenario.days[: size.days]:
                demo.run_into(day)
            demo.witness()
            demo.export()
            (folder / "time").write_text(demo.clock().isoformat())
    return folder


def time_of(folder):
    return datetime.fromisoformat((folder / "time").read_text())


@contextmanager
def coordinator_of(folder):
    with PoolHome(folder).coordinator(str, SimulatedClock(time_of(folder))) as coordinator:
        yield coordinator


@contextmanager
def scratch_copy(folder):
    """To write to. It is beside the original, so on the same disk."""
    with coordinator_of(folder) as coordinator:
        # As the daemon would: a snapshot by another version is replaced once.
        coordinator.tick()
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        yield Path(
            shutil.copytree(
                folder, Path(scratch, "pool"), ignore=shutil.ignore_patterns("bundle", "receipts")
            )
        )
