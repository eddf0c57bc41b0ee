"""The log's signed answer to "show that you extend this checkpoint", and the evidence that a bad one makes.

The answer names the root that it was asked about, which nobody can know before that log exists. So an
earlier checkpoint and a failed answer prove misconduct to a third party, without trust in any clock.
"""

from typing import Literal

import msgspec

from ledger import checkpoint, envelope, merkle, strict_json
from ledger.checkpoint import Checkpoint
from ledger.envelope import Envelope
from ledger.errors import FormatError, VerificationError
from ledger.note import VerifierKey
from participants.protocol.log_keys import LogKeys

ANSWER_TYPE = "application/vnd.reservepool.head.v1+json"


class Answer(msgspec.Struct, frozen=True):
    # The asker's own, so that an old answer cannot pass for a new one.
    nonce: str
    known_size: int
    known_root: str
    checkpoint: str
    consistency: tuple[bytes, ...]


class Evidence(msgspec.Struct, frozen=True):
    format: Literal[1]
    earlier: str
    answer: Envelope


def read_answer(signed: Envelope, key: VerifierKey) -> tuple[Answer, Checkpoint]:
    if signed.payload_type != ANSWER_TYPE or not envelope.is_signed_by(signed, key.public):
        raise VerificationError(f"the answer is not signed by the key of {key.name}")
    answer = strict_json.decode(signed.payload, Answer)
    return answer, checkpoint.verify(answer.checkpoint, key)


def misconduct(known: Checkpoint, answer: Answer, head: Checkpoint) -> str | None:
    """What the answer shows the log to have done, if anything."""
    if (answer.known_size, answer.known_root) != (known.size, known.root.hex()):
        raise VerificationError("the answer is about another checkpoint")
    if head.size < known.size:
        return f"rolled back: it signed for {known.size} entries, and afterwards for {head.size}"
    if head.size == known.size and head.root != known.root:
        return f"forked: it signed two different logs of {known.size} entries"
    try:
        merkle.verify_consistency(known.size, head.size, known.root, head.root, answer.consistency)
    except VerificationError:
        return (
            f"rewritten: its log of {head.size} entries does not extend the {known.size} that it signed for"
        )
    return None


def judge(evidence: Evidence, keys: LogKeys) -> tuple[bool, str]:
    """Whether the evidence proves misconduct, and in words what or why not."""
    try:
        known = keys.under_any(lambda key: checkpoint.verify(evidence.earlier, key))
        fault = misconduct(known, *keys.under_any(lambda key: read_answer(evidence.answer, key)))
    except (FormatError, VerificationError) as error:
        return False, f"This proves nothing: {error}."
    if fault is None:
        return False, "This proves nothing: the later log extends the earlier one."
    return True, f"Proven, by the pool's own signatures. The log was {fault}."
