"""Tell each matter once. It counts as told when the operator's command has ended, so a crash loses none."""

import threading
from contextlib import suppress
from datetime import datetime

from msgspec.structs import replace

from participants.agent.agent import Agent
from participants.agent.lookups import sent
from participants.clock import wait_for
from participants.protocol.replies import Status
from participants.watch import matters
from participants.watch.events import Event, Events
from participants.watch.matters import Matter
from participants.watch.told import Memory
from rules.calendar import local_text
from rules.messages.money import Dispute

# The signal that stops the service may reach the operator's command a moment earlier.
_SIGNAL_LAG_S = 0.5


class News:
    def __init__(self, agent: Agent, events: Events, stopping: threading.Event) -> None:
        self._agent, self._events, self._stopping = agent, events, stopping
        self._memory = Memory(agent.home.told_file)
        self._last_lost: datetime | None = None

    def note_pool_lost(self) -> None:
        now = self._last_lost = self._agent.connection.clock()
        with suppress(OSError):
            self._memory.change(lambda told: replace(told, unreachable_since=told.unreachable_since or now))

    def tell_of_return(self, status: Status) -> None:
        since, last_lost = self._memory.told.unreachable_since, self._last_lost
        if since is None:
            return
        detail = f"the pool answers again; it was out of reach from {local_text(since, status.zone)}"
        if self._tell("reachable", detail):
            # It may have been lost again while the command ran.
            again = self._last_lost if self._last_lost != last_lost else None
            self._memory.change(lambda told: replace(told, unreachable_since=again))

    def tell_of_matters(self, status: Status) -> None:
        agent, memory = self._agent, self._memory
        if agent.name not in status.members:
            return
        still_open = frozenset(each.entry for each in status.disputes)
        standing = [*matters.readings_due(status, agent.name), *matters.votes_awaited(status, agent.name)]
        for matter in (*standing, *self._logged(status, still_open)):
            if matter.subject not in memory.told.subjects:
                if not self._tell(matter.event, matter.detail):
                    return
                self._note_told(matter.subject)
        subjects = frozenset(each.subject for each in standing)
        memory.change(
            lambda told: replace(told, entries=status.entries, disputes=still_open, subjects=subjects)
        )

    def _logged(self, status: Status, still_open: frozenset[int]) -> list[Matter]:
        """A dispute may have been both raised and decided since the last look."""
        agent, told = self._agent, self._memory.told
        raised = () if told.entries is None else sent(agent, Dispute, told.entries, status.entries)
        decided = told.disputes.union(each.index for each in raised) - still_open
        return [
            *matters.disputes_decided(agent, status, decided),
            *matters.statements_issued(agent, status, told.entries),
        ]

    def _note_told(self, subject: str) -> None:
        self._memory.change(lambda told: replace(told, subjects=told.subjects | {subject}))

    def _tell(self, event: Event, detail: str) -> bool:
        """False if the service's stop came first or cut the command short. The next start then tells it."""
        if self._stopping.is_set():
            return False
        running = self._events.announce(event, detail)
        return running is None or running.result() or not wait_for(self._stopping, _SIGNAL_LAG_S)
