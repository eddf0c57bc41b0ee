"""Witness the log: demand that it extends all that this agent has seen, then cosign it.

1. The pool must sign its answer. One that it has not signed proves nothing, and stops nothing.
2. A signed answer that does not extend the last checkpoint, or the last receipt, stops the agent.
3. A new coordinator's key is taken only from a clean replay of the whole log, from the pinned key.
4. A delegate cosigns in its member's name, if its scopes let it. Any other still checks the log.
"""

import secrets
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec
from msgspec.structs import replace

from ledger import checkpoint, cosignature, files
from ledger.checkpoint import Checkpoint
from ledger.envelope import Envelope
from ledger.errors import FormatError, VerificationError
from ledger.merkle import EMPTY_ROOT
from ledger.note import MAX_NOTE_BYTES
from participants.agent.agent import Agent
from participants.agent.home import Home, write_settings
from participants.errors import MisconductError, UntrustworthyError
from participants.protocol import packs
from participants.protocol.heads import Evidence, misconduct, read_answer
from participants.protocol.log_keys import LogKeys, witness_name
from participants.protocol.reads import READ_LIFETIME
from participants.protocol.replies import Cosignatures, Cosigning, Head
from rules.errors import RefusalError
from rules.messages.governance import Succession
from rules.messages.message import Stamp
from rules.messages.series import Forecast
from rules.record import Record

if TYPE_CHECKING:
    from rules.book.state import Book

_ATTEMPTS = 3
# With telemetry the log has grown at nearly every look.
MAX_LOOSE_CHECKPOINTS = 256
_NOTHING_SEEN = Checkpoint("", 0, EMPTY_ROOT)


def witness(agent: Agent) -> Checkpoint:
    agent.require_running()
    home = agent.home
    # Dated before asking, less the most that clocks may differ, so that no honest later entry is older.
    time = agent.connection.clock() - READ_LIFETIME
    acknowledged = _acknowledged(home)
    head, note = _extending_both(agent, _kept(home.checkpoint_file), acknowledged)
    agent.keep(home.checkpoint_file, note.encode())
    if acknowledged and acknowledged == _acknowledged(home):
        files.patiently(lambda: home.unwitnessed_file.unlink(missing_ok=True))
    if not agent.signer.cosigns:
        return head
    cosigned = cosignature.cosign(note, witness_name(head.origin, agent.name), agent.connection.key, time)
    # An auditor's cosignature is not wanted, and a member's that is turned down shows as lag.
    with suppress(RefusalError):
        agent.connection.post("/v1/cosignatures", msgspec.json.encode(Cosigning(cosigned)), Cosignatures)
        # Only now: the pool cannot be held to the time in a cosignature that never reached it.
        if agent.durable:
            agent.keep(home.checkpoints_folder / f"{head.size:010}.checkpoint", cosigned.encode())
            _pack_checkpoints(agent)
    return head


def _pack_checkpoints(agent: Agent) -> None:
    loose = sorted(agent.home.checkpoints_folder.glob("*.checkpoint"))[:-1]
    if len(loose) >= MAX_LOOSE_CHECKPOINTS:
        # Another process may be packing them too, and have removed some.
        pack = loose[-1].with_name(f"{loose[-1].stem}-{secrets.token_hex(2)}{packs.SUFFIX}")
        agent.keep(pack, packs.packed(filter(None, map(_kept, loose))))
        for path in loose:
            path.unlink(missing_ok=True)


def extending(agent: Agent, earlier: str | None) -> tuple[Checkpoint, str]:
    """The log's head, once it is shown to extend the earlier checkpoint."""
    known, nonce = checkpoint.parse(earlier) if earlier else _NOTHING_SEEN, secrets.token_hex(16)
    reply = agent.connection.get("/v1/checkpoint", Head, known=known.size, root=known.root.hex(), nonce=nonce)
    try:
        try:
            answer, head = read_answer(reply.answer, agent.keys.current)
        except VerificationError:
            _follow_keys(agent, reply.checkpoint)
            answer, head = read_answer(reply.answer, agent.keys.current)
        if answer.nonce != nonce:
            raise VerificationError("it is the answer to an earlier question")
        fault = misconduct(known, answer, head)
    except (FormatError, VerificationError) as error:
        raise UntrustworthyError(f"the pool's checkpoint does not verify: {error}") from None
    if fault and earlier:
        _stop(agent, earlier, reply.answer, fault)
    return head, answer.checkpoint


