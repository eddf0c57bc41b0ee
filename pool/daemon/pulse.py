"""Notice that the pool has been away. A quiet log cannot show that, since no work may fall due for hours."""

import math
import time
from collections.abc import Callable

from pool.coordination.coordinator import Coordinator
from rules.calendar import MINUTE

# A pool that was away for longer records an outage, even if no work fell due.
LONGEST_PAUSE = 5 * MINUTE
_NOTED_EVERY_S = 30


class Pulse:
    """It is kept in the store, so that one daemon of two can be away without an outage."""

    def __init__(self, coordinator: Coordinator, uptime_s: Callable[[], float] = time.monotonic) -> None:
        self._coordinator, self._uptime_s = coordinator, uptime_s
        self._noted_s = -math.inf

    def tick(self) -> None:
        """Ticks that fail, as when the store is away, count as a pause too."""
        coordinator, silent_s = self._coordinator, self._uptime_s() - self._noted_s
        if silent_s > LONGEST_PAUSE.total_seconds() and self._has_paused():
            coordinator.was_away = True
        coordinator.tick()
        if silent_s >= _NOTED_EVERY_S:
            with coordinator.store.writing() as writer:
                writer.note_served(coordinator.clock())
            self._noted_s = self._uptime_s()

    def _has_paused(self) -> bool:
        with self._coordinator.store.reading() as reader:
            last_served = reader.last_served()
        if last_served:
            return self._coordinator.clock() - last_served > LONGEST_PAUSE
        # This store has never been served. If the pool has begun, it was restored or taken over.
        with self._coordinator.viewing() as book:
            return bool(book.days)
