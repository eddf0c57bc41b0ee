"""Drive the real coordinator and real agents through a scenario, under a simulated clock."""

import heapq
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from functools import partial
from itertools import count
from pathlib import Path
from typing import Self

from participants.agent.agent import Agent
from participants.agent.connection import Connection
from participants.agent.home import Home, read_log_key
from participants.agent.joining import join
from participants.agent.witness import witness
from participants.errors import UsageError
from pool.administration.administrator import Administrator, administering
from pool.administration.home import PoolHome
from pool.api.direct import DIRECT_URL, direct_client
from pool.coordination.exporting import export_store
from pool.coordination.live import ACKNOWLEDGE_WITHIN_SHARE
from pool.demo.calls import calls
from pool.demo.market import orders_for
from pool.demo.member import PlayedMember
from pool.demo.scenario import Scenario
from rules.calendar import (
    BLOCK,
    BLOCKS_PER_HOUR,
    DAY,
    HOUR,
    MINUTE,
    SLOT_MINUTES,
    day_end,
    day_start,
    hours_in,
    local_time,
)
from rules.messages.computed import Allocation, Dispatch
from rules.messages.governance import Enrolment
from rules.names import check_name

AHEAD = timedelta(minutes=5)
_AFTER_THE_GATE = timedelta(hours=6)
_MORNING = timedelta(hours=9)
# A copy of the log's key, so that a real pool founded here later is never taken for a demo.
_MARKER = "made-by-demo"
_BESIDE_THE_HOMES_FILES = ("members", "bundle", "receipts", "ledger.sqlite-wal", "ledger.sqlite-shm")


class SimulatedClock:
    def __init__(self, time: datetime) -> None:
        self.time = time

    def __call__(self) -> datetime:
        return self.time


