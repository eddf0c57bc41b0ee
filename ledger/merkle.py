"""The RFC 6962 Merkle tree: building it as a stream, making proofs, and verifying them.

A node is the root of a full subtree. Every hash in a proof covers a span of leaves, and a
span is covered by a few nodes, so a proof needs one look-up of logarithmically many nodes.
"""

from collections.abc import Callable, Mapping, Sequence
from hashlib import sha256
from typing import NamedTuple

from ledger.errors import VerificationError

HASH_BYTES = 32
EMPTY_ROOT = sha256().digest()


class Node(NamedTuple):
    """The subtree of 2**level leaves that ends with the leaf `last_index`."""

    last_index: int
    level: int


LookUp = Callable[[Sequence[Node]], Mapping[Node, bytes]]
_Span = tuple[int, int]


def leaf_hash(leaf: bytes) -> bytes:
    return sha256(b"\x00" + leaf).digest()


class Frontier:
    """A growing tree that keeps only its peaks: one node for each set bit of its size, largest first."""

    def __init__(self, size: int = 0, peaks: Sequence[bytes] = ()) -> None:
        if len(peaks) != size.bit_count():
            raise VerificationError(f"a tree of {size} leaves does not have {len(peaks)} peaks")
        self.size = size
        self.peaks = list(peaks)

    def append(self, leaf_hash: bytes) -> list[bytes]:
        """Add a leaf; return the hashes of the nodes it completes, by level, starting with its own."""
        completed = [leaf_hash]
        carry = self.size
        while carry & 1:
            completed.append(_parent(self.peaks.pop(), completed[-1]))
            carry >>= 1
        self.peaks.append(completed[-1])
        self.size += 1
        return completed

    def root(self) -> bytes:
        return _join(self.peaks) if self.peaks else EMPTY_ROOT


def frontier_at(size: int, look_up: LookUp) -> Frontier:
    nodes = _nodes_covering((0, size))
    found = look_up(nodes)
    return Frontier(size, [found[node] for node in nodes])


def inclusion_proof(index: int, size: int, look_up: LookUp) -> tuple[bytes, ...]:
    return _hash_spans(_inclusion_spans(index, size), look_up)


def consistency_proof(old_size: int, new_size: int, look_up: LookUp) -> tuple[bytes, ...]:
    """Empty from size 0, since every tree extends the empty one."""
    if old_size == 0 <= new_size:
        return ()
    shared, siblings = _consistency_spans(old_size, new_size)
    return _hash_spans(siblings if shared[0] == 0 else [shared, *siblings], look_up)


def verify_inclusion(leaf_hash: bytes, index: int, size: int, proof: Sequence[bytes], root: bytes) -> None:
    siblings = _inclusion_spans(index, size)
    _check_shape(proof, len(siblings), leaf_hash, root)
    reached = leaf_hash
    for (start, _), sibling in zip(siblings, proof, strict=True):
        reached = _parent(sibling, reached) if start < index else _parent(reached, sibling)
    if reached != root:
        raise VerificationError(f"the proof does not place entry {index} in the log of {size} entries")


def verify_consistency(
    old_size: int, new_size: int, old_root: bytes, new_root: bytes, proof: Sequence[bytes]
) -> None:
    """Refuses `old_size` 0, from which a proof shows nothing."""
    shared, siblings = _consistency_spans(old_size, new_size)
    # A proof leaves out the shared subtree when that is the whole old tree.
    known = [old_root] if shared[0] == 0 else []
    _check_shape(proof, len(siblings) + 1 - len(known), old_root, new_root)
    old, *path = [*known, *proof]
    new = old
    for (start, _), sibling in zip(siblings, path, strict=True):
        if start < old_size:
            old, new = _parent(sibling, old), _parent(sibling, new)
        else:
            new = _parent(new, sibling)
    if (old, new) != (old_root, new_root):
        raise VerificationError(
            f"the proof does not show that {new_size} entries extend the first {old_size}"
        )


def _parent(left: bytes, right: bytes) -> bytes:
    return sha256(b"\x01" + left + right).digest()


def _join(peaks: Sequence[bytes]) -> bytes:
    joined = peaks[-1]
    for peak in reversed(peaks[:-1]):
        joined = _parent(peak, joined)
    return joined


def _descend(span: _Span, index: int) -> tuple[_Span, _Span]:
    """Split at the largest power of two inside; return the part that holds `index`, then the other."""
    start, stop = span
    middle = start + (1 << (stop - start - 1).bit_length() - 1)
    left, right = (start, middle), (middle, stop)
    return (left, right) if index < middle else (right, left)


def _inclusion_spans(index: int, size: int) -> list[_Span]:
    """The siblings on the way from a leaf up to the root."""
    if not 0 <= index < size:
        raise VerificationError(f"a log of {size} entries has no entry {index}")
    span, siblings = (0, size), []
    while span != (index, index + 1):
        span, sibling = _descend(span, index)
        siblings.append(sibling)
    return siblings[::-1]


def _consistency_spans(old_size: int, new_size: int) -> tuple[_Span, list[_Span]]:
    """The last subtree that both trees share, and the siblings on the way from it up to the new root."""
    if not 0 < old_size <= new_size:
        raise VerificationError(f"no proof leads from a log of {old_size} entries to one of {new_size}")
    span, siblings = (0, new_size), []
    while span[1] != old_size:
        span, sibling = _descend(span, old_size - 1)
        siblings.append(sibling)
    return span, siblings[::-1]


def _nodes_covering(span: _Span) -> list[Node]:
    start, stop = span
    nodes = []
    while start < stop:
        level = (stop - start).bit_length() - 1
        start += 1 << level
        nodes.append(Node(start - 1, level))
    return nodes


def _hash_spans(spans: Sequence[_Span], look_up: LookUp) -> tuple[bytes, ...]:
    covers = [_nodes_covering(span) for span in spans]
    found = look_up([node for cover in covers for node in cover])
    return tuple(_join([found[node] for node in cover]) for cover in covers)


def _check_shape(proof: Sequence[bytes], length: int, *ends: bytes) -> None:
    if len(proof) != length:
        raise VerificationError(f"the proof has {len(proof)} hashes where {length} are needed")
    if any(len(each) != HASH_BYTES for each in (*proof, *ends)):
        raise VerificationError(f"a hash does not have {HASH_BYTES} bytes")
