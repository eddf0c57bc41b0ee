"""Keep up with the pool. However many pages are open, that is one small read a second and a few more a minute."""

from collections.abc import Callable, Mapping
from datetime import datetime, timedelta

from msgspec import Struct

from participants.agent.acknowledging import take_in_shown
from participants.agent.agent import Agent, Logged
from participants.agent.block_plans import BlockPlan, plans_of
from participants.agent.declaring import position
from participants.agent.witness import witness
from participants.errors import UntrustworthyError
from participants.protocol.position import Position
from participants.protocol.replies import Status
from rules.errors import RefusalError
from rules.messages.computed import Dispatch

STATUS_EVERY_S = 10
WITNESS_EVERY_S = 60
RESEND_AFTER_S = 10


class Picture(Struct, frozen=True):
    """All that the pool said at one look. It is replaced whole, so any thread may read it."""

    status: Status
    position: Position
    # By block, each checked against the pinned key.
    dispatches: Mapping[datetime, Logged[Dispatch]]
    # When the pool answered, by this machine's count of seconds.
    heard_s: float

    def plans(self, name: str, now: datetime) -> list[BlockPlan]:
        dispatches = {start: each.body for start, each in self.dispatches.items()}
        return list(plans_of(self.position, dispatches, name, now))

    def time_at(self, now_s: float) -> datetime:
        """The pool's clock, which runs on while the pool is silent."""
        return self.position.time + timedelta(seconds=int(now_s - self.heard_s))


class Follower:
    def __init__(self, agent: Agent, clock_s: Callable[[], float]) -> None:
        self._agent, self._clock_s = agent, clock_s
        self.picture: Picture | None = None
        # The last block whose dispatch the operator has acknowledged, and the last of which the pool was told.
        self.seen_until: datetime | None = None
        self._told_until: datetime | None = None
        self._status_due_s = self._witness_due_s = self._resend_due_s = clock_s()

    def look(self) -> None:
        agent, last = self._agent, self.picture
        agent.require_running()
        if self._clock_s() >= self._witness_due_s:
            witness(agent)
            self._witness_due_s = self._clock_s() + WITNESS_EVERY_S
        if last and self._clock_s() < self._status_due_s:
            status = last.status
        else:
            status, self._status_due_s = agent.status(), self._clock_s() + STATUS_EVERY_S
        now, heard_s = position(agent), self._clock_s()
        self.picture = Picture(status, now, self._dispatches(now), heard_s)

    def pass_on_acknowledgement(self) -> None:
        until = self.seen_until
        if until and self.picture and until != self._told_until and self._clock_s() >= self._resend_due_s:
            shown = [each for start, each in self.picture.dispatches.items() if start <= until]
            try:
                take_in_shown(self._agent, shown, at_once=True)
                self._told_until = until
            except RefusalError:
                # The pool may only be busy. If it still lacks the word when that is due, that is an alarm.
                self._resend_due_s = self._clock_s() + RESEND_AFTER_S

    def _dispatches(self, now: Position) -> dict[datetime, Logged[Dispatch]]:
        known = {each.index: each for each in self.picture.dispatches.values()} if self.picture else {}
        wanted = {each.start: each.dispatch_entry for each in now.blocks if each.dispatch_entry}
        if new := set(wanted.values()) - known.keys():
            known |= {
                each.index: each for each in self._agent.computed(Dispatch, None, min(new), max(new) + 1)
            }
        for start, index in wanted.items():
            if index not in known or known[index].body.start != start:
                raise UntrustworthyError(f"the pool names entry {index} as a dispatch, but does not show it")
        return {start: known[index] for start, index in wanted.items()}
