"""Audit a whole log: the replay, the tree, and the checkpoint that commits to both."""

from collections.abc import Iterable

from msgspec import Struct

from ledger import checkpoint, entry
from ledger.errors import FormatError, VerificationError
from ledger.merkle import Frontier, leaf_hash
from ledger.note import VerifierKey
from participants.auditor.replay import Finding, Observer, Replay
from rules.book.state import Book
from rules.messages.message import COORDINATOR


class Audit(Struct):
    entries: int
    # Forecasts that were still sealed from whoever exported the log.
    sealed: int
    findings: list[Finding]
    book: Book


def audit(lines: Iterable[bytes], note: str, key: VerifierKey, *observers: Observer) -> Audit:
    """Check a log against `key`, which the caller has reason to trust."""
    replay, tree = Replay(Book(), *observers), Frontier()
    for line in lines:
        try:
            decoded = entry.decode(line)
        except FormatError as error:
            replay.report("malformed", f"line {tree.size + 1} is not an entry: {error}")
            replay.book.size += 1
            tree.append(leaf_hash(line))
            continue
        tree.append(decoded.sealed.leaf_hash if isinstance(decoded, entry.Stub) else leaf_hash(line))
        replay.feed(decoded)
    replay.finish()
    findings = replay.findings + list(_check_head(replay.book, tree, note, key))
    return Audit(tree.size, len(replay.stubs), findings, replay.book)


def _check_head(book: Book, tree: Frontier, note: str, key: VerifierKey) -> Iterable[Finding]:
    if (
        book.parties and VerifierKey(key.name, book.parties[COORDINATOR].key) != key
    ) or book.pool != key.name:
        yield Finding(0, "wrong-key", f"the log was not founded with the key of {key.name}")
    try:
        head = checkpoint.verify(note, key)
    except (FormatError, VerificationError) as error:
        yield Finding(None, "bad-checkpoint", f"the checkpoint does not verify: {error}")
        return
    if head.size != tree.size:
        yield Finding(
            None, "wrong-size", f"the checkpoint is for {head.size} entries, the log has {tree.size}"
        )
    elif head.root != tree.root():
        yield Finding(None, "wrong-root", "the entries do not hash to the checkpoint's root: one was altered")
