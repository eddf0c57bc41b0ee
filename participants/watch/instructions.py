"""Write each allocation and dispatch that concerns the member to a folder, for its EMS."""

import threading
from datetime import datetime
from pathlib import Path
from typing import Literal

import msgspec

from ledger import files
from participants.agent.acknowledging import take_in
from participants.agent.agent import Agent
from participants.agent.allocations import keep_allocation
from participants.agent.home import read_settings, write_settings
from participants.output.descriptions import dispatch_text
from participants.output.rows import AllocationRow, DeploymentRow, allocation_rows, deployment_rows
from participants.output.spreadsheet import csv_text
from participants.protocol.replies import Status
from participants.watch.events import Events
from participants.watch.inbox import is_in_use
from rules.calendar import BLOCK, DAY, day_of, day_start, local_text
from rules.messages.computed import Allocation, Dispatch, Flows

# Under version 2 every block has a file. The ledger keeps them all.
KEPT_DAYS = 35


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
        # Allocations and dispatches are fetched on two threads, which must share one progress.
        self._starting = threading.Lock()
        # As of the last cut-off.
        self._status: Status | None = None
        self._was_moving = False
        files.make_folder(folder)

    def fetch_allocations(self) -> None:
        agent, progress = self._agent, self._started()
        for logged in agent.computed(Allocation, start=progress.allocations):
            allocation = logged.body
            if rows := list(allocation_rows(allocation, agent.zone, agent.name)):
                keep_allocation(agent, logged)
                path = self._write(f"allocation-{allocation.day}.csv", [AllocationRow._fields, *rows])
                source = "a substitute forecast" if agent.name in allocation.substitutes else "your forecast"
                self._events.announce("allocation", f"{allocation.day} is allocated, from {source}", path)
            progress.allocations = logged.index + 1
            write_settings(agent.home.watch_file, progress)

    def fetch_dispatches(self) -> None:
        """Under version 2 a block without interchange gets a file too, so that no file means no news."""
        agent, progress, status = self._agent, self._started(), self._status
        is_news = status is None or agent.connection.clock() >= _next_look(status)
        status = agent.status() if is_news or not status else status
        for logged in agent.computed(Dispatch, start=progress.dispatches):
            self._hand_over(logged.body, status)
            take_in(agent.home, logged.index)
            progress.dispatches = logged.index + 1
            write_settings(agent.home.watch_file, progress)
        if is_news and status.live and not status.live.last_block_dispatched:
            start = status.live.next_block - BLOCK
            if not (self._folder / _dispatch_name(start)).exists():
                self._hand_over(Dispatch(start, False, {}), status)
        self._status = status

    def tidy(self) -> None:
        """Files from before version 2 are left, as they always were."""
        if self._status and (live := self._status.live):
            first = _dispatch_name(day_start(live.first_day, self._agent.zone))
            kept = _dispatch_name(self._status.time - KEPT_DAYS * DAY)
            for path in self._folder.glob("dispatch-????????T????Z.csv"):
                if first <= path.name < kept and not is_in_use(path):
                    path.unlink(missing_ok=True)

    def _hand_over(self, dispatch: Dispatch, status: Status) -> None:
        agent, start = self._agent, dispatch.start
        rows = list(deployment_rows(dispatch, None, agent.name))
        told, was_moving = "; ".join(map(dispatch_text, rows)), self._was_moving
        self._was_moving = bool(dispatch.interchange_kw(agent.name))
        if not rows and _has_every_block(status, agent, start):
            nothing = Flows({agent.name: 0}, {}, {}, {}, {}, {})
            rows = list(deployment_rows(Dispatch(start, dispatch.missed, {"up": nothing}), None))
            # The return to zero is news. Staying there is not.
            told = "no interchange" * was_moving
        if rows:
            path = self._write(_dispatch_name(start), [DeploymentRow._fields, *rows])
            # One that is over is kept for the record, but nobody should act on it.
            if told and agent.connection.clock() < start + BLOCK:
                self._events.announce("dispatch", f"{local_text(start, agent.zone)}: {told}", path)

    def _started(self) -> Progress:
        """A first run begins with today's allocation."""
        agent = self._agent
        with self._starting:
            if self._progress is None and agent.home.watch_file.exists():
                self._progress = read_settings(agent.home.watch_file, Progress)
            if self._progress is None:
                today = agent.computed(Allocation, day_of(agent.connection.clock(), agent.zone))
                first = today[0].index if today else 0
                self._progress = Progress(1, first, first)
            return self._progress

    def _write(self, name: str, rows: list[tuple[object, ...]]) -> Path:
        path, data = self._folder / name, csv_text(rows).encode()
        # Windows cannot replace a file that the EMS holds open, and no later instruction would come.
        if not (path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data):
            files.write_atomically(path, data)
        return path


def _dispatch_name(start: datetime) -> str:
    return f"dispatch-{start:%Y%m%dT%H%MZ}.csv"


def _next_look(status: Status) -> datetime:
    """A pool under version 1 may adopt version 2."""
    return status.live.next_cutoff if status.live else status.time + BLOCK


def _has_every_block(status: Status, agent: Agent, start: datetime) -> bool:
    day, own = day_of(start, agent.zone), status.members.get(agent.name)
    return bool(
        status.live and own and max(status.live.first_day, own.first_day) <= day <= (own.last_day or day)
    )
