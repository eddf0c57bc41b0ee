"""Write each allocation and dispatch that concerns the member to a folder, for its EMS."""

from pathlib import Path
from typing import Literal

import msgspec

from ledger import files
from participants.agent.agent import Agent
from participants.agent.home import read_settings, write_settings
from participants.descriptions import dispatch_text
from participants.rows import AllocationRow, DeploymentRow, allocation_rows, deployment_rows
from participants.spreadsheet import csv_text
from participants.watch.events import Events
from rules.calendar import BLOCK, day_of, local_text
from rules.messages.computed import Allocation, Dispatch


class Progress(msgspec.Struct):
    """The first entry of each kind that has not been written out."""

    format: Literal[1]
    allocations: int
    dispatches: int


class Instructions:
    """A file appears whole, and before its progress is saved: after a crash it may come twice, never not."""

    def __init__(self, agent: Agent, folder: Path, events: Events) -> None:
        self._agent, self._folder, self._events = agent, folder, events
        self._progress: Progress | None = None
        files.make_folder(folder)

    def fetch_allocations(self) -> None:
        agent, progress = self._agent, self._started()
        for logged in agent.computed(Allocation, start=progress.allocations):
            allocation = logged.body
            if rows := list(allocation_rows(allocation, agent.zone, agent.name)):
                path = self._write(f"allocation-{allocation.day}.csv", [AllocationRow._fields, *rows])
                source = "a substitute forecast" if agent.name in allocation.substitutes else "your forecast"
                self._events.announce("allocation", f"{allocation.day} is allocated, from {source}", path)
            progress.allocations = logged.index + 1
            write_settings(agent.home.watch_file, progress)

    def fetch_dispatches(self) -> None:
        agent, progress = self._agent, self._started()
        for logged in agent.computed(Dispatch, start=progress.dispatches):
            start = logged.body.start
            if rows := list(deployment_rows(logged.body, None, agent.name)):
                path = self._write(f"dispatch-{start:%Y%m%dT%H%MZ}.csv", [DeploymentRow._fields, *rows])
                # One that is over is kept for the record, but nobody should act on it.
                if agent.connection.clock() < start + BLOCK:
                    told = "; ".join(map(dispatch_text, rows))
                    self._events.announce("dispatch", f"{local_text(start, agent.zone)}: {told}", path)
            progress.dispatches = logged.index + 1
            write_settings(agent.home.watch_file, progress)

    def _started(self) -> Progress:
        """A first run begins with today's allocation."""
        agent = self._agent
        if self._progress is None and agent.home.watch_file.exists():
            self._progress = read_settings(agent.home.watch_file, Progress)
        if self._progress is None:
            today = agent.computed(Allocation, day_of(agent.connection.clock(), agent.zone))
            first = today[0].index if today else 0
            self._progress = Progress(1, first, first)
        return self._progress

    def _write(self, name: str, rows: list[tuple[object, ...]]) -> Path:
        files.write_atomically(self._folder / name, csv_text(rows).encode())
        return self._folder / name
