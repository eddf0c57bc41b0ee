"""Post the files that are dropped in a folder. One that raises any doubt is set aside for a person.

The store is opened anew for each round of work, as by any `admin` command. So the service runs beside the daemon,
holds no book meanwhile, and follows a change of key, a restore or a step of the clock.
"""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from datetime import date, timedelta
from pathlib import Path

from ledger.errors import LedgerError
from participants.clock import system_clock, wait_for
from participants.errors import PartyError, UsageError
from participants.readers.errors import InputError
from participants.readers.options import ReadOptions
from participants.readers.prices import read_prices
from participants.watch.events import Events
from participants.watch.inbox import Inbox, held_text
from participants.watch.outbox import refusal_text
from pool.administration.administrator import Administrator
from pool.administration.prices.index import prices_due
from pool.administration.prices.plan import posted_text
from rules.errors import RefusalError

POLL_S, RETRY_S, CHECK_EVERY_S = 0.5, 10, 3600
PRICES_WARNING = timedelta(hours=24)
_DOUBT_REMEDY = "Nothing was posted. If the prices are right, post this file with `reservepool admin prices`."

log = logging.getLogger(__name__)


class PriceWatch:
    def __init__(
        self,
        administering: Callable[[], AbstractContextManager[Administrator]],
        folder: Path,
        options: ReadOptions,
        settle_s: float,
        events: Events,
    ) -> None:
        self._administering, self._options, self._events = administering, options, events
        self._inbox = Inbox(folder, ["prices"], settle_s)
        self._is_failing = False
        self._next_check_s = 0.0
        # Each day is told of before it is settled, and again after.
        self._warned_of: set[tuple[date, bool]] = set()
        self.stopping = threading.Event()

    def run(self) -> None:
        while not self.stopping.is_set():
            self.do_round(time.monotonic())
            wait_for(self.stopping, RETRY_S if self._is_failing else POLL_S)

    def do_round(self, monotonic_s: float) -> None:
        """Whatever fails, files wait in the outbox, in order, and are tried again."""
        try:
            self._work(monotonic_s)
        except Exception as error:
            if not self._is_failing:
                if not isinstance(error, PartyError | RefusalError | LedgerError | OSError):
                    log.exception("a fault in this software stopped the posting; it will be tried again")
                self._events.announce("unreachable", str(error))
            self._is_failing = True
        else:
            if self._is_failing:
                self._events.announce("reachable", "prices can be posted again")
            self._is_failing = False

    def _work(self, monotonic_s: float) -> None:
        for path, reason in self._inbox.collect(system_clock(), monotonic_s):
            self._events.announce("warning", held_text(path, reason), path)
        waiting = self._inbox.waiting()
        if not waiting and monotonic_s < self._next_check_s:
            return
        with self._administering() as administrator:
            for _, path in waiting:
                if not self.stopping.is_set():
                    self._post(administrator, path)
            self._warn_of_prices_due(administrator)
        self._next_check_s = monotonic_s + CHECK_EVERY_S

    def _post(self, administrator: Administrator, path: Path) -> None:
        """After a crash the file comes again, and the days that it had posted are passed over."""
        account: list[str] = []
        posted: list[str] = []
        faults: list[str] = []
        try:
            # The reason quotes the file, and whoever drops files must not get to read the service's keys.
            if path.is_symlink():
                raise InputError("this is a link; drop the file itself")
            series = read_prices(path, self._options)
            account += series.notices
            plan = administrator.plan_prices(series)
            account += plan.notices
            if plan.warnings:
                faults += [*(f"Warning: {each}" for each in plan.warnings), _DOUBT_REMEDY]
            for each in () if faults else plan.postings:
                posted.append(posted_text(each, administrator.post_prices(each)))
        except RefusalError as refusal:
            if refusal.code in ("unavailable", "too-many"):
                raise
            faults.append(refusal_text(refusal))
        except (InputError, UsageError) as error:
            faults.append(str(error))
        # Its place in the outbox is gone by the time that anyone reads this.
        faults, account = (
            [each.replace(str(path), "the file") for each in lines] for lines in (faults, account)
        )
        kept = self._inbox.put_away(path, "\n".join((*faults, *posted, *account)), refused=bool(faults))
        self._events.announce(
            "refused" if faults else "posted", f"{kept.name}: {' '.join(faults or posted)}", kept
        )

    def _warn_of_prices_due(self, administrator: Administrator) -> None:
        with administrator.coordinator.viewing() as book:
            now, zone = administrator.coordinator.now(book), book.zone
            near = {
                (each.day, each.is_settled): each
                for each in prices_due(book, now)
                if each.is_settled or each.due - now <= PRICES_WARNING
            }
        for key in sorted(near.keys() - self._warned_of):
            self._events.announce("prices-due", near[key].text(zone))
        self._warned_of = set(near)
