"""Notice that the pool has been away. A quiet log cannot show that, since no work may fall due for hours."""

import time
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from ledger import files
from pool.coordination.coordinator import Coordinator
from rules.book.outages import LONGEST_PAUSE
from rules.calendar import utc_text

_FILE = "last-served"
_NOTED_EVERY_S = 30


class Pulse:
    def __init__(
        self, home: Path, coordinator: Coordinator, uptime_s: Callable[[], float] = time.monotonic
    ) -> None:
        self._file, self._coordinator, self._uptime_s = home / _FILE, coordinator, uptime_s
        self._served_s, self._noted_s = uptime_s(), -float("inf")
        # A home that has never served has no file.
        with suppress(OSError, ValueError, TypeError):
            last_served = datetime.fromisoformat(self._file.read_text())
            coordinator.was_away = coordinator.clock() - last_served > LONGEST_PAUSE

    def tick(self) -> None:
        """Ticks that fail, as when the store is away, count as a pause too."""
        coordinator, now_s = self._coordinator, self._uptime_s()
        if now_s - self._served_s > LONGEST_PAUSE.total_seconds():
            coordinator.was_away = True
        coordinator.tick()
        self._served_s = self._uptime_s()
        if now_s - self._noted_s >= _NOTED_EVERY_S:
            self._noted_s = now_s
            # A full disk must not stop the pool for the sake of this.
            with suppress(OSError):
                files.write_atomically(
                    self._file, utc_text(coordinator.clock()).encode(), private=True, durable=False
                )
