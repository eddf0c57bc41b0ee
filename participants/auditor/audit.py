"""Audit a whole log: the replay, the tree, the checkpoint that commits to both, and earlier promises."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from msgspec import Struct

from ledger import checkpoint, entry
from ledger.bundle import COSIGNED_FILE, Bundle
from ledger.errors import FormatError, VerificationError
from ledger.merkle import Frontier, leaf_hash
from ledger.note import VerifierKey
from participants.auditor.promises import Moment, Promise, Witnessed, check_promise, final_size
from participants.auditor.replay import Finding, Observer, Replay
from participants.auditor.signatures import Vouching, checking_ahead, vouch_for_nothing
from participants.auditor.zone_fitting import Lines, blank_book
from participants.protocol.log_keys import LogKeys
from rules.book.delegates import witnessing_keys
from rules.book.state import Book
from rules.messages.message import COORDINATOR


class Audit(Struct):
    entries: int
    root: bytes
    # Forecasts that were still sealed from whoever exported the log.
    sealed: int
    findings: list[Finding]
    book: Book
    keys: LogKeys
    # Each member's latest cosignature, and how many entries a quorum of them covers.
    witnessed: dict[str, Witnessed]
    final_entries: int


def audit_bundle(
    bundle: Bundle, key: VerifierKey, *observers: Observer, promises: Sequence[Promise] = ()
) -> Audit:
    cosigned = [Promise(f"a checkpoint in {COSIGNED_FILE}", note) for note in bundle.cosigned]
    with checking_ahead(bundle) as vouch:
        return audit(bundle.lines, bundle.note, key, *observers, promises=[*cosigned, *promises], vouch=vouch)


def audit(
    lines: Lines | Iterable[bytes],
    note: str,
    key: VerifierKey,
    *observers: Observer,
    promises: Sequence[Promise] = (),
    vouch: Vouching = vouch_for_nothing,
) -> Audit:
    """Check a log against its founding `key`, which the caller has reason to trust.

    Lines that can be read only once are replayed under this machine's zone rules, even if others would fit.
    """
    head = Promise("the checkpoint", note)
    walk = _Walk(blank_book(lines) if callable(lines) else Book(), key, observers, [head, *promises])
    for line in lines() if callable(lines) else lines:
        hashed = leaf_hash(line)
        walk.take(line, hashed, vouch(hashed))
    replay, tree, book = walk.replay, walk.tree, walk.replay.book
    keys, witnessed = LogKeys(walk.keys), dict[str, Witnessed]()
    faults = list(_check_head(tree, note, keys.current))
    if not walk.founded_with_key:
        faults.insert(0, Finding(0, "wrong-key", f"the log was not founded with the key of {key.name}"))
    for promise in promises if faults else (head, *promises):
        faults += check_promise(promise, keys, walk.moments, witnessed)
    # Work that was due when a witness saw the log end here is missing.
    replay.finish(max((each.time for each in witnessed.values() if each.size == tree.size), default=None))
    sizes = {name: each.size for name, each in witnessed.items()}
    final = final_size(book, sizes, book.time) if book.adoptions and book.time else 0
    findings = replay.findings + list(dict.fromkeys(faults))
    return Audit(tree.size, tree.root(), len(replay.stubs), findings, book, keys, witnessed, final)


class _Walk:
    """One pass over the lines, noting the log's keys and how it stood at each size promised."""

    def __init__(
        self, book: Book, key: VerifierKey, observers: Sequence[Observer], promises: Sequence[Promise]
    ) -> None:
        self.tree = Frontier()
        self.replay = Replay(book, *observers, root=self.tree.root)
        self.founded_with_key = False
        self.keys = {0: key}
        self.moments: dict[int, Moment] = {}
        self._signing_key = b""
        self._promised_sizes: set[int] = set()
        for promise in promises:
            with suppress(FormatError):
                self._promised_sizes.add(checkpoint.parse(promise.note).size)

    def take(self, line: bytes, hashed: bytes, fitting_key: bytes | None) -> None:
        tree, book = self.tree, self.replay.book
        try:
            decoded = entry.decode(line)
        except FormatError as error:
            self.replay.report("malformed", f"line {tree.size + 1} is not an entry: {error}")
            book.size += 1
            tree.append(hashed)
        else:
            if tree.size in self.moments:
                self.moments[tree.size].next_time = decoded.time
            self.replay.feed(decoded, fitting_key)
            tree.append(decoded.sealed.leaf_hash if isinstance(decoded, entry.Stub) else hashed)
        if book.parties and book.parties[COORDINATOR].key != self._signing_key:
            self._note_key(book)
        if tree.size in self._promised_sizes:
            member_keys = {name: witnessing_keys(book, name) for name in book.members}
            self.moments[tree.size] = Moment(tree.root(), member_keys)

    def _note_key(self, book: Book) -> None:
        pinned, public = self.keys[0], book.parties[COORDINATOR].key
        if not self._signing_key:
            self.founded_with_key = (book.pool, public) == (pinned.name, pinned.public)
        elif self.founded_with_key:
            self.keys[self.tree.size] = VerifierKey(pinned.name, public)
        self._signing_key = public


def _check_head(tree: Frontier, note: str, key: VerifierKey) -> Iterator[Finding]:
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
