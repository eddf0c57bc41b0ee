"""Hold a log to what was signed about it: receipts, checkpoints, and the cosignatures on them."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime
from pathlib import Path

from msgspec import Struct

from ledger import checkpoint, cosignature, files, receipt
from ledger import note as notes
from ledger.errors import FormatError, VerificationError
from ledger.receipt import Receipt
from participants.auditor.replay import Finding
from participants.errors import UsageError
from participants.protocol import packs
from participants.protocol.log_keys import LogKeys, witness_name
from participants.protocol.messages import read_payload
from rules.book.consent import quorum
from rules.book.state import Book
from rules.calendar import day_of, day_start, utc_text

_PATTERNS = ("*.tlog-proof", "*.checkpoint", "checkpoint", f"*{packs.SUFFIX}")


class Promise(Struct, frozen=True):
    # Where it came from, for the finding.
    source: str
    note: str
    receipt: Receipt | None = None


class Moment(Struct):
    """The log as it stood at some size."""

    root: bytes
    # Those that could cosign for each member.
    member_keys: dict[str, tuple[bytes, ...]]
    # Of the entry that came next.
    next_time: datetime | None = None


class Witnessed(Struct, frozen=True, order=True):
    size: int
    time: datetime


def read_promises(paths: Iterable[Path]) -> list[Promise]:
    """Receipts and checkpoints, as files or anywhere within folders, such as a member's home."""
    promises: list[Promise] = []
    for path in paths:
        found = (
            sorted(each for pattern in _PATTERNS for each in path.rglob(pattern)) if path.is_dir() else [path]
        )
        if not found:
            raise UsageError(f"{path} holds no receipt or checkpoint")
        promises += [promise for each in found for promise in promises_in(each)]
    return promises


def promises_in(path: Path) -> list[Promise]:
    if path.suffix == packs.SUFFIX:
        return [_parsed(text.encode(), path) for text in packs.unpacked(path)]
    return [read_promise(path)]


def read_promise(path: Path) -> Promise:
    return _parsed(files.read_limited(path, receipt.MAX_RECEIPT_BYTES), path)


def _parsed(data: bytes, path: Path) -> Promise:
    try:
        text = data.decode()
        proof = receipt.decode(text) if receipt.HEADER in text.partition("\n")[0] else None
        checkpoint.parse(proof.note if proof else text)
    except (FormatError, UnicodeDecodeError) as error:
        raise FormatError(f"{path} is neither a receipt nor a checkpoint: {error}") from None
    return Promise(str(path), proof.note if proof else text, proof)


def check_promise(
    promise: Promise, keys: LogKeys, moments: Mapping[int, Moment], witnessed: dict[str, Witnessed]
) -> Iterator[Finding]:
    """`moments` has every size promised that the log reached. Sound cosignatures are noted in `witnessed`."""
    proof = promise.receipt
    try:
        promised = keys.under_any(lambda key: checkpoint.verify(promise.note, key))
        proven = keys.under_any(lambda key: receipt.verify(proof, key)) if proof else None
    except (FormatError, VerificationError) as error:
        detail = f"{promise.source} is altered, or signed by a later key than this log knows: {error}"
        yield Finding(None, "bad-evidence", detail)
        return
    moment = moments.get(promised.size)
    if moment and moment.root == promised.root:
        yield from _check_cosignatures(promise, promised, moment, witnessed)
        return
    fate = "is another log" if moment else "ends before it (or the bundle is older)"
    if proven:
        payload = read_payload(proven.envelope)
        what = f"{payload.author}'s {payload.kind} of {utc_text(proven.time)}"
        what += f", signed by {payload.delegate}" if payload.delegate else ""
        yield Finding(proven.index, "dropped", f"{promise.source} acknowledges {what}, but this {fate}")
    else:
        code = "forked" if moment else "rolled-back"
        yield Finding(None, code, f"{promise.source} is signed for {promised.size} entries, but this {fate}")


def final_size(book: Book, sizes: Mapping[str, int], time: datetime) -> int:
    """How many entries a quorum has cosigned. A cosignature vouches for all that came before it too."""
    # A pool that has ended is final by the word of its last members.
    last_day = max((each.last_day or date.max for each in book.members.values()), default=date.max)
    voters, needed = quorum(
        book, day_start(last_day, book.zone) if last_day < day_of(time, book.zone) else time
    )
    return sorted((sizes.get(name, 0) for name in voters), reverse=True)[needed - 1] if needed else 0


def _check_cosignatures(
    promise: Promise, promised: checkpoint.Checkpoint, moment: Moment, witnessed: dict[str, Witnessed]
) -> Iterator[Finding]:
    signers = {each.name for each in notes.parse(promise.note).signatures}
    for member, keys in moment.member_keys.items():
        if (name := witness_name(promised.origin, member)) not in signers:
            continue
        try:
            seen = Witnessed(promised.size, cosignature.verify(promise.note, name, *keys))
        except VerificationError as error:
            yield Finding(None, "bad-cosignature", f"{promise.source}: {error}")
            continue
        witnessed[member] = max(seen, witnessed.get(member, seen))
        if moment.next_time and moment.next_time < seen.time:
            yield Finding(
                promised.size,
                "backdated",
                f"it is dated {utc_text(moment.next_time)}, "
                f"but {member} saw the log without it at {utc_text(seen.time)}",
            )