class Demo:
    def __init__(
        self, scenario: Scenario, home: PoolHome, administrator: Administrator, clock: SimulatedClock
    ) -> None:
        self.scenario, self.home, self.clock = scenario, home, clock
        self.administrator, self.coordinator = administrator, administrator.coordinator
        self._events: list[tuple[datetime, int, Callable[[], object]]] = []
        self._order = count()
        self.members = [self._enrol(name) for name in scenario.members]
        for member in self.members:
            member.send_history(scenario.days[0])
        self._plan_actuals(scenario.days[0] - DAY)
        self._plan_gate(scenario.days[0])

    @classmethod
    @contextmanager
    def open(cls, scenario: Scenario, folder: Path | None) -> Iterator[Self]:
        for name in scenario.members:
            check_name(name)
        home = PoolHome(_emptied(folder or Path(tempfile.mkdtemp(prefix="reservepool-demo-"))))
        rulebook, first_day = scenario.rulebook, scenario.days[0]
        gate = local_time(first_day - DAY, rulebook.forecasts.gate, rulebook.timezone)
        clock = SimulatedClock(gate - 2 * AHEAD)
        home.found(rulebook, first_day, None, None, clock())
        shutil.copy(home.log_key_file, home.folder / _MARKER)
        with administering(home, str, clock, durable=False) as administrator:
            yield cls(scenario, home, administrator, clock)

    def run_into(self, day: date) -> None:
        """Until the next day is allocated, and the first forecasts for the one after it are in."""
        with self.coordinator.viewing() as book:
            gate = book.gate(day + DAY)
        self.run_until(min(gate + _AFTER_THE_GATE, day_end(day, self.scenario.rulebook.timezone) - AHEAD))

    def run_to_morning_after(self, day: date) -> None:
        """The day's readings are then in, the sun is rising, and a gate at noon is near."""
        self.run_until(day_end(day, self.scenario.rulebook.timezone) + _MORNING)

    def run_until(self, time: datetime) -> None:
        """Jump from one thing that happens to the next: the coordinator's tasks first, as in the daemon."""
        while True:
            with self.coordinator.viewing() as book:
                task = book.agenda.due_by(min(time, self._events[0][0]) if self._events else time)
            if task:
                self.clock.time = max(self.clock.time, task.due)
                self.coordinator.tick()
            elif self._events and self._events[0][0] <= time:
                at, _, action = heapq.heappop(self._events)
                self.clock.time = max(self.clock.time, at)
                action()
            else:
                self.clock.time = max(self.clock.time, time)
                return

    def witness(self) -> None:
        for member in self.members:
            witness(member.agent)

    def wind_up(self) -> None:
        """Let every deadline pass, so that the last statements are final."""
        while True:
            with self.coordinator.viewing() as book:
                pending = [task.due for task in book.agenda.tasks.values()] + [
                    event[0] for event in self._events
                ]
            if not pending:
                return
            self.run_until(max(pending))

    def export(self) -> Path:
        folder = self.home.folder / "bundle"
        export_store(self.coordinator, read_log_key(self.home.log_key_file), folder, None)
        return folder

    def _enrol(self, name: str) -> PlayedMember:
        data, days = self.scenario.members[name], self.scenario.days
        home, log_key = Home(self.home.folder / "members" / name), read_log_key(self.home.log_key_file)
        identity, terms = home.create_identity(name, None), self.scenario.terms_of(name)
        self.administrator.send(Enrolment(name, identity.key, terms, days[0], days[-1]))
        connection = Connection(
            direct_client(self.coordinator), log_key.name, name, home.key(str), self.clock
        )
        join(home, connection, DIRECT_URL, log_key)
        return PlayedMember(Agent(home, connection, durable=False), data, terms)

    def _at(self, time: datetime, action: Callable[[], object]) -> None:
        heapq.heappush(self._events, (time, next(self._order), action))

    def _plan_gate(self, day: date) -> None:
        with self.coordinator.viewing() as book:
            gate = book.gate(day)
        capacity_kw = {member.agent.name: member.capacity_kw for member in self.members}
        orders = orders_for(day, capacity_kw, self.scenario.rulebook, self.scenario.seed)
        for position, member in enumerate(self.members):
            # Spread over the day before the gate, so that the console always has some in and some awaited.
            time = gate - AHEAD - (DAY - 2 * AHEAD) * (position + 1) // len(self.members)
            self._at(
                time.replace(microsecond=0), partial(member.send_forecast, day, orders[member.agent.name])
            )
        if prices := self.scenario.prices.get(day):
            self._at(gate, partial(self.administrator.send, prices))
        self._at(gate, partial(self._plan_day, day))

    def _plan_day(self, day: date) -> None:
        # One member fetches the allocation for all: they would each get the same bytes.
        (allocation,) = self.members[0].agent.computed(Allocation, day)
        if self.scenario.rulebook.version == 1:
            self._plan_calls(allocation.body)
        elif self.scenario.moves_energy:
            self._plan_telemetry(allocation.body)
        self._plan_actuals(day)
        if day < self.scenario.days[-1]:
            self._plan_gate(day + DAY)

    def _plan_calls(self, allocation: Allocation) -> None:
        notice = self.scenario.rulebook.deployment.cutoff_minutes * MINUTE + AHEAD
        agents = {member.agent.name: member.agent for member in self.members}
        shortfalls_kw = {member.agent.name: member.shortfalls_kw(allocation) for member in self.members}
        for name, call in calls(shortfalls_kw, allocation, self.scenario.rulebook, self.scenario.limits):
            self._at(call.start - notice, partial(agents[name].send, call))

    def _plan_telemetry(self, allocation: Allocation) -> None:
        """A round follows each dispatch and acknowledges it, once the last reading before the next cut-off ends."""
        day, rulebook = allocation.day, self.scenario.rulebook
        for member in self.members:
            member.take_in(allocation)
        lead = rulebook.deployment.cutoff_minutes * MINUTE
        slot = SLOT_MINUTES * MINUTE
        after = (BLOCK - lead - MINUTE) // slot * slot
        is_too_late_to_acknowledge = after >= lead * (ACKNOWLEDGE_WITHIN_SHARE - 1)
        for block in range(hours_in(day, rulebook.timezone) * BLOCKS_PER_HOUR):
            start = day_start(day, rulebook.timezone) + block * BLOCK
            self._at(start + after, partial(self._send_telemetry, day, start))
            if is_too_late_to_acknowledge:
                self._at(start - lead, partial(self._acknowledge, day, start))

    def _acknowledge(self, day: date, start: datetime) -> None:
        dispatch, entry = self._dispatch_at(day, start)
        for member in self.members:
            member.acknowledge(dispatch, entry)

    def _dispatch_at(self, day: date, start: datetime) -> tuple[Dispatch | None, int]:
        """From the book, since fetching every dispatch would add a tenth to the demo's time."""
        with self.coordinator.viewing() as book:
            block = book.days[day].blocks.get(start)
        return (block.dispatch, block.dispatch_entry) if block else (None, 0)

    def _send_telemetry(self, day: date, last_closed: datetime) -> None:
        dispatch, entry = self._dispatch_at(day, last_closed)
        # The pool takes no telemetry from before a member's first day.
        first = day_start(self.scenario.days[0], self.scenario.rulebook.timezone)
        for member in self.members:
            member.send_telemetry(first, dispatch, entry)

    def _plan_actuals(self, day: date) -> None:
        for member in self.members:
            self._at(day_end(day, self.scenario.rulebook.timezone) + HOUR, partial(member.send_actuals, day))


def _emptied(folder: Path) -> Path:
    """An earlier demo is replaced. Anything else that is in the way is left alone."""
    home = PoolHome(folder)
    # Taken from the home itself, so that no file of the earlier pool outlives it.
    files = [path for name, path in vars(home).items() if name.endswith("_file")]
    present = [path for path in (*files, *map(folder.joinpath, _BESIDE_THE_HOMES_FILES)) if path.exists()]
    marker, log_key = folder / _MARKER, home.log_key_file
    if present and not (marker.exists() and log_key.exists() and marker.read_bytes() == log_key.read_bytes()):
        raise UsageError(
            f"{folder} holds {present[0].name}, which no demo made; name another folder with --home"
        )
    for path in present:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()
    return folder
