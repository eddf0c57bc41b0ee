"""Receipts: C2SP tlog-proofs that carry their leaf, so that each one stands alone."""

import msgspec

from ledger import checkpoint, entry, merkle
from ledger.errors import FormatError, VerificationError
from ledger.note import MAX_NOTE_BYTES, VerifierKey
from ledger.text import check_unconverted, from_base64, parse_count, parse_hash, to_base64

MAX_RECEIPT_BYTES = entry.MAX_ENTRY_BYTES * 4 // 3 + 2 * MAX_NOTE_BYTES
HEADER = "c2sp.org/tlog-proof@v1"
_MAX_PROOF_HASHES = 64


class Receipt(msgspec.Struct, frozen=True):
    leaf: bytes
    index: int
    proof: tuple[bytes, ...]
    note: str


def encode(receipt: Receipt) -> str:
    head = (HEADER, f"extra {to_base64(receipt.leaf)}", f"index {receipt.index}")
    return "\n".join((*head, *map(to_base64, receipt.proof), "", receipt.note))


def decode(text: str) -> Receipt:
    """Read a receipt without verifying it."""
    if len(text) > MAX_RECEIPT_BYTES:
        raise FormatError(f"the receipt is over the limit of {MAX_RECEIPT_BYTES:,} bytes")
    header, _, rest = text.partition("\n")
    check_unconverted(header.encode(errors="replace"), "the receipt")
    if header != HEADER:
        raise FormatError(f"not a receipt, whose first line is {HEADER}")
    extra, rest = _take_line("extra", rest)
    head, _, note = rest.partition("\n\n")
    index, hashes = _take_line("index", head + "\n")
    if hashes.count("\n") > _MAX_PROOF_HASHES:
        raise FormatError(f"the receipt's proof has more than {_MAX_PROOF_HASHES} hashes")
    proof = tuple(parse_hash(line, "a hash in the receipt") for line in hashes.split("\n")[:-1])
    checkpoint.parse(note)
    leaf = from_base64(extra, "the receipt's leaf")
    return Receipt(leaf, parse_count(index, "the receipt's index"), proof, note)


def verify(receipt: Receipt, key: VerifierKey) -> entry.Entry:
    """The entry that the log has committed to. Who signed its envelope is the caller's to check."""
    signed = checkpoint.verify(receipt.note, key)
    leaf_hash = merkle.leaf_hash(receipt.leaf)
    merkle.verify_inclusion(leaf_hash, receipt.index, signed.size, receipt.proof, signed.root)
    proven = entry.decode(receipt.leaf)
    if isinstance(proven, entry.Stub):
        raise VerificationError(f"the log holds a stub in place of entry {receipt.index}")
    if proven.index != receipt.index:
        raise VerificationError(f"the entry at index {receipt.index} claims the index {proven.index}")
    return proven


def _take_line(name: str, text: str) -> tuple[str, str]:
    line, _, rest = text.partition("\n")
    if not line.startswith(f"{name} "):
        raise FormatError(f"the receipt lacks its `{name}` line")
    return line.removeprefix(f"{name} "), rest