def resume(agent: Agent, *, accept_loss: bool) -> Path | None:
    """Carry on if the log is whole again, or else by giving up what it lost. Returns where the evidence went."""
    home = agent.home
    if not home.evidence_file.exists() and not (accept_loss and _is_lost(agent)):
        return None
    kept = home.folder / "incidents" / f"{agent.connection.clock():%Y%m%dT%H%M%SZ}-{secrets.token_hex(2)}"
    moved = [home.evidence_file]
    if accept_loss:
        # What was lost may include a change of the coordinator's key.
        _keep_keys(agent, LogKeys({0: agent.keys.founding}))
        moved = [
            home.sent_folder,
            home.receipts_folder,
            home.checkpoints_folder,
            home.unwitnessed_file,
            home.checkpoint_file,
            home.bundle_folder,
            home.allocations_folder,
            home.intake_file,
            home.watch_file,
            home.told_file,
            *moved,
        ]
    else:
        _extending_both(agent, _kept(home.checkpoint_file), _acknowledged(home))
    files.make_folder(kept)
    for path in filter(Path.exists, moved):
        path.rename(kept / path.name)
    witness(agent)
    return kept


def _is_lost(agent: Agent) -> bool:
    try:
        witness(agent)
    except UntrustworthyError:
        return True
    return False


def _extending_both(agent: Agent, witnessed: str | None, acknowledged: str | None) -> tuple[Checkpoint, str]:
    """One head should extend both. If a busy log keeps moving, `member verify` still checks every receipt."""
    head, note = extending(agent, witnessed)
    if acknowledged and checkpoint.parse(acknowledged) != head:
        for _ in range(_ATTEMPTS):
            if extending(agent, acknowledged)[0] == head:
                break
            head, note = extending(agent, note)
    return head, note


def _stop(agent: Agent, earlier: str, answer: Envelope, fault: str) -> None:
    path = agent.home.evidence_file
    if not path.exists():
        write_settings(path, Evidence(1, earlier, answer))
    raise MisconductError(f"the pool's log was {fault}. This agent has stopped; the evidence is {path}")


def _follow_keys(agent: Agent, note: str) -> None:
    # A replay needs NumPy, which would double the start of every command.
    from participants.auditor.audit import audit

    voided: list[int] = []

    def note_voiding(book: "Book", stamp: Stamp, body: Record) -> None:
        if isinstance(body, Succession) and body.voids_forecasts:
            voided.append(stamp.index)

    result = audit(
        lambda: agent.lines(0, checkpoint.parse(note).size), note, agent.keys.founding, note_voiding
    )
    # Keys only ever follow those known, so a replaced key cannot come back by hiding its replacement.
    if result.findings or not agent.keys.by_index.items() < result.keys.by_index.items():
        raise VerificationError("it is signed by a key that the pool's log does not vouch for")
    if any(index >= max(agent.keys.by_index) for index in voided):
        # The same forecast sent again must now be a new message.
        agent.forget_sent(Forecast)
    _keep_keys(agent, result.keys)


def _keep_keys(agent: Agent, keys: LogKeys) -> None:
    later = {index: key.encode() for index, key in keys.by_index.items() if index}
    write_settings(agent.home.membership_file, replace(agent.home.membership(), later_keys=later))
    agent.keys = keys


def _acknowledged(home: Home) -> str | None:
    """It is written without waiting for the disk, so a power cut may have left it empty."""
    return _kept(home.unwitnessed_file) or None


def _kept(path: Path) -> str | None:
    return files.read_limited(path, MAX_NOTE_BYTES).decode(errors="replace") if path.exists() else None
