"""Run the tick each second, whatever happens to the wall clock, by which APScheduler keeps its next run."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger

from participants.clock import wait_for

TICK = timedelta(seconds=1)


class _FromNow(BaseTrigger):  # type: ignore[misc]
    """An interval trigger would list each run that a step forward had skipped: 86,400 for a day."""

    def get_next_fire_time(self, previous_fire_time: datetime | None, now: datetime) -> datetime:
        return now + TICK


@contextmanager
def ticking(tick: Callable[[], None]) -> Iterator[None]:
    """One job in UTC: the book knows what is due, so the scheduler needs no calendar."""
    scheduler, stopping = BackgroundScheduler(timezone=UTC), threading.Event()
    job = scheduler.add_job(tick, _FromNow(), misfire_grace_time=None)

    def keep_pace() -> None:
        """After a step back, the scheduler would sleep until the clock had made up for it."""
        while not wait_for(stopping, TICK.total_seconds()):
            now = datetime.now(UTC)
            if job.next_run_time > now + TICK:
                job.modify(next_run_time=now)
            scheduler.wakeup()

    pacer = threading.Thread(target=keep_pace, name="pacer")
    scheduler.start()
    pacer.start()
    try:
        yield
    finally:
        stopping.set()
        pacer.join()
        scheduler.shutdown(wait=True)
