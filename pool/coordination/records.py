"""Entries from the coordinator's own store. They were checked on the way in, so they are only decoded."""

from collections.abc import Collection
from typing import TypeVar, cast

import msgspec

from ledger.entry import Entry
from ledger.store import Row, Store
from participants.agent.agent import Logged
from participants.protocol.messages import Payload
from rules.messages.message import BODIES, KINDS
from rules.record import Record

B = TypeVar("B", bound=Record)


def decoded(row: Row) -> Logged[Record]:
    logged = msgspec.json.decode(row.leaf, type=Entry)
    payload = msgspec.json.decode(logged.envelope.payload, type=Payload)
    body = msgspec.json.decode(payload.body, type=BODIES[payload.kind])
    return Logged(row.index, logged.time, payload.author, body, payload.signing_delegate)


def recorded(
    store: Store,
    kind: type[B],
    topics: Collection[object] = (),
    *,
    author: str | None = None,
    stop: int | None = None,
    latest: int | None = None,
) -> list[Logged[B]]:
    """Oldest first; or else the `latest` few, newest first."""
    with store.reading() as reader:
        rows = reader.rows(
            stop=stop,
            kinds=[KINDS[kind]],
            topics=list(map(str, topics)),
            author=author,
            limit=latest,
            newest_first=bool(latest),
        )
        return cast(list[Logged[B]], list(map(decoded, rows)))


def recorded_at(store: Store, index: int) -> Logged[Record] | None:
    with store.reading() as reader:
        row = reader.row(index)
    return decoded(row) if row else None
