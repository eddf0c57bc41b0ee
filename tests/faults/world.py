"""A real daemon and real agents under an injector, and what must hold when it is all over."""

from collections import Counter, defaultdict, deque
from contextlib import ExitStack, suppress
from datetime import timedelta
from unittest.mock import patch

import httpx

from ledger import entry
from ledger.errors import LedgerError, StoreError
from participants.agent.agent import Agent
from participants.agent.connection import Connection
from participants.agent.home import Home
from participants.agent.rotation import rotate_member_key
from participants.agent.verifying import verify
from participants.agent.witness import witness
from participants.auditor.audit import audit_bundle
from participants.auditor.promises import read_promises
from participants.errors import MisconductError, UnreachableError, UntrustworthyError
from participants.protocol.messages import read_message
from pool.administration.administrator import administering
from pool.administration.restoring import back_up, restore
from pool.api.direct import DIRECT_URL, respond
from pool.coordination import coordinator
from pool.coordination.duties import HeldUpError
from rules.errors import RefusalError
from rules.messages.message import ADMINISTRATOR, COORDINATOR
from rules.messages.series import Telemetry
from rules.messages.service import Outage
from tests.faults.injection import Crash

DAEMON = "daemon"
MAX_ATTEMPTS = 300
LEAST_NOTICE = timedelta(minutes=10)
# A user who is told one of these runs the command again. Any other refusal is the rules' last word.
PASSING = ("expired", "replayed", "wrong-clock", "bad-signature", "not-yet-metered", "unavailable")


class ViolationError(AssertionError):
    pass


