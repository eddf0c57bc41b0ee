"""Piece a log together again from copies, receipts and checkpoints. Whoever holds them need not be trusted.

1. An entry comes from the first copy that has it, or else from its receipt.
2. A stub gives way to the forecast that has its hash, from the author's own copy or receipt.
3. What nobody holds is recomputed, if it was the coordinator's own work.
4. Each entry must replay, and counts only once the log hashes to a checkpoint that the pool has signed.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ledger import checkpoint, cosignature, entry, files
from ledger import note as notes
from ledger.bundle import CHECKPOINT_FILE, ENTRIES_FILE, KEY_FILE, Bundle
from ledger.checkpoint import Checkpoint
from ledger.errors import FormatError, VerificationError
from ledger.keys import SigningKey
from ledger.merkle import Frontier
from ledger.note import VerifierKey
from participants.auditor.promises import Promise
from participants.auditor.replay import Replay
from participants.auditor.zone_fitting import blank_book, doubt_text, may_be_of_the_zone
from participants.errors import UntrustworthyError
from participants.protocol.log_keys import witness_name
from participants.protocol.reads import READ_LIFETIME
from pool.administration.holdings import Holdings, Receipted, promised_size, receipted
from pool.administration.recomputing import Gap, recompute
from pool.coordination.duties import Duties
from rules.book.delegates import witnessing_keys
from rules.book.state import Book
from rules.messages.message import COORDINATOR

# The coordinator's key that has this public key, if it is at hand. Asked only when it is needed.
KeyFinder = Callable[[bytes], SigningKey | None]

_RECOMPUTED = "the pool's own work"


class Rebuilt(NamedTuple):
    bundle: Bundle
    recomputed: int = 0
    lost: Sequence[Receipted] = ()


class _Piece(NamedTuple):
    line: bytes
    decoded: entry.Entry | entry.Stub
    source: str

    @property
    def hashed(self) -> bytes:
        return entry.hash_in_tree(self.line, self.decoded)


def rebuild(
    backup: Bundle,
    held: Holdings,
    log_key: VerifierKey,
    find_key: KeyFinder,
    folder: Path,
    *,
    accept_loss: bool,
) -> Rebuilt:
    """Write the longest log that was promised into an empty folder. With `accept_loss`, the longest there is."""
    copies = [backup, *held.bundles]
    promises = [Promise(str(each.folder), note) for each in copies for note in (each.note, *each.cosigned)]
    promises += held.promises
    furthest = max(promises, key=promised_size)
    walk, path = _Walk(copies, promises, log_key.name, find_key, {}), folder / ENTRIES_FILE
    files.write_new(path, walk.lines(promised_size(furthest)), private=True, durable=False)
    if walk.proven_size < checkpoint.parse(backup.note).size:
        raise UntrustworthyError(f"the bundle {backup.folder} does not replay clean: {walk.trouble}")
    if (whole_size := min([walk.proven_size, *walk.replay.stubs])) < promised_size(furthest):
        if not accept_loss:
            raise UntrustworthyError(_refusal(walk, whole_size, furthest, promises))
        walk = _Walk(copies, promises, log_key.name, find_key, walk.recomputed)
        path.unlink()
        files.write_new(path, walk.lines(whole_size), private=True, durable=False)
    with path.open("ab") as file:
        file.writelines(walk.closing_lines())
    note = walk.head()
    (folder / CHECKPOINT_FILE).write_bytes(note.encode())
    (folder / KEY_FILE).write_bytes(log_key.encode().encode())
    return Rebuilt(
        Bundle(folder, note, log_key, tuple(walk.cosigned.values())),
        sum(index < walk.tree.size for index in walk.recomputed),
        receipted(each for each in promises if each not in walk.honoured),
    )


def unheard_of(book: Book, promises: Sequence[Promise]) -> list[str]:
    """The members of which there is no receipt here, and which may therefore hold a later one."""
    return sorted(book.members.keys() - {each.author for each in receipted(promises)})


def _refusal(walk: "_Walk", whole_size: int, furthest: Promise, promises: Sequence[Promise]) -> str:
    lost = receipted(each for each in promises if each.receipt and each.receipt.index >= whole_size)
    if stubs := walk.replay.stubs:
        trouble = (
            f"Entry {min(stubs)} is a forecast for {stubs[min(stubs)]} that is sealed in every copy here "
            "(a succession would void it: see `admin nominate`)"
        )
    else:
        trouble = f"{walk.trouble[0].upper()}{walk.trouble[1:]}"
    unheard = unheard_of(walk.replay.book, promises)
    return (
        f"that would roll the log back: it is whole for {whole_size:,} entries, but {furthest.source} is "
        f"signed for {promised_size(furthest):,}. {trouble}. "
        + f"No receipt came from {', '.join(unheard)}. "
        * bool(unheard)
        + "Give every party's copy and receipts with --receipts, and run this again. Failing that, --accept-loss "
        f"gives up every entry from {whole_size} on, with receipts here for {len(lost):,} of them"
    )


class _Walk:
    def __init__(
        self,
        copies: Sequence[Bundle],
        promises: Sequence[Promise],
        pool: str,
        find_key: KeyFinder,
        recomputed: dict[int, bytes],
    ) -> None:
        self.tree = Frontier()
        longest = max(copies, key=lambda each: checkpoint.parse(each.note).size)
        self.replay = Replay(blank_book(longest.lines), root=self.tree.root)
        self.recomputed = recomputed
        self.proven_size = 0
        self.honoured: set[Promise] = set()
        # Each witness's latest.
        self.cosigned: dict[str, str] = {}
        # Why it got no further.
        self.trouble = ""
        self._pool, self._find_key = pool, find_key
        self._copies = [(str(each.folder), each.lines()) for each in copies]
        self._promises: dict[int, list[Promise]] = defaultdict(list)
        for promise in promises:
            self._promises[promised_size(promise)].append(promise)
        self._sizes = sorted(self._promises)
        self._unproven_sources: set[str] = set()

    def lines(self, stop: int) -> Iterator[bytes]:
        """Each with its newline, up to `stop` or the first trouble."""
        while self.tree.size < stop and (piece := self._held() or self._recompute()):
            signing_before = self._log_key()
            self.replay.feed(piece.decoded)
            if findings := self.replay.findings:
                self.trouble = f"entry {self.tree.size}, from {piece.source}: {findings[0].detail}"
                if may_be_of_the_zone(self.replay.book, findings):
                    self.trouble += f". {doubt_text(self.replay.book)}"
                return
            self.tree.append(piece.hashed)
            self._unproven_sources.add(piece.source)
            # The receipt for a change of the coordinator's key is signed by the old one.
            self._check_promises({signing_before, self._log_key()})
            yield piece.line + b"\n"

    def closing_lines(self) -> Iterator[bytes]:
        """Work that the last message made due was written with it, though its receipt does not reach so far."""
        book = self.replay.book
        if (time := book.time) and book.agenda.due_by(time):
            for _, signed in Duties(self._require_key()).due(book, time):
                line = self.recomputed[self.tree.size] = entry.encode(
                    entry.Entry(self.tree.size, time, signed)
                )
                self.tree.append(entry.hash_in_tree(line, entry.decode(line)))
                yield line + b"\n"

    def head(self) -> str:
        ours = Checkpoint(self._pool, self.tree.size, self.tree.root())
        for promise in self._promises[ours.size]:
            if _verified(promise, self._log_key()) == ours:
                return promise.note
        return checkpoint.sign(ours, self._require_key())

    def _held(self) -> _Piece | None:
        index, pieces = self.tree.size, []
        offered = [(source, next(lines, None)) for source, lines in self._copies]
        offered += [(each.source, each.receipt.leaf) for each in self._promises[index + 1] if each.receipt]
        for source, line in (*offered, (_RECOMPUTED, self.recomputed.get(index))):
            # A copy that was cut short ends in half a line.
            with suppress(FormatError):
                pieces += [_Piece(line, entry.decode(line), source)] if line else []
            if (
                pieces
                and isinstance(pieces[-1].decoded, entry.Entry)
                and pieces[-1].hashed == pieces[0].hashed
            ):
                return pieces[-1]
        return pieces[0] if pieces else None

    def _recompute(self) -> _Piece | None:
        book, index = self.replay.book, self.tree.size
        if (gap := self._gap()) and (key := self._key()) and (leaves := recompute(book, self.tree, key, gap)):
            self.recomputed.update(enumerate(leaves, index))
            return _Piece(leaves[0], entry.decode(leaves[0]), _RECOMPUTED)
        last = gap.head.size - 1 - bool(gap.last_leaf) if gap else index
        which = f"entries {index} to {last}" if last > index else f"entry {index}"
        if self.proven_size == index or not self.trouble:
            self.trouble = f"nothing here holds {which}, nor can that be recomputed as the pool's own work"
        return None

    def _gap(self) -> Gap | None:
        """Up to the next checkpoint that the pool has signed."""
        head, last_leaf, times = None, None, list[datetime]()
        for size in self._sizes[bisect_right(self._sizes, self.tree.size) :]:
            for promise in self._promises[size]:
                if signed := _verified(promise, self._log_key()):
                    head = head or signed
                    if promise.receipt and signed == head:
                        last_leaf = promise.receipt.leaf
                    times += self._times_after(promise)
            if head and times:
                break
        return Gap(head, last_leaf, min(times, default=None)) if head else None

    def _times_after(self, promise: Promise) -> list[datetime]:
        """Moments by which its entries had all been written."""
        book, times = self.replay.book, [each.time for each in receipted([promise])]
        for member in book.members:
            with suppress(VerificationError):
                name, keys = witness_name(self._pool, member), witnessing_keys(book, member)
                # A cosignature is dated early, and by a clock that may be as much behind.
                times.append(cosignature.verify(promise.note, name, *keys) + 2 * READ_LIFETIME)
        return times

    def _check_promises(self, keys: set[VerifierKey | None]) -> None:
        size = self.tree.size
        for promise in self._promises.get(size, ()):
            ours = Checkpoint(self._pool, size, self.tree.root())
            if any(_verified(promise, key) == ours for key in keys):
                self.proven_size, self._unproven_sources = size, set()
                self.honoured.add(promise)
                if len(signatures := notes.parse(promise.note).signatures) == 2:
                    self.cosigned[signatures[1].name] = promise.note
            elif self.proven_size < size:
                self.trouble = (
                    f"entries {self.proven_size} to {size - 1}, from {', '.join(sorted(self._unproven_sources))}, "
                    f"do not fit {promise.source}, so one of these is altered or of another log"
                )

    def _log_key(self) -> VerifierKey | None:
        party = self.replay.book.parties.get(COORDINATOR)
        return VerifierKey(self._pool, party.key) if party else None

    def _key(self) -> SigningKey | None:
        return self._find_key(log_key.public) if (log_key := self._log_key()) else None

    def _require_key(self) -> SigningKey:
        if not (key := self._key()):
            raise UntrustworthyError(
                "the coordinator's key has been replaced since the backup; put the new coordinator.key into the "
                "home, or without it see `admin nominate`"
            )
        return key


def _verified(promise: Promise, key: VerifierKey | None) -> Checkpoint | None:
    with suppress(FormatError, VerificationError):
        return checkpoint.verify(promise.note, key) if key else None
    return None
