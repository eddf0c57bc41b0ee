"""The coordinator's side of witnessing: answer for the log, and keep members' cosignatures."""

from datetime import datetime

import msgspec

from ledger import checkpoint, cosignature, envelope
from ledger import note as notes
from ledger.entry import decode
from ledger.errors import FormatError, VerificationError
from ledger.store import Cosigned
from participants.protocol.heads import ANSWER_TYPE, Answer
from participants.protocol.log_keys import witness_name
from participants.protocol.replies import Head
from pool.coordination.coordinator import Coordinator
from rules.book.delegates import require_acting
from rules.book.state import Book
from rules.calendar import utc_text
from rules.errors import RefusalError
from rules.messages.message import signer_text
from rules.scopes import WITNESSING_SCOPES, may_witness


def answer_for(coordinator: Coordinator, known_size: int, known_root: str, nonce: str) -> Head:
    """Due work is done first: a cosignature on a log that lacks it would be a finding."""
    coordinator.catch_up()
    with coordinator.viewing() as book:
        coordinator.require_own_key(book)
        pool, size = book.pool, book.size
    with coordinator.store.reading() as reader:
        proof = reader.consistency_proof(known_size, size) if known_size <= size else ()
        note = coordinator.checkpoint(reader, pool, size)
    answer = msgspec.json.encode(Answer(nonce, known_size, known_root, note, proof))
    return Head(note, envelope.sign(ANSWER_TYPE, answer, coordinator.key))


def take_cosignature(
    coordinator: Coordinator, member: str, note: str, delegate: str | None = None
) -> Cosigned:
    """A member has one place, whichever of its keys cosigns, and so it counts once."""
    with coordinator.viewing() as book:
        pool, now = book.pool, coordinator.now(book)
        key, key_since = _witnessing_key(book, member, delegate, now)
    # Or a member could date its cosignature after work that the next tick was about to do.
    coordinator.catch_up()
    name = witness_name(pool, member)
    try:
        size, time = checkpoint.parse(note).size, cosignature.verify(note, name, key)
    except (FormatError, VerificationError) as error:
        raise RefusalError("bad-cosignature", str(error)) from None
    parsed = notes.parse(note)
    with coordinator.store.writing() as writer:
        ours = notes.parse(coordinator.checkpoint(writer, pool, min(size, writer.size())))
        if ours.text != parsed.text or size < key_since:
            raise RefusalError(
                "bad-cosignature",
                f"that is not a checkpoint of this log since {signer_text(member, delegate)} has had its key",
            )
        following = writer.row(size)
        if time > (latest := decode(following.leaf).time if following else now):
            raise RefusalError(
                "wrong-clock",
                f"a cosignature on {size} entries can be dated {utc_text(latest)} at the latest",
            )
        # Nothing is kept but the two signatures that were checked.
        line = cosignature.line_by(parsed, name, key)
        cosigned = Cosigned(member, size, time, notes.encode(notes.Note(ours.text, (*ours.signatures, line))))
        kept = next((each for each in writer.cosignatures() if each.witness == member), None)
        if kept and (kept.size, kept.time) >= (size, time):
            return kept
        writer.save_cosignature(cosigned)
    return cosigned


def _witnessing_key(book: Book, member: str, delegate: str | None, now: datetime) -> tuple[bytes, int]:
    """With how long the log was once it could cosign."""
    if delegate is None:
        return book.parties[member].key, book.parties[member].since_size
    acting = require_acting(book, member, delegate, now)
    if not may_witness(acting.scopes):
        needed = " or ".join(sorted(WITNESSING_SCOPES))
        raise RefusalError("out-of-scope", f"only a delegate with the scope {needed} cosigns for {member}")
    return acting.key, acting.entry + 1
