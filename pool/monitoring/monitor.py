"""How the daemon is doing. The tick notes it in memory, so that asking costs nothing and works in an outage."""

import logging
import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import datetime

from prometheus_client.core import CounterMetricFamily, Metric

from ledger.errors import StoreError
from participants.machine_zone import next_parting, parting_text
from participants.output.logs import RECOVERED
from pool.coordination.coordinator import Coordinator
from pool.coordination.live import live_status
from pool.daemon.clock import GuardedClock
from pool.monitoring.figures import affairs_figures, gauge, pool_figures, telemetry_figures
from pool.monitoring.milestones import log_changes, log_milestones
from rules.book.state import Book
from rules.zones import Parting

# Well above the longest tick, which closes a large pool's gate.
STALLED_AFTER_S = 60
# A store that can be read but not written fails requests while an idle tick passes.
DOUBT_STORE_S = 10

log = logging.getLogger(__name__)


class Monitor:
    def __init__(self, coordinator: Coordinator, clock: Callable[[], float] = time.monotonic) -> None:
        self._coordinator, self._clock = coordinator, clock
        with coordinator.store.reading() as reader:
            self._logged_size = reader.size()
        self._figures: list[Metric] = []
        self._members_troubles: set[tuple[str, str]] = set()
        self._parting: Parting | None = None
        self._tick_trouble: str | None = None
        self._tick_failures = self._store_failures = 0
        self._ticked_s, self._store_failed_s = clock(), -math.inf
        self._requests = Counter[tuple[str, int]]()

    def run_tick(self, tick: Callable[[], None]) -> None:
        """It never raises: whatever went wrong, the next tick tries again."""
        try:
            tick()
            self._take_stock()
        except Exception as error:
            of_store = isinstance(error, StoreError)
            self._tick_failures += 1
            self._tick_trouble = "store-failing" if of_store else "tick-failing"
            log.error("the tick failed and will be tried again: %s", error, exc_info=not of_store)
            return
        if self._tick_trouble:
            log.info(RECOVERED)
        self._tick_trouble, self._ticked_s = None, self._clock()

    def count_request(self, route: str, status: int) -> None:
        self._requests[route, status] += 1
        if status == 503 and route != "/readyz":
            self._store_failures += 1
            self._store_failed_s = self._clock()

    def trouble(self) -> str | None:
        """Why the daemon is not ready, in a word that a stranger may read."""
        now_s = self._clock()
        if self._tick_trouble:
            return self._tick_trouble
        if now_s - self._ticked_s > STALLED_AFTER_S:
            return "tick-stalled"
        return "store-failing" if now_s - self._store_failed_s < DOUBT_STORE_S else None

    def collect(self) -> Iterator[Metric]:
        yield gauge("ready", "1 if the store and the tick work.", self.trouble() is None)
        yield gauge("tick_age_seconds", "Since a tick last succeeded.", self._clock() - self._ticked_s)
        yield CounterMetricFamily("reservepool_tick_failures", "Ticks that failed.", self._tick_failures)
        # Apart from the requests: Prometheus sees no increase in a series that begins with the failures.
        yield CounterMetricFamily(
            "reservepool_store_failures", "Requests answered with status 503.", self._store_failures
        )
        requests = CounterMetricFamily(
            "reservepool_requests", "Requests answered.", labels=["route", "status"]
        )
        for (route, status), count in sorted(self._requests.copy().items()):
            requests.add_metric([route, str(status)], count)
        yield requests
        yield from self._figures

    def _take_stock(self) -> None:
        coordinator = self._coordinator
        with coordinator.store.reading() as reader:
            witnessed = {each.witness: each.size for each in reader.cosignatures()}
            if reader.size() > self._logged_size:
                log_milestones(reader, self._logged_size)
                self._logged_size = reader.size()
        with coordinator.viewing() as book:
            now = coordinator.now(book)
            figures: list[Metric] = [*pool_figures(book, witnessed, now), *affairs_figures(book, now)]
            meaning = "How far this machine's clock is ahead of the pool's time; negative if behind."
            figures.append(gauge("clock_error_seconds", meaning, self._clock_error_s(now)))
            if live := live_status(book, now):
                figures += telemetry_figures(live, now)
                # Until a cut-off that has just passed is acted on, its states are not known.
                if not book.agenda.due_by(now):
                    self._members_troubles = log_changes(self._members_troubles, live, now)
            figures += self._zone_figures(book, now)
            self._figures = figures
            # With a replaced key, the tick passes until something falls due, yet no message can be taken.
            coordinator.require_own_key(book)

    def _clock_error_s(self, now: datetime) -> float:
        clock = self._coordinator.clock
        shown = clock() + clock.step if isinstance(clock, GuardedClock) else clock()
        return (shown - now).total_seconds()

    def _zone_figures(self, book: Book, now: datetime) -> Iterator[Metric]:
        before, self._parting = self._parting, next_parting(book.zone, book.first_open_day(now))
        if self._parting:
            since_s = self._parting.since.timestamp()
            yield gauge(
                "zone_parts_timestamp_seconds", "When the pool's and the machine's clocks differ.", since_s
            )
            if self._parting != before:
                log.warning("%s", parting_text(book.zone, self._parting, book.version))
