"""What can be read and written inside one transaction of the store's database."""

import math
from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, datetime
from functools import cache
from typing import Any

import msgspec
from sqlalchemy import Connection, CursorResult, Executable, bindparam, func, select

from ledger import merkle
from ledger.database import DRIVER_ERRORS, Database
from ledger.entry import MAX_ENTRY_BYTES
from ledger.errors import FormatError, StoreError
from ledger.merkle import HASH_BYTES, Frontier, Node
from ledger.schema import (
    AGENTS,
    ANNEXES,
    COSIGNATURES,
    ENTRIES,
    MAX_LABEL_CHARACTERS,
    NONCES,
    PULSE,
    REVISION,
    SNAPSHOT,
    STORED_REVISION,
)


class Labels(msgspec.Struct, frozen=True):
    """What an entry can be looked up by. The store gives them no meaning."""

    author: str
    message_id: str
    kind: str
    topic: str


class Row(msgspec.Struct, frozen=True):
    index: int
    labels: Labels
    leaf: bytes


class Cosigned(msgspec.Struct, frozen=True):
    witness: str
    size: int
    time: datetime
    # The checkpoint, signed by the log and cosigned by this witness.
    note: str


# Statements are built once: building one costs more than running it.
_INDEX = ENTRIES.c["index"]
_ROWS = select(_INDEX, *ENTRIES.c["author", "message_id", "kind", "topic", "leaf"])
_BY_AUTHOR = ENTRIES.c.author == bindparam("author")
_FIND = _ROWS.where(_BY_AUTHOR, ENTRIES.c.message_id == bindparam("message_id"))
_ROW = _ROWS.where(bindparam("index") == _INDEX)
_HEAD = select(select(func.max(_INDEX)).scalar_subquery(), STORED_REVISION.c.version_num)
_HASHES = select(_INDEX, ENTRIES.c.hashes).where(_INDEX.in_(bindparam("indexes", expanding=True)))
_APPEND = ENTRIES.insert()
_TOUCH = STORED_REVISION.update().values(version_num=STORED_REVISION.c.version_num)
_SNAPSHOT, _DROP_SNAPSHOT, _SAVE_SNAPSHOT = SNAPSHOT.select(), SNAPSHOT.delete(), SNAPSHOT.insert()
_ANNEX = select(ANNEXES.c.annex).where(ANNEXES.c["index"] == bindparam("entry"))
_DROP_ANNEX, _SAVE_ANNEX = ANNEXES.delete().where(ANNEXES.c["index"] == bindparam("entry")), ANNEXES.insert()
_NONCE = NONCES.select().where(NONCES.c.author == bindparam("author"), NONCES.c.nonce == bindparam("nonce"))
_DROP_NONCES = NONCES.delete().where(NONCES.c.expires_unix_s < bindparam("now_unix_s"))
_SAVE_NONCE = NONCES.insert()
_COSIGNATURES = COSIGNATURES.select().order_by(COSIGNATURES.c.witness)
_LAST_COSIGNED = select(func.max(COSIGNATURES.c.time_unix_s))
_DROP_COSIGNATURE = COSIGNATURES.delete().where(COSIGNATURES.c.witness == bindparam("name"))
_SAVE_COSIGNATURE = COSIGNATURES.insert()
_PULSE, _DROP_PULSE, _SAVE_PULSE = PULSE.select(), PULSE.delete(), PULSE.insert()
_AGENTS, _SAVE_AGENT = AGENTS.select(), AGENTS.insert()
_AGENT_VERSION = select(AGENTS.c.rules_version).where(AGENTS.c.party == bindparam("name"))
_DROP_AGENT = AGENTS.delete().where(AGENTS.c.party == bindparam("name"))


@cache
def _rows_statement(
    by_kind: bool, by_topic: bool, several_topics: bool, by_author: bool, newest_first: bool
) -> Executable:
    # Adding zero stops the planner from scanning a whole kind just to avoid sorting a few topics.
    order = _INDEX + 0 if several_topics else _INDEX
    filters = (
        (by_kind, ENTRIES.c.kind.in_(bindparam("kinds", expanding=True))),
        (by_topic, ENTRIES.c.topic.in_(bindparam("topics", expanding=True))),
        (by_author, _BY_AUTHOR),
    )
    return (
        _ROWS.where(_INDEX.between(bindparam("first"), bindparam("last")))
        .where(*(condition for wanted, condition in filters if wanted))
        .order_by(order.desc() if newest_first else order)
        .limit(bindparam("limit", type_=_INDEX.type))
        .execution_options(stream_results=True, max_row_buffer=16)
    )


def _to_row(values: Sequence[Any]) -> Row:
    index, author, message_id, kind, topic, leaf = values
    return Row(index, Labels(author, message_id, kind, topic), leaf)


