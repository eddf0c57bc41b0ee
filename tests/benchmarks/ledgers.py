"""Pools to measure: the demo's made-up members, run for so many days and kept for the next time.

They run on version 1 of the rules, as do the figures in docs/performance.md.
"""

import math
import secrets
import shutil
import sys
import tempfile
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

from participants.protocol.messages import sign_message
from pool.administration.home import PoolHome
from pool.demo.run import Demo, SimulatedClock
from pool.demo.scenario import DAYS_AHEAD, made_up
from rules.messages.message import Message
from rules.rulebook.toml import parse_rulebook

# So that a restart has some of the log to replay, as it usually does.
DAYS_SINCE_SNAPSHOT = 2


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
        scenario = made_up(size.members, 1, parse_rulebook("version = 1"), None, size.days + DAYS_AHEAD)
        with (
            Demo.open(scenario, folder) as demo,
            patch("pool.coordination.coordinator.SNAPSHOT_EVERY_ENTRIES", math.inf),
        ):
            submit_for(demo)
            for day in scenario.days[: size.days]:
                demo.run_into(day)
                if day == scenario.days[size.days - 1 - DAYS_SINCE_SNAPSHOT]:
                    demo.coordinator.save_snapshot()
            demo.witness()
            demo.export()
            (folder / "time").write_text(demo.clock().isoformat())
    return folder


def submit_for(demo):
    """The same entries as the agents', without the time that it takes to check and keep a receipt."""
    for member in demo.members:
        member.agent.send = partial(_submit, demo.coordinator, member.agent.connection)


def _submit(coordinator, party, body):
    coordinator.submit(
        sign_message(Message(party.pool, party.name, secrets.token_hex(16), party.clock(), body), party.key)
    )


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
        # As a quiet daemon would: a snapshot by another version is replaced once.
        coordinator.tick()
        coordinator.tick()
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        yield Path(
            shutil.copytree(
                folder, Path(scratch, "pool"), ignore=shutil.ignore_patterns("bundle", "receipts")
            )
        )
