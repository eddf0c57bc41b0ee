"""Kill real daemons while members send to them, then hold the log against every receipt.

python -m tests.faults.killing --kills 200 [--db URL] [--survivors 1]
"""

import argparse
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from datetime import timedelta
from pathlib import Path

import httpx
from msgspec import Struct

from ledger import checkpoint, entry, envelope, merkle, receipt
from rules.calendar import DAY, HOUR
from rules.messages.message import ADMINISTRATOR
from rules.messages.operation import Request
from rules.messages.series import Forecast
from tests.harness import MEMBERS, SmallPool, at
from tests.processes import Shell, eventually

SENDERS = MEMBERS * 2
# While the load runs the pool's clock races, so that kills also meet gates and dispatches.
CLOCK_STEP, STEP_S = timedelta(minutes=2), 0.02
MOST_STEPS_BEFORE_A_KILL = 20


class Answers(Struct):
    given: list[receipt.Receipt] = []
    refused: set[bytes] = set()
    # Why each request that reached a daemon got no answer.
    cut_off: list[str] = []


class Tally(Struct):
    acknowledged: int
    # Acknowledged, and not in the log where and as the receipt says.
    lost: int
    doubled: int
    # In the log, although every answer to it was a refusal.
    unacknowledged: int


def tally(answers, lines):
    tree, roots = merkle.Frontier(), {}
    for line in lines:
        tree.append(merkle.leaf_hash(line))
        roots[tree.size] = tree.root()

    def is_kept(proof):
        head = checkpoint.parse(proof.note)
        return roots.get(head.size) == head.root and lines[proof.index] == proof.leaf

    def payload(leaf):
        return entry.decode(leaf).envelope.payload

    logged = Counter(map(payload, lines))
    acknowledged = {payload(proof.leaf) for proof in answers.given}
    return Tally(
        acknowledged=len(acknowledged),
        lost=len({payload(proof.leaf) for proof in answers.given if not is_kept(proof)}),
        doubled=logged.total() - len(logged),
        unacknowledged=len((answers.refused - acknowledged) & logged.keys()),
    )


class Trial:
    """Members that send without a pause to whichever daemons are up, and retry until one answers."""

    def __init__(self, pool, seed=0):
        pool.open_first_day()
        pool.run_until(at("02 00:00"))
        self.pool, self.shell = pool, Shell(pool.folder, pool.clock())
        self.answers = Answers()
        self._draw, self._senders = random.Random(seed), []
        self._urls, self._answering = (), set()
        self._stopping, self._abandoned = threading.Event(), threading.Event()

    @contextmanager
    def daemon(self):
        """Killed with SIGKILL when the block ends."""
        with self.shell.daemon(self.pool.home.folder.name) as (process, url):
            self._urls += (url,)
            yield
            assert process.poll() is None, "the daemon ended by itself"
        self._urls = tuple(each for each in self._urls if each != url)

    @contextmanager
    def sending(self):
        """A daemon must be up when the block ends, to answer the last messages."""
        with ThreadPoolExecutor(len(SENDERS)) as threads:
            self._senders = [threads.submit(self._send, name, self._draw.random()) for name in SENDERS]
            try:
                yield
                self._stopping.set()
                for sender in self._senders:
                    sender.result(60)
            finally:
                self._abandoned.set()

    def run_a_while(self):
        """Until every daemon that is up has given a receipt, and then for a random time."""
        self._answering.clear()
        eventually(self._all_answer, timeout_s=60)
        for _ in range(self._draw.randint(1, MOST_STEPS_BEFORE_A_KILL)):
            self.pool.clock.time += CLOCK_STEP
            self.shell.set_time(self.pool.clock())
            time.sleep(self._draw.uniform(0, 2 * STEP_S))

    def tally(self):
        return tally(self.answers, list(self.pool.export(ADMINISTRATOR).lines()))

    def _all_answer(self):
        for sender in self._senders:
            if sender.done():
                sender.result()
        return self._answering.issuperset(self._urls)

    def _send(self, name, seed):
        draw = random.Random(seed)
        with httpx.Client(trust_env=False, timeout=30) as client:
            while not (self._stopping.is_set() or self._abandoned.is_set()):
                signed = self.pool.signed(name, self._body(draw))
                # Some go twice, as when a reply is lost, and perhaps to another daemon.
                for _ in range(draw.choice((1, 1, 1, 2))):
                    while not (self._abandoned.is_set() or self._is_answered(client, signed, draw)):
                        time.sleep(STEP_S)

    def _body(self, draw):
        now = self.pool.clock()
        if draw.random() < 0.5:
            return Forecast(now.date() + 2 * DAY, {"wind": (draw.randrange(1_000_000),) * 24})
        return Request(now.replace(minute=0) + 2 * HOUR, 4, "up", draw.randrange(30_000))

    def _is_answered(self, client, signed, draw):
        if not (urls := self._urls):
            return False
        url = draw.choice(urls)
        try:
            reply = client.post(f"{url}/v1/messages", content=envelope.encode(signed))
        except httpx.ConnectError:
            return False
        except httpx.TransportError as error:
            self.answers.cut_off.append(str(error))
            return False
        if reply.status_code == httpx.codes.TOO_MANY_REQUESTS:
            return False
        if reply.is_success:
            proof = receipt.decode(reply.json()["receipt"])
            assert receipt.verify(proof, self.pool.log_key).envelope.payload == signed.payload
            self.answers.given.append(proof)
            self._answering.add(url)
        else:
            # The racing clock can overtake a message. Nothing else may be refused.
            assert reply.json()["code"] == "wrong-clock", reply.text
            self.answers.refused.add(signed.payload)
        return True


def kill_under_load(pool, kills, survivors=0, seed=0):
    """Start a daemon and kill it, again and again, beside `survivors` that are left alone."""
    trial = Trial(pool, seed)
    with ExitStack() as daemons, trial.sending():
        for _ in range(survivors):
            daemons.enter_context(trial.daemon())
        for _ in range(kills):
            with trial.daemon():
                trial.run_a_while()
        if not survivors:
            daemons.enter_context(trial.daemon())
        trial.run_a_while()
    return trial


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--db", metavar="URL", help="an empty database, in place of SQLite")
    parser.add_argument("--survivors", type=int, default=0, help="further daemons, which are never killed")
    parser.add_argument("--seed", type=int, default=0)
    options, started = parser.parse_args(), time.monotonic()
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(SmallPool(Path(folder), database=options.db)) as pool,
    ):
        trial = kill_under_load(pool, options.kills, options.survivors, options.seed)
        counted, findings = trial.tally(), pool.findings()
        print(f"{options.kills} kills cut off {len(trial.answers.cut_off)} requests; {counted}")
        print(f"{pool.book.size} entries replayed with {len(findings)} findings", *findings, sep="\n")
    print(f"{time.monotonic() - started:.0f} s")
    return bool(counted.lost or counted.doubled or counted.unacknowledged or findings)


if __name__ == "__main__":
    sys.exit(main())
