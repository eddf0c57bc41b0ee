"""A coordinator that rewrites its log and signs the result with its own valid key."""

from msgspec.structs import replace

from ledger import checkpoint, entry
from ledger.merkle import Frontier, leaf_hash
from participants.auditor.audit import audit
from participants.protocol.messages import read_message, sign_message
from rules.messages.message import ADMINISTRATOR, COORDINATOR, Message


class Forgery:
    def __init__(self, pool):
        self.pool = pool
        self.entries = [entry.decode(line) for line in pool.export(ADMINISTRATOR).lines()]

    def position(self, kind, nth=0):
        kinds = [read_message(each.envelope).kind for each in self.entries]
        return [position for position, each in enumerate(kinds) if each == kind][nth]

    def rewrite(self, kind, change, nth=0):
        """Change a body and sign it as the coordinator, whoever its author is."""
        position = self.position(kind, nth)
        message = read_message(self.entries[position].envelope)
        signed = sign_message(replace(message, body=change(message.body)), self.pool.coordinator.key)
        self.entries[position] = replace(self.entries[position], envelope=signed)
        return position

    def drop(self, kind, nth=0):
        position = self.position(kind, nth)
        del self.entries[position]
        return position

    def insert(self, position, signed, time=None):
        self.entries.insert(position, entry.Entry(0, time or self.entries[position - 1].time, signed))
        return position

    def as_coordinator(self, body, author=COORDINATOR, key=None):
        message = Message(self.pool.log_key.name, author, "forged", self.entries[-1].time, body)
        return sign_message(message, key or self.pool.coordinator.key)

    def lines(self):
        return [entry.encode(replace(each, index=index)) for index, each in enumerate(self.entries)]

    def note(self):
        tree = Frontier()
        for line in self.lines():
            tree.append(leaf_hash(line))
        head = checkpoint.Checkpoint(self.pool.log_key.name, tree.size, tree.root())
        return checkpoint.sign(head, self.pool.coordinator.key)

    def findings(self):
        return audit(self.lines(), self.note(), self.pool.log_key).findings

    def found(self):
        return [(finding.index, finding.code) for finding in self.findings()]
