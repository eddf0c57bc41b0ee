"""Let a demo run on as a visitor watches, behind the real daemon and console."""

import socket
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from datetime import datetime, timedelta

from participants.clock import system_clock
from participants.protocol.passes import sign_in_link
from pool.daemon import serving
from pool.daemon.app import create_app
from pool.daemon.listening import url_of
from pool.daemon.ticking import TICK
from pool.demo.run import AHEAD, Demo
from rules.calendar import BLOCK, DAY, day_end
from rules.messages.computed import Dispatch
from rules.messages.message import ADMINISTRATOR

# A block a minute.
DESK_SPEED = 15
WITNESS_EVERY = timedelta(minutes=5)
# A machine that cannot keep the pace falls behind, and still serves pages and stops when told.
_BUSY_S_PER_TICK = TICK.total_seconds() / 2


class Pacer:
    """Moves a demo's clock `speed` times as fast as a real one, until its last day is all but over.

    One that `hurries` does not wait while no energy moves, for up to a day on end. While it
    `is_attended`, it does not hurry, and is slow enough for a visitor at the desk to act before a cut-off.
    """

    def __init__(
        self,
        demo: Demo,
        speed: float,
        tell_dispatches: Callable[[list[Dispatch]], None],
        tell_end: Callable[[], None],
        real_clock_s: Callable[[], float] = time.monotonic,
        *,
        hurries: bool = False,
        is_attended: Callable[[], bool] = lambda: False,
    ) -> None:
        self._demo, self._speed, self._real_clock_s = demo, speed, real_clock_s
        self._is_attended, self._was_attended = is_attended, False
        self._tell_dispatches, self._tell_end = tell_dispatches, tell_end
        self._began, self._began_s, self._witnessed = demo.clock(), real_clock_s(), demo.clock()
        self._end = day_end(demo.scenario.days[-1], demo.scenario.rulebook.timezone) - AHEAD
        self._is_over, self._hurries, self._quiet_from = False, hurries, demo.clock()
        with demo.coordinator.viewing() as book:
            self._first_untold = book.size

    def tick(self) -> None:
        demo, now_s = self._demo, self._real_clock_s()
        if self._is_over:
            return
        if (is_attended := self._is_attended()) != self._was_attended:
            self._began, self._began_s, self._was_attended = demo.clock(), now_s, is_attended
        speed = DESK_SPEED if is_attended else self._speed
        due = min(self._end, self._began + timedelta(seconds=int((now_s - self._began_s) * speed)))
        dispatches = []
        while self._real_clock_s() < now_s + _BUSY_S_PER_TICK:
            if not is_attended and self._is_in_a_hurry():
                dispatches += self._run_until(min(self._end, demo.clock() + BLOCK))
                self._began, self._began_s = demo.clock(), now_s
            elif demo.clock() < due:
                dispatches += self._run_until(min(due, demo.clock() + BLOCK))
            else:
                break
        self._tell_dispatches(dispatches)
        self._is_over = demo.clock() >= self._end
        if self._is_over or demo.clock() >= self._witnessed + WITNESS_EVERY:
            self._witnessed = demo.clock()
            demo.witness()
        if self._is_over:
            self._tell_end()

    def _is_in_a_hurry(self) -> bool:
        return self._hurries and self._quiet_from <= self._demo.clock() < min(
            self._end, self._quiet_from + DAY
        )

    def _run_until(self, time: datetime) -> list[Dispatch]:
        self._demo.run_until(time)
        found = self._demo.members[0].agent.computed(Dispatch, start=self._first_untold)
        for logged in found:
            self._first_untold = logged.index + 1
            if moves_energy(logged.body):
                self._quiet_from = logged.body.start + BLOCK
        return [each.body for each in found]


def moves_energy(dispatch: Dispatch) -> bool:
    return any(dispatch.interchange_kw(name) for flows in dispatch.flows.values() for name in flows.members())


def live_on(
    demo: Demo,
    pacer: Pacer,
    listener: socket.socket,
    tell_link: Callable[[str], None],
    turn: AbstractContextManager[object],
) -> None:
    """The clock moves only in its `turn`, since a request signed before a leap would be refused after it."""

    def tick() -> None:
        with turn:
            pacer.tick()

    with demo.coordinator.viewing() as book:
        pool = book.pool
    app = create_app(demo.coordinator)
    tell_link(sign_in_link(url_of(listener), pool, ADMINISTRATOR, demo.administrator.key, system_clock()))
    serving.serve(app, tick, listener)