def _check_labels(*labels: str) -> None:
    if max(map(len, labels)) > MAX_LABEL_CHARACTERS:
        raise FormatError(f"a name or id in the store has at most {MAX_LABEL_CHARACTERS} characters")


class Reader:
    """One unchanging view of the log, good until its `with` block ends."""

    def __init__(self, database: Database, connection: Connection) -> None:
        self._database = database
        self._connection = connection
        self._size: int | None = None
        self._streams: set[CursorResult[Any]] = set()
        self._over = False

    def size(self) -> int:
        if self._size is None:
            ((last_index, revision),) = self._run(_HEAD)
            # An older one is met only by an inspection, as opening a store upgrades it.
            if revision > REVISION:
                raise StoreError(
                    f"the store {self._database.name} has changed to schema revision {revision} "
                    "since it was opened; upgrade this program and start it again"
                )
            self._size = 0 if last_index is None else last_index + 1
        return self._size

    def root(self, size: int) -> bytes:
        self._check_size(size)
        return merkle.frontier_at(size, self._look_up).root()

    def inclusion_proof(self, index: int, size: int) -> tuple[bytes, ...]:
        self._check_size(size)
        return merkle.inclusion_proof(index, size, self._look_up)

    def consistency_proof(self, old_size: int, new_size: int) -> tuple[bytes, ...]:
        self._check_size(new_size)
        return merkle.consistency_proof(old_size, new_size, self._look_up)

    def find(self, author: str, message_id: str) -> Row | None:
        found = self._run(_FIND, author=author, message_id=message_id)
        return _to_row(found[0]) if found and found[0][0] < self.size() else None

    def row(self, index: int) -> Row | None:
        found = self._run(_ROW, index=int(index)) if 0 <= index < self.size() else ()
        return _to_row(found[0]) if found else None

    def rows(
        self,
        start: int = 0,
        stop: int | None = None,
        *,
        kinds: Collection[str] = (),
        topics: Collection[str] = (),
        author: str | None = None,
        limit: int | None = None,
        newest_first: bool = False,
    ) -> Iterator[Row]:
        """Stream the rows from `start` up to, but without, `stop`. An empty filter lets all through."""
        statement = _rows_statement(
            bool(kinds), bool(topics), len(topics) > 1, author is not None, newest_first
        )
        bounds = {"first": self._clamp(start), "last": self._clamp(stop) - 1, "limit": self._clamp(limit)}
        filters = {"kinds": list(kinds), "topics": list(topics), "author": author}
        return self._stream(statement, bounds | filters)

    def snapshot(self) -> tuple[int, bytes] | None:
        """The saved state, after the size of the log that it was derived from."""
        found = self._run(_SNAPSHOT)
        return (found[0][0], found[0][1]) if found else None

    def annex(self, index: int) -> bytes | None:
        return next((annex for (annex,) in self._run(_ANNEX, entry=int(index))), None)

    def cosignatures(self) -> list[Cosigned]:
        return [
            Cosigned(witness, size, datetime.fromtimestamp(time_unix_s, UTC), note)
            for witness, size, time_unix_s, note in self._run(_COSIGNATURES)
        ]

    def last_cosigned(self) -> datetime | None:
        ((time_unix_s,),) = self._run(_LAST_COSIGNED)
        return None if time_unix_s is None else datetime.fromtimestamp(time_unix_s, UTC)

    def last_served(self) -> datetime | None:
        return next((datetime.fromtimestamp(time_unix_s, UTC) for (time_unix_s,) in self._run(_PULSE)), None)

    def agent_versions(self) -> dict[str, int]:
        return dict(self._run(_AGENTS))

    def _end_at(self, size: int) -> None:
        self._size = min(size, self.size())

    def _clamp(self, count: int | None) -> int:
        return self.size() if count is None else max(0, min(int(count), self.size()))

    def _check_size(self, size: int) -> None:
        if not 0 <= size <= self.size():
            raise StoreError(f"the log has {self.size()} entries, not {size}")

    def _look_up(self, nodes: Sequence[Node]) -> dict[Node, bytes]:
        stored = dict(self._run(_HASHES, indexes=list({node.last_index for node in nodes})))
        found = {}
        for node in nodes:
            offset = node.level * HASH_BYTES
            found[node] = stored.get(node.last_index, b"")[offset : offset + HASH_BYTES]
            if len(found[node]) != HASH_BYTES:
                raise StoreError(f"the store is damaged at entry {node.last_index}; restore it from a backup")
        return found

    def _run(self, statement: Executable, **values: object) -> Sequence[Any]:
        self._check_open()
        try:
            result = self._connection.execute(statement, values)
            return result.all() if result.returns_rows else ()
        except DRIVER_ERRORS as error:
            raise self._fail(error) from error

    def _stream(self, statement: Executable, values: dict[str, Any]) -> Iterator[Row]:
        self._check_open()
        try:
            result = self._connection.execute(statement, values)
            self._streams.add(result)
            for each in result:
                yield _to_row(each)
                self._check_open()
            self._streams.discard(result)
        except DRIVER_ERRORS as error:
            raise self._fail(error) from error

    def _fail(self, error: Exception) -> StoreError:
        # The database may have rolled back by itself, so nothing more may be done or committed.
        self._over = True
        return self._database.failure(error)

    def _check_open(self) -> None:
        if self._over:
            raise StoreError("the transaction has ended or failed; start another")

    def _end(self) -> None:
        # A half-read cursor would pin its old view of the log on a connection that is used again.
        self._over = True
        while self._streams:
            self._streams.pop().close()


