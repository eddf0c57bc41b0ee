"""Run the member's chores, each on its own thread, so that no large file or replay holds up a dispatch."""

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from apscheduler.schedulers.background import BackgroundScheduler
from msgspec import Struct

from ledger.errors import LedgerError
from participants.agent.agent import Agent
from participants.agent.intake import Kind
from participants.agent.verifying import verify
from participants.agent.witness import witness
from participants.errors import MisconductError, PartyError, UntrustworthyError, UsageError
from participants.protocol.replies import Status
from participants.readers.options import ReadOptions
from participants.watch.alarms import Alarms
from participants.watch.events import Event, Events
from participants.watch.feed import Feed
from participants.watch.inbox import Inbox
from participants.watch.instructions import Instructions
from participants.watch.outbox import send_file
from participants.watch.telemetry import Sender
from rules.calendar import local_text
from rules.errors import RefusalError

# Telemetry cannot wait as long as other files do, and a half-written row does no harm.
_TELEMETRY_SETTLE_S = 0.5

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


class Watch:
    def __init__(self, agent: Agent, settings: Settings, events: Events) -> None:
        self._agent, self._settings, self._events = agent, settings, events
        self._inbox = Inbox(settings.folder, settings.settle_s)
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
        # By chore: the event that its present trouble has raised, so that an outage is told once.
        self._troubles: dict[str, Event] = {}
        self._lock = threading.Lock()
        self.stopping = threading.Event()
        self.misconduct: MisconductError | None = None

    def chores(self) -> dict[Callable[[], None], float]:
        """Each, with the seconds between its runs."""
        return {
            self._instructions.fetch_dispatches: 0.5,
            self._instructions.fetch_allocations: 2,
            self.follow_own_key: 1,
            self.collect_files: 0.5,
            self.send_files: 0.5,
            self._sender.send_telemetry: 0.5,
            self.check_status: 10,
            self.tidy_folders: 3600,
            self.witness_log: 30,
            self.verify_log: 24 * 3600,
        }

    def do(self, chore: Callable[[], None]) -> None:
        """Only proven misconduct stops the service. Anything else is tried again."""
        try:
            chore()
        except MisconductError as error:
            self._note_trouble(chore, "verification-failed", error)
            self.misconduct = error
            self.stopping.set()
        except UntrustworthyError as error:
            self._note_trouble(chore, "verification-failed", error)
        except (PartyError, RefusalError, LedgerError, OSError) as error:
            self._note_trouble(chore, "unreachable", error)
        else:
            with self._lock:
                if self._troubles.pop(chore.__name__, None) and not self._troubles:
                    log.info("working again")

    def follow_own_key(self) -> None:
        """After `member rotate-key`, or no dispatch would come until a restart."""
        agent = self._agent
        if agent.home.identity().key != agent.connection.key.public:
            agent.connection.key = agent.home.key(self._settings.passphrase)

    def collect_files(self) -> None:
        self._inbox.collect(self._agent.connection.clock(), time.monotonic())

    def send_files(self) -> None:
        settings = self._settings
        for kind, path in self._inbox.waiting():
            if not self.stopping.is_set():
                send_file(
                    self._agent,
                    self._inbox,
                    self._events,
                    kind,
                    path,
                    settings.options[kind],
                    strict=settings.strict,
                )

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
            if status and near and agent.name in status.awaited() and self._warned_for != status.open_day:
                self._warned_for = status.open_day
                gate = local_text(status.gate, agent.zone)
                self._events.announce(
                    "gate-near", f"no forecast for {status.open_day} yet; the gate closes at {gate}"
                )

    def witness_log(self) -> None:
        witness(self._agent)

    def verify_log(self) -> None:
        result, _ = verify(self._agent)
        if result.findings:
            first = result.findings[0]
            self._events.announce(
                "verification-failed", f"{len(result.findings)} findings; first, {first.code}: {first.detail}"
            )

    def _note_trouble(self, chore: Callable[[], None], event: Event, error: Exception) -> None:
        with self._lock:
            if event not in self._troubles.values() or (
                isinstance(error, MisconductError) and not self.misconduct
            ):
                self._events.announce(event, str(error))
            self._troubles[chore.__name__] = event


@contextmanager
def watching(agent: Agent, settings: Settings) -> Iterator[Watch]:
    agent.require_running()
    with _alone(agent.home.folder / "watch.lock"), closing(Events(settings.command)) as events:
        watch = Watch(agent, settings, events)
        scheduler = BackgroundScheduler(
            timezone=UTC, job_defaults={"coalesce": True, "misfire_grace_time": None}
        )
        for chore, seconds in watch.chores().items():
            # The replay waits a little, so that a start is quick and a crash loop does not hammer the pool.
            first = datetime.now(UTC) + timedelta(minutes=10 * (chore == watch.verify_log))
            scheduler.add_job(watch.do, "interval", [chore], seconds=seconds, next_run_time=first)
        scheduler.start()
        try:
            yield watch
        finally:
            watch.stopping.set()
            scheduler.shutdown(wait=True)
    if watch.misconduct:
        raise watch.misconduct


@contextmanager
def _alone(lock_file: Path) -> Iterator[None]:
    with lock_file.open("w") as file:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise UsageError(f"`member watch` is already running for {lock_file.parent}") from None
        yield
