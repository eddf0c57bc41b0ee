"""The coordinator's timed work, from the tick to the durable commit."""

import secrets
import statistics
from datetime import timedelta

from participants.agent.home import Home
from participants.protocol.messages import sign_message
from rules.book.agenda import Duty
from rules.calendar import block_after
from rules.messages.message import Message
from rules.messages.operation import Request
from tests.benchmarks.ledgers import coordinator_of, scratch_copy
from tests.benchmarks.running import timed

GATES = 7
BLOCKS = 12


def measure(folder):
    """A third of the members request in each block. Sizing refits now and then, so the slowest gate counts."""
    with scratch_copy(folder) as home, coordinator_of(home) as coordinator:
        with coordinator.viewing() as book:
            now = coordinator.clock()
        request = Request(block_after(now + timedelta(hours=1)), BLOCKS, "up", 50_000)
        for name in sorted(book.members)[::3]:
            message = Message(book.pool, name, secrets.token_hex(16), now, request)
            coordinator.submit(sign_message(message, Home(home / "members" / name).key(str)))
        taken_s = {duty: [] for duty in Duty}
        last_day = book.last_allocated + timedelta(days=GATES)
        while book.last_allocated < last_day:
            task = book.agenda.first
            coordinator.clock.time = task.due
            taken_s[task.duty].append(timed(coordinator.catch_up))
    yield "gate closure, median", statistics.median(taken_s[Duty.ALLOCATION]), "s"
    yield "gate closure, slowest", max(taken_s[Duty.ALLOCATION]), "s"
    yield "clearing a block, slowest", max(taken_s[Duty.DISPATCH]) * 1000, "ms"
