"""A coordinator that rewrites its log and signs the result with its own valid key."""

import httpx
import msgspec
from msgspec.structs import replace

from ledger import checkpoint, cosignature, entry, envelope, merkle
from ledger.merkle import Frontier, leaf_hash
from participants.agent.agent import Agent
from participants.agent.connection import Connection
from participants.auditor.audit import audit
from participants.auditor.promises import Promise, read_promises
from participants.protocol.heads import ANSWER_TYPE, Answer
from participants.protocol.log_keys import witness_name
from participants.protocol.messages import read_message, sign_message
from participants.protocol.replies import Cosignatures, Head
from pool.api.direct import DIRECT_URL
from rules.messages.message import ADMINISTRATOR, COORDINATOR, Message


class Forgery:
    def __init__(self, pool):
        self.pool, self.key = pool, pool.coordinator.key
        self.entries = [entry.decode(line) for line in pool.export(ADMINISTRATOR).lines()]

    def position(self, kind, nth=0):
        kinds = [read_message(each.envelope).kind for each in self.entries]
        return [position for position, each in enumerate(kinds) if each == kind][nth]

    def rewrite(self, kind, change, nth=0):
        """Change a body and sign it as the coordinator, whoever its author is."""
        position = self.position(kind, nth)
        message = read_message(self.entries[position].envelope)
        signed = sign_message(replace(message, body=change(message.body)), self.key)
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
        return sign_message(message, key or self.key)

    def relabel(self, position, **header):
        """Change who a message is from, and keep its signature."""
        signed = self.entries[position].envelope
        payload = sign_message(replace(read_message(signed), **header), self.key).payload
        self.entries[position] = replace(self.entries[position], envelope=replace(signed, payload=payload))
        return position

    def cosigned_by(self, name):
        """Its checkpoint, as this agent's key would cosign it for its member."""
        connection = self.pool[name].connection
        witness = witness_name(connection.pool, connection.name)
        return Promise(name, cosignature.cosign(self.note(), witness, connection.key, self.entries[-1].time))

    def append(self, signed):
        return self.insert(len(self.entries), signed, self.pool.clock())

    def cut(self, size):
        del self.entries[size:]

    def seal(self, position, day):
        """Show a stub, whose hash is true, in place of any entry."""
        seal = entry.Seal(day, leaf_hash(self.lines()[position]))
        self.entries[position] = entry.Stub(position, self.entries[position].time, seal)

    def lines(self):
        return [entry.encode(replace(each, index=index)) for index, each in enumerate(self.entries)]

    def note(self):
        tree, _ = self._tree()
        return checkpoint.sign(
            checkpoint.Checkpoint(self.pool.log_key.name, tree.size, tree.root()), self.key
        )

    def findings(self, *members):
        """An auditor's, who has these members' receipts and checkpoints."""
        promises = read_promises(self.pool[name].home.folder for name in members)
        return audit(self.lines(), self.note(), self.pool.log_key, promises=promises).findings

    def found(self, *members):
        return [(finding.index, finding.code) for finding in self.findings(*members)]

    def head(self, known, root, nonce):
        tree, hashes = self._tree()

        def look_up(nodes):
            return {node: hashes[node.last_index][node.level] for node in nodes}

        proof = merkle.consistency_proof(int(known), tree.size, look_up) if int(known) <= tree.size else ()
        answer = msgspec.json.encode(Answer(nonce, int(known), root, self.note(), proof))
        return Head(self.note(), envelope.sign(ANSWER_TYPE, answer, self.key))

    def shown_to(self, name, replies=None):
        """The member's own agent, talking to a server of this log. `replies` has fixed ones, by path."""

        def respond(request):
            path, query = request.url.path, request.url.params
            if path == "/v1/entries":
                lines = self.lines()[int(query["start"]) : int(query.get("stop", len(self.entries)))]
                return httpx.Response(200, content=b"\n".join(lines))
            reply = (replies or {}).get(path) or (
                self.head(**query) if path == "/v1/checkpoint" else Cosignatures(())
            )
            return httpx.Response(200, content=msgspec.json.encode(reply))

        client = httpx.Client(base_url=DIRECT_URL, transport=httpx.MockTransport(respond), trust_env=False)
        honest = self.pool[name].connection
        return Agent(
            self.pool[name].home, Connection(client, honest.pool, honest.name, honest.key, honest.clock)
        )

    def _tree(self):
        tree = Frontier()
        return tree, [tree.append(entry.hash_in_tree(line, entry.decode(line))) for line in self.lines()]
