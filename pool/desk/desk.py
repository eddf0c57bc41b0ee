"""One member's desk: what it knows, its alarms and its drafts. Every page that is open shows the same."""

import logging
import threading
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager, nullcontext
from datetime import datetime
from typing import NamedTuple

from ledger.errors import LedgerError
from participants.agent.agent import Agent
from participants.agent.block_plans import BlockPlan
from participants.agent.rotation import follow_rotation
from participants.clock import uptime_s
from participants.errors import NothingYetError, PartyError, UntrustworthyError
from pool.desk.acting import Draft, Drafts, Form
from pool.desk.annunciator import Alarm, Annunciator
from pool.desk.conditions import Condition, conditions_in
from pool.desk.following import Follower, Picture
from rules.errors import RefusalError

LOOK_EVERY_S = 1.0
# The page greys its figures after the first, and raises an alarm after the second.
STALE_AFTER_S, UNREACHABLE_AFTER_S = 5, 10
# What an operator can be told of, as opposed to a fault in this software.
FAILURES = (PartyError, RefusalError, LedgerError, OSError)

log = logging.getLogger(__name__)


class Scene(NamedTuple):
    """All that a page shows."""

    now: datetime
    # None until the pool first answers.
    picture: Picture | None
    plans: list[BlockPlan]
    alarms: list[Alarm]
    silent_s: int

    @property
    def is_stale(self) -> bool:
        return self.silent_s >= STALE_AFTER_S

    def require_picture(self) -> Picture:
        if not self.picture:
            raise NothingYetError("the pool has not answered this desk yet")
        return self.picture


class Desk:
    def __init__(
        self,
        agent: Agent,
        passphrase: Callable[[], str],
        clock_s: Callable[[], float] = uptime_s,
        turn: AbstractContextManager[object] | None = None,
    ) -> None:
        """All dealings with the pool wait for the `turn`, with which a demo holds its clock still."""
        self.agent, self._passphrase, self._clock_s, self._turn = (
            agent,
            passphrase,
            clock_s,
            turn or nullcontext(),
        )
        self._follower, self._drafts = Follower(agent, clock_s), Drafts(agent, clock_s)
        self._annunciator, self._lock = Annunciator(), threading.Lock()
        self._trouble: Exception | None = None
        self._first_shown_s: float | None = None
        self._last_shown_s = 0.0
        # It grows whenever there may be something new to show.
        self.edition = 0

    @property
    def was_opened(self) -> bool:
        return self._first_shown_s is not None

    @property
    def is_watched(self) -> bool:
        return self.was_opened and self._clock_s() < self._last_shown_s + STALE_AFTER_S

    def refresh(self) -> None:
        """It raises nothing: whatever goes wrong shows as an alarm, and is tried again."""
        try:
            with self._turn:
                follow_rotation(self.agent, self._passphrase)
                self._follower.look()
                self._follower.pass_on_acknowledgement()
            self._trouble = None
        except Exception as error:
            if type(error) is not type(self._trouble):
                log.warning("cannot follow the pool: %s", error, exc_info=not isinstance(error, FAILURES))
            self._trouble = error
        self._review()
        self.edition += 1

    def show(self) -> Scene:
        self._last_shown_s = self._clock_s()
        if self._first_shown_s is None:
            self._first_shown_s = self._last_shown_s
        return self._review()

    def acknowledge(self, numbers: Collection[int]) -> None:
        """It takes effect here at once. The pool is told of a dispatch at the next look."""
        with self._lock:
            blocks = self._annunciator.acknowledge(numbers), self._follower.seen_until
            self._follower.seen_until = max(filter(None, blocks), default=None)
        self.edition += 1

    def prepare(self, form: Form) -> Draft:
        with self._turn:
            return self._drafts.prepare(form)

    def confirm(self, ticket: str) -> tuple[Draft, int]:
        with self._turn:
            return self._drafts.confirm(ticket)

    def _review(self) -> Scene:
        """Pages call it too, so that a look which hangs cannot hold back the alarm about it."""
        with self._lock:
            picture, now_s, name = self._follower.picture, self._clock_s(), self.agent.name
            since_s = picture.heard_s if picture else self._first_shown_s
            silent_s = 0 if since_s is None else int(now_s - since_s)
            now = picture.time_at(now_s) if picture else self.agent.connection.clock()
            plans = picture.plans(name, now) if picture else []
            conditions = list(conditions_in(picture, plans, name, now)) if picture else []
            self._annunciator.review([*_contact_lost(self._trouble, silent_s), *conditions], now)
            return Scene(now, picture, plans, self._annunciator.lit(), silent_s)


def _contact_lost(trouble: Exception | None, silent_s: int) -> list[Condition]:
    if isinstance(trouble, UntrustworthyError):
        return [
            Condition(
                "untrusted",
                "trouble",
                "The pool's answer does not verify",
                f"Call the administrator: {trouble}",
            )
        ]
    if silent_s < UNREACHABLE_AFTER_S:
        return []
    title = "The pool refuses this desk" if isinstance(trouble, RefusalError) else "Pool unreachable"
    detail = "Dispatches already shown stand. Call the administrator."
    return [Condition("unreachable", "trouble", title, f"{detail} Cause: {trouble}" if trouble else detail)]