class Writer(Reader):
    """The only writer of the log until its `with` block ends. It sees its own writes."""

    def __init__(self, database: Database, connection: Connection, earlier: Frontier | None) -> None:
        super().__init__(database, connection)
        if earlier is None or earlier.size != self.size():
            earlier = merkle.frontier_at(self.size(), self._look_up)
        self._frontier = earlier
        self._newest_proof: tuple[bytes, ...] | None = None

    def root(self, size: int) -> bytes:
        return self._frontier.root() if size == self.size() else super().root(size)

    def inclusion_proof(self, index: int, size: int) -> tuple[bytes, ...]:
        if self._newest_proof is not None and index + 1 == size == self.size():
            return self._newest_proof
        return super().inclusion_proof(index, size)

    def append(self, leaf: bytes, labels: Labels, *, stands_for: bytes | None = None) -> int:
        """Add a leaf and return its index. A stub `stands_for` the hash of the leaf that it replaces."""
        if b"\n" in leaf or len(leaf) > MAX_ENTRY_BYTES:
            raise FormatError(f"an entry must be one line of at most {MAX_ENTRY_BYTES:,} bytes")
        _check_labels(*msgspec.structs.astuple(labels))
        before = self._frontier
        after = Frontier(before.size, before.peaks)
        hashes = b"".join(after.append(stands_for or merkle.leaf_hash(leaf)))
        self._run(_APPEND, index=before.size, hashes=hashes, leaf=leaf, **msgspec.structs.asdict(labels))
        self._frontier, self._size = after, after.size
        # The siblings of the newest leaf are the peaks of the tree before it.
        self._newest_proof = tuple(reversed(before.peaks))
        return before.size

    def save_snapshot(self, size: int, state: bytes) -> None:
        """Replace the one snapshot with the state derived from the first `size` entries."""
        self._check_size(size)
        self._run(_DROP_SNAPSHOT)
        self._run(_SAVE_SNAPSHOT, size=int(size), state=state)

    def save_annex(self, index: int, annex: bytes) -> None:
        """In place of any that the entry had."""
        self._check_size(index + 1)
        self._run(_DROP_ANNEX, entry=int(index))
        self._run(_SAVE_ANNEX, index=int(index), annex=annex)

    def save_cosignature(self, cosigned: Cosigned) -> None:
        """In place of the witness's last."""
        _check_labels(cosigned.witness)
        self._run(_DROP_COSIGNATURE, name=cosigned.witness)
        time_unix_s = int(cosigned.time.timestamp())
        self._run(
            _SAVE_COSIGNATURE,
            witness=cosigned.witness,
            size=cosigned.size,
            time_unix_s=time_unix_s,
            note=cosigned.note,
        )

    def note_served(self, time: datetime) -> None:
        self._run(_DROP_PULSE)
        self._run(_SAVE_PULSE, time_unix_s=int(time.timestamp()))

    def note_agent_version(self, party: str, rules_version: int) -> None:
        """It writes only when that has changed."""
        _check_labels(party)
        if [version for (version,) in self._run(_AGENT_VERSION, name=party)] != [rules_version]:
            self._run(_DROP_AGENT, name=party)
            self._run(_SAVE_AGENT, party=party, rules_version=rules_version)

    def claim_nonce(self, author: str, nonce: str, expires: datetime, now: datetime) -> bool:
        """False if the author has used this nonce, which is remembered up to and including `expires`."""
        _check_labels(author, nonce)
        self._run(_DROP_NONCES, now_unix_s=math.floor(now.timestamp()))
        if self._run(_NONCE, author=author, nonce=nonce):
            return False
        self._run(_SAVE_NONCE, author=author, nonce=nonce, expires_unix_s=math.ceil(expires.timestamp()))
        return True

    def _touch(self) -> None:
        """Only a commit that has written waits for the standby, which then has all earlier ones too."""
        self._run(_TOUCH)
