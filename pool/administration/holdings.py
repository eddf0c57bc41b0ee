"""What is left of a log outside its store: copies, receipts and checkpoints."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ledger import checkpoint, entry
from ledger.bundle import ENTRIES_FILE, Bundle, open_bundle
from ledger.errors import FormatError
from participants.auditor.promises import Promise, read_promises
from participants.protocol.messages import read_payload
from pool.administration.home import PoolHome
from rules.errors import RefusalError


class Holdings(NamedTuple):
    bundles: list[Bundle]
    promises: list[Promise]


class Receipted(NamedTuple):
    entry: int
    time: datetime
    author: str
    kind: str
    delegate: str | None


def gather(home: PoolHome, paths: Sequence[Path]) -> Holdings:
    """All that is anywhere within these paths, and what the home itself has kept. Nothing is verified yet."""
    own = [home.receipts_folder] if any(home.receipts_folder.glob("*.tlog-proof")) else []
    promises = [*read_promises([*paths, *own]), *filter(None, [home.last_seen()])]
    folders = sorted(each.parent for path in paths for each in path.rglob(ENTRIES_FILE))
    return Holdings(list(map(open_bundle, folders)), promises)


def promised_size(promise: Promise) -> int:
    return checkpoint.parse(promise.note).size


def receipted(promises: Iterable[Promise]) -> list[Receipted]:
    """The messages that these acknowledge, each once and in the log's order."""
    found = set()
    for leaf in {each.receipt.leaf for each in promises if each.receipt}:
        with suppress(FormatError, RefusalError):
            if isinstance(logged := entry.decode(leaf), entry.Entry):
                payload = read_payload(logged.envelope)
                found.add(
                    Receipted(
                        logged.index, logged.time, payload.author, payload.kind, payload.signing_delegate
                    )
                )
    return sorted(found)