class World:
    def __init__(self, pool, injector):
        """`pool` is a founded `SmallPool`, whose clock is the true time."""
        self.pool, self.injector = pool, injector
        self.skew = defaultdict(timedelta)
        self.acknowledged, self.refused = [], []
        self._daemon, self._running = None, ExitStack()
        transport = httpx.MockTransport(lambda request: injector.carry(request, self._deliver))
        self._client = httpx.Client(base_url=DIRECT_URL, transport=transport, trust_env=False)

    def complete(self, commands, between=lambda: None):
        """Run each until it has an answer. One that fails goes to the back of the queue."""
        queue = deque(commands)
        for _ in range(MAX_ATTEMPTS):
            if not queue:
                return
            between()
            command = queue.popleft()
            try:
                command()
            except MisconductError as error:
                raise ViolationError(f"stopped: {error}") from error
            except (Crash, OSError, LedgerError, UnreachableError, RefusalError) as error:
                if isinstance(error, RefusalError) and error.code not in PASSING:
                    raise
                last_error = error
                queue.append(command)
        raise ViolationError(f"stuck: {last_error!r}")

    def send(self, name, body):
        agent = self._agent(name)
        witness(agent)
        try:
            self.acknowledged.append((agent.send(body).index, name, body))
        except RefusalError as refusal:
            if refusal.code in PASSING:
                raise
            # Telemetry that is sent again is a new message, whose refusal says nothing of the first.
            if not isinstance(body, Telemetry):
                self.refused.append((name, body))

    def witness(self, name):
        witness(self._agent(name))

    def verify(self, name):
        if findings := verify(self._agent(name))[0].findings:
            raise ViolationError(f"findings: {findings}")

    def rotate(self, party):
        if party in self.pool.agents:
            rotate_member_key(self._agent(party), None)
            return
        home = self.pool.home
        key_file = home.coordinator_key_file if party == COORDINATOR else home.administrator_key_file
        with administering(home, str, self._clock(DAEMON)) as administrator:
            administrator.rotate_key(party, key_file, None)
            self.stop_daemon()

    def administer(self, body):
        """As a command does, which cannot know whether the daemon is up."""
        with administering(self.pool.home, str, self._clock(DAEMON)) as administrator:
            administrator.coordinator.is_serving = False
            with patch.object(coordinator, "sleep"), suppress(RefusalError):
                administrator.send(body)

    def tick(self):
        def tick(daemon):
            daemon.tick()
            self.pool.home.note_progress(daemon)

        with suppress(StoreError, httpx.HTTPError):
            self._in_daemon(tick)

    def run_on(self, span):
        """With the daemon up, so that each task is done when it falls due."""
        clock, until = self.pool.clock, self.pool.clock() + span
        while task := self._in_daemon(lambda daemon: _due_by(daemon, until)):
            clock.time = max(clock.time + timedelta(seconds=1), task.due)
            self.tick()

    def snapshot(self):
        with suppress(StoreError, HeldUpError, httpx.HTTPError):
            self._in_daemon(lambda daemon: daemon.save_snapshot())

    def back_up(self):
        with self.pool.home.coordinator(str, self._clock(DAEMON)) as command:
            back_up(self.pool.home, command, self.pool.folder / "backup")

    def lose_store(self):
        """A restore may refuse, for want of an entry that nobody holds. The store is then found again."""
        self.stop_daemon()
        self.pool.close()
        home, folder = self.pool.home, self.pool.folder
        found_again = home.sqlite_file.replace(folder / "lost.sqlite")
        homes = [folder / name for name in self.pool.agents if any((folder / name).rglob("*.tlog-proof"))]
        homes += [path for name in self.pool.agents if (path := folder / name / "checkpoint").exists()]
        try:
            restore(home, folder / "backup", None, homes, str, accept_loss=False)
        except UntrustworthyError as refusal:
            if "nothing here holds" not in str(refusal).lower():
                raise
            found_again.replace(home.sqlite_file)
            self.injector.injected["store lost, restore refused"] += 1
        else:
            self.injector.injected["store lost, restored"] += 1

    def deliver_late(self):
        while self.injector.in_flight:
            with suppress(httpx.HTTPError):
                self._deliver(self.injector.in_flight.pop())

    def stop_daemon(self):
        self._daemon = None
        self._running.close()

    def check(self):
        """With the faults over, from what is on disk alone. Returns the kinds of entry in the log."""
        self.stop_daemon()
        self.pool.restart()
        bundle, homes = self.pool.export(ADMINISTRATOR), [each.home for each in self.pool.agents.values()]
        messages = [read_message(entry.decode(line).envelope) for line in bundle.lines()]
        said = [(message.delegate or message.author, message.body) for message in messages]
        promises = read_promises(home.folder for home in homes)
        receipted = {each.receipt.index for each in promises if each.receipt}
        for index, name, body in self.acknowledged:
            if said[index : index + 1] != [(name, body)]:
                raise ViolationError(f"lost: {name}'s entry {index}")
            if index not in receipted:
                raise ViolationError(f"lost: {name}'s receipt for entry {index}")
        for index, each in enumerate(said):
            # Each command that finds the daemon still down says so again.
            if each in said[:index] and not isinstance(each[1], Outage):
                raise ViolationError(f"twice: entries {said.index(each)} and {index}")
            if each in self.refused:
                raise ViolationError(f"refused, yet recorded: entry {index}")
        for made, time in ((each.body, each.sent) for each in messages if each.kind == "dispatch"):
            if not made.missed and made.start - time < LEAST_NOTICE:
                raise ViolationError(f"no notice: the dispatch for {made.start} was made at {time}")
        if findings := audit_bundle(bundle, self.pool.log_key, promises=promises).findings:
            raise ViolationError(f"findings: {findings}")
        return Counter(message.kind for message in messages)

    def _clock(self, machine):
        return lambda: self.pool.clock() + self.skew[machine]

    def _agent(self, name):
        """Each command is a new process, which knows only its home."""
        home, pool = Home(self.pool.folder / name), self.pool.log_key.name
        return Agent(
            home,
            Connection(
                self._client, pool, home.identity().name, home.key(str), self._clock(name), lambda _: None
            ),
        )

    def _deliver(self, request):
        return self._in_daemon(lambda daemon: respond(daemon, request))

    def _in_daemon(self, work):
        """A daemon that has crashed is started again when it is next wanted."""
        try:
            if self._daemon is None:
                starting = self.pool.home.coordinator(str, self._clock(DAEMON))
                self._daemon = self._running.enter_context(starting)
            return work(self._daemon)
        except Crash:
            self.stop_daemon()
            raise httpx.ReadError("the daemon crashed") from None
        except StoreError as error:
            if self._daemon is None:
                raise httpx.ConnectError(f"the daemon does not start: {error}") from None
            raise


def _due_by(daemon, time):
    with daemon.viewing() as book:
        return book.agenda.due_by(time)
