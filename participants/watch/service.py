"""Run the member's chores, each on its own thread, so that no large file or replay holds up a dispatch."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import date, timedelta
from pathlib import Path
from typing import Literal

from msgspec import Struct

from ledger.errors import LedgerError
from participants.agent.agent import Agent
from participants.agent.intake import ROLES, Kind
from participants.agent.rotation import follow_rotation
from participants.agent.verifying import verify
from participants.agent.witness import witness
from participants.clock import wait_for
from participants.errors import MisconductError, PartyError, UnreachableError, UntrustworthyError, UsageError
from participants.locks import Lock
from participants.output.delegates import powers_text
from participants.protocol.replies import Status
from participants.readers.options import ReadOptions
from participants.watch.alarms import Alarms
from participants.watch.events import Events
from participants.watch.feed import Feed
from participants.watch.inbox import Inbox, held_text
from participants.watch.instructions import Instructions
from participants.watch.news import News
from participants.watch.outbox import Drop, send_file
from participants.watch.telemetry import Sender
from rules.calendar import local_text
from rules.errors import RefusalError

# Telemetry cannot wait as long as other files do, and a half-written row does no harm.
_TELEMETRY_SETTLE_S = 0.5
# The replay waits a little, so that a start is quick and a crash loop does not hammer the pool.
_FIRST_REPLAY_AFTER_S = 600
# However seldom a chore runs, it does not keep the pool's return from being told for longer than this.
_RETRY_S = 10

# What a chore failed on: reaching the pool, this machine's folders or software, or the pool's proofs.
Trouble = Literal["pool", "machine", "verification"]

log = logging.getLogger(__name__)


class Settings(Struct, frozen=True):
    folder: Path
    instructions_folder: Path
    options: Mapping[Kind, ReadOptions]
    passphrase: Callable[[], str]
    command: str | None = None
    strict: bool = False
    settle_s: float = 3
    gate_warning: timedelta = timedelta(hours=1)
    telemetry_options: ReadOptions = ReadOptions()
    capacity_options: ReadOptions = ReadOptions()


class Watch:
    def __init__(self, agent: Agent, settings: Settings, events: Events) -> None:
        self._agent, self._settings, self._events = agent, settings, events
        self._inbox = Inbox[Drop](settings.folder, (*ROLES, "capacity"), settings.settle_s)
        self._instructions = Instructions(agent, settings.instructions_folder, events)
        self._alarms = Alarms(events, agent.name, agent.zone)
        self._feed = Feed(
            settings.folder / "telemetry",
            settings.folder / "sent",
            min(settings.settle_s, _TELEMETRY_SETTLE_S),
        )
        self._sender = Sender(agent, self._feed, settings.telemetry_options, self._alarms)
        self._status: Status | None = None
        self._warned_for: date | None = None
        # By chore: its present trouble, so that an outage is told once.
        self._troubles: dict[str, Trouble] = {}
        self._lock = threading.Lock()
        self.stopping = threading.Event()
        self._news = News(agent, events, self.stopping)
        self.misconduct: MisconductError | None = None

    def chores(self) -> dict[Callable[[], None], float]:
        """Each, with the seconds between its runs."""
        return {
            self._instructions.fetch_dispatches: 0.5,
            self._instructions.fetch_allocations: 2,
            self.follow_own_key: 1,
            self.collect_files: 0.5,
            self.send_files: 0.5,
            self.send_capacity: 0.5,
            self._sender.send_telemetry: 0.5,
            self.check_status: 10,
            self.tell_news: 10,
            self.tidy_folders: 3600,
            self.witness_log: 30,
            self.verify_log: 24 * 3600,
        }

    def do(self, chore: Callable[[], None]) -> None:
        """Only proven misconduct stops the service. Anything else is tried again."""
        try:
            chore()
        except MisconductError as error:
            self._note_trouble(chore, "verification", error)
            self.misconduct = error
            self.stopping.set()
        except UntrustworthyError as error:
            self._note_trouble(chore, "verification", error)
        except (UnreachableError, RefusalError) as error:
            self._note_trouble(chore, "pool", error)
        except (PartyError, LedgerError, OSError) as error:
            self._note_trouble(chore, "machine", error)
        except Exception as error:
            if chore.__name__ not in self._troubles:
                log.exception("a fault in this software stopped %s; it will be tried again", chore.__name__)
            self._note_trouble(chore, "machine", error)
        else:
            self._note_success(chore)

    def repeat(self, chore: Callable[[], None], every_s: float) -> None:
        """By elapsed time, so that no step of the clock delays or hurries it."""
        pause_s = _FIRST_REPLAY_AFTER_S if chore == self.verify_log else 0.0
        while not wait_for(self.stopping, pause_s):
            began_s = time.monotonic()
            self.do(chore)
            pause_s = every_s - (time.monotonic() - began_s) % every_s
            if self._troubles.get(chore.__name__) == "pool":
                pause_s = min(pause_s, _RETRY_S)

    def follow_own_key(self) -> None:
        follow_rotation(self._agent, self._settings.passphrase)

    def collect_files(self) -> None:
        for path, reason in self._inbox.collect(self._agent.connection.clock(), time.monotonic()):
            self._events.announce("warning", held_text(path, reason), path)

    def send_files(self) -> None:
        self._send_waiting(dict(self._settings.options.items()))

    def send_capacity(self) -> None:
        """A cut has a cut-off to meet, so it waits behind no year of history."""
        self._send_waiting({"capacity": self._settings.capacity_options})

    def _send_waiting(self, options: Mapping[Drop, ReadOptions]) -> None:
        """The last file for a day counts, so one that is stuck holds up those of its own kind, but no others."""
        strict, stuck = self._settings.strict, dict[Drop, OSError]()
        for kind, path in self._inbox.waiting():
            if self.stopping.is_set() or kind in stuck or kind not in options:
                continue
            try:
                send_file(self._agent, self._inbox, self._events, kind, path, options[kind], strict=strict)
            except OSError as error:
                stuck[kind] = error
        if stuck:
            raise next(iter(stuck.values()))

    def tidy_folders(self) -> None:
        self._feed.tidy(self._agent.connection.clock())
        self._instructions.tidy()

    def check_status(self) -> None:
        """The gate goes by the last status known if the pool is out of reach: its warning then matters most."""
        try:
            self._status = self._agent.status()
            self._alarms.review(self._status)
        finally:
            status, agent = self._status, self._agent
            near = status and agent.connection.clock() >= status.gate - self._settings.gate_warning
            if not near:
                # A warning by a clock that was fast does not stand for the real one.
                self._warned_for = None
            elif status and agent.name in status.awaited() and self._warned_for != status.open_day:
                self._warned_for = status.open_day
                gate = local_text(status.gate, agent.zone)
                self._events.announce(
                    "gate-near", f"no forecast for {status.open_day} yet; the gate closes at {gate}"
                )

    def tell_news(self) -> None:
        """It waits for the operator's command, and so has a thread apart from the alarms."""
        status = self._agent.status()
        self._news.tell_of_matters(status)
        with self._lock:
            if self._troubles.get(self.tell_news.__name__) == "pool":
                del self._troubles[self.tell_news.__name__]
            is_back = "pool" not in self._troubles.values()
        if is_back:
            self._news.tell_of_return(status)

    def witness_log(self) -> None:
        witness(self._agent)

    def verify_log(self) -> None:
        result, _ = verify(self._agent)
        if result.findings:
            first = result.findings[0]
            self._events.announce(
                "verification-failed", f"{len(result.findings)} findings; first, {first.code}: {first.detail}"
            )

    def _note_trouble(self, chore: Callable[[], None], trouble: Trouble, error: Exception) -> None:
        with self._lock:
            if trouble not in self._troubles.values() or (
                isinstance(error, MisconductError) and not self.misconduct
            ):
                if trouble == "pool":
                    self._news.note_pool_lost()
                self._events.announce(
                    "verification-failed" if trouble == "verification" else "unreachable", str(error)
                )
            self._troubles[chore.__name__] = trouble

    def _note_success(self, chore: Callable[[], None]) -> None:
        with self._lock:
            ended = self._troubles.pop(chore.__name__, None)
            if ended == "machine" and ended not in self._troubles.values():
                self._events.announce("cleared", "the fault on this machine is over")
            if ended and not self._troubles:
                log.info("working again")


@contextmanager
def watching(agent: Agent, settings: Settings) -> Iterator[Watch]:
    agent.require_running()
    with closing(Lock(agent.home.folder / "watch.lock")) as lock, closing(Events(settings.command)) as events:
        if not lock.take():
            raise UsageError(f"`member watch` is already running for {agent.home.folder}")
        _tell_of_scopes(agent)
        watch = Watch(agent, settings, events)
        threads = [threading.Thread(target=watch.repeat, args=each) for each in watch.chores().items()]
        try:
            for thread in threads:
                thread.start()
            yield watch
        finally:
            watch.stopping.set()
            for thread in filter(threading.Thread.is_alive, threads):
                thread.join()
    if watch.misconduct:
        raise watch.misconduct


def _tell_of_scopes(agent: Agent) -> None:
    if agent.signer.delegate:
        log.info("%s", powers_text(agent.signer, agent.zone))
    if not agent.signer.may("schedule"):
        log.warning("without the scope schedule, this service sends no forecasts or meter readings")
    if not agent.signer.may("desk"):
        log.warning(
            "without the scope desk, this service sends no telemetry or cuts, and acknowledges no dispatch"
        )
