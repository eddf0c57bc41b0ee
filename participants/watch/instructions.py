"""Write each allocation and dispatch that concerns the member to a folder, for its EMS."""

import logging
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
from participants.agent.timetable import Timetable
from participants.output.rows import AllocationRow, DeploymentRow, allocation_rows, own_rows
from participants.output.spreadsheet import csv_text
from participants.protocol.replies import Status
from participants.watch.events import Events
from participants.watch.inbox import is_in_use
from rules.calendar import BLOCK, DAY, block_after, day_of, day_start, local_text
from rules.messages.computed import Allocation, Dispatch

# Under version 2 every block has a file. The ledger keeps them all.
KEPT_DAYS = 35
REVISIONS_KEPT_DAYS = 2

log = logging.getLogger(__name__)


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
        self._timetable: Timetable | None = None
        # As the operator was last told.
        self._was_moving = False
        self._lacking: set[tuple[str, bool]] = set()
        files.make_folder(folder)

    def fetch_allocations(self) -> None:
        agent, progress = self._agent, self._started()
        for logged in agent.computed(Allocation, start=progress.allocations):
            allocation = logged.body
            if rows := list(allocation_rows(allocation, agent.zone, agent.name)):
                keep_allocation(agent, logged)
                data = csv_text([AllocationRow._fields, *rows]).encode()
                path = self._write(f"allocation-{allocation.day}.csv", data)
                source = "a substitute forecast" if agent.name in allocation.substitutes else "your forecast"
                self._events.announce("allocation", f"{allocation.day} is allocated, from {source}", path)
            progress.allocations = logged.index + 1
            write_settings(agent.home.watch_file, progress)

    def fetch_dispatches(self) -> None:
        """Under version 2 a block without interchange gets files too, so that no file means no news."""
        agent, progress, status = self._agent, self._started(), self._status
        is_news = status is None or agent.connection.clock() >= _next_look(status)
        status = agent.status() if is_news or not status else status
        timetable = self._timetable = self._timetable or Timetable(agent, status)
        timetable.status = status
        found = agent.computed(Dispatch, start=progress.dispatches)
        for logged in found:
            timetable.note(logged)
        for logged in found:
            self._hand_over_idle_blocks(timetable, logged.body.start)
            self._hand_over(timetable, logged.body)
            take_in(agent.home, logged.index)
            progress.dispatches = logged.index + 1
            write_settings(agent.home.watch_file, progress)
        if is_news and status.live:
            self._hand_over_idle_blocks(timetable, status.live.next_block)
        self._status = status

    def tidy(self) -> None:
        """Files from before version 2 are left, as they always were."""
        if not (self._status and (live := self._status.live)):
            return
        now, first = self._status.time, day_start(live.first_day, self._agent.zone)
        since, kept = (f"{each:%Y%m%dT%H%MZ}" for each in (first, now - KEPT_DAYS * DAY))
        old = [
            path
            for kind in ("dispatch", "borders", "tags")
            for path in self._folder.glob(f"{kind}-????????T????Z.csv")
            if since <= path.stem.partition("-")[2] < kept
        ]
        # Each revision holds all of the earlier ones.
        documents = sorted(self._folder.glob(f"schedule-{'?' * 8}-{'?' * 16}-???.xml"))
        latest = {path.stem.rpartition("-")[0]: path for path in documents}.values()
        for path in documents:
            kept_days = KEPT_DAYS if path in latest else REVISIONS_KEPT_DAYS
            old += [path] * (path.stem.split("-")[1] < f"{now - kept_days * DAY:%Y%m%d}")
        for path in old:
            if not is_in_use(path):
                path.unlink(missing_ok=True)

    def _hand_over_idle_blocks(self, timetable: Timetable, end: datetime) -> None:
        """Those that closed with no dispatch and are not over. One of them may be where a schedule ends."""
        for start in timetable.closed(block_after(timetable.status.time) - BLOCK, end):
            if not ((self._folder / _dispatch_name(start)).exists() or timetable.logged(start)):
                self._hand_over(timetable, Dispatch(start, False, {}))

    def _hand_over(self, timetable: Timetable, dispatch: Dispatch) -> None:
        """The dispatch file comes last, so that whatever it sets off finds the others."""
        agent, start = self._agent, dispatch.start
        has_schedules, told = timetable.has_schedules(start), timetable.text_of(dispatch)
        if has_schedules:
            self._write_schedules(timetable, start)
            # The return to zero is news, even if it fell in an outage. Staying there is not.
            told = told or "no interchange" * self._was_moving
        if rows := own_rows(dispatch, agent.name, at_least_one=has_schedules):
            path = self._write(_dispatch_name(start), csv_text([DeploymentRow._fields, *rows]).encode())
            # One that is over is kept for the record, but nobody should act on it.
            if told and agent.connection.clock() < start + BLOCK:
                self._events.announce("dispatch", f"{local_text(start, agent.zone)}: {told}", path)
                self._was_moving = dispatch.moves(agent.name)
        timetable.forget_before(day_of(start - DAY, agent.zone))

    def _write_schedules(self, timetable: Timetable, start: datetime) -> None:
        """A member is warned of others' missing codes only if it has stated its own of that kind."""
        made, own = timetable.files([timetable.block(start)]), timetable.terms[self._agent.name]
        for name, data in made.by_name.items():
            self._write(name, data)
        is_wanted = {"tags": own.entity_code, "xml": own.party_eic or own.area_eic}
        for kind, texts in made.lacking.items():
            for text in texts:
                if (text, is_warning := bool(is_wanted[kind])) in self._lacking:
                    continue
                self._lacking.add((text, is_warning))
                if is_warning:
                    self._events.announce("warning", text)
                else:
                    log.info("%s", text)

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

    def _write(self, name: str, data: bytes) -> Path:
        path = self._folder / name
        # Windows cannot replace a file that the EMS holds open, and no later instruction would come.
        if not (path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data):
            files.write_atomically(path, data)
        return path


def _dispatch_name(start: datetime) -> str:
    return f"dispatch-{start:%Y%m%dT%H%MZ}.csv"


def _next_look(status: Status) -> datetime:
    """A pool under version 1 may adopt version 2."""
    return status.live.next_cutoff if status.live else status.time + BLOCK
