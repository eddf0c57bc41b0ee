"""One entry of a bundle, and the proof that the log holds it."""

from collections import Counter
from collections.abc import Sequence
from itertools import islice

from ledger import checkpoint, entry, merkle
from ledger import note as notes
from ledger.bundle import Bundle
from ledger.merkle import Frontier, Node
from ledger.receipt import Receipt
from participants.errors import NothingYetError


def line_at(bundle: Bundle, index: int) -> bytes:
    for line in islice(bundle.lines(), index, index + 1):
        return line
    raise NothingYetError(f"{bundle.folder} has no entry {index}")


def prove(bundle: Bundle, index: int) -> Receipt:
    """Against whichever of the bundle's checkpoints over the entry has the most cosignatures."""
    line = line_at(bundle, index)
    if isinstance(entry.decode(line), entry.Stub):
        raise NothingYetError(f"entry {index} is still sealed in this bundle; export again after its gate")
    by_size = {checkpoint.parse(note).size: note for note in (*bundle.cosigned, bundle.note)}
    cosigners = Counter(checkpoint.parse(note).size for note in bundle.cosigned)
    size = max(
        (size for size in by_size if size > index), key=lambda size: (cosigners[size], size), default=0
    )
    if not size:
        raise NothingYetError(f"no checkpoint in {bundle.folder} covers entry {index}")
    proof = merkle.inclusion_proof(index, size, lambda nodes: _hashes(bundle, nodes))
    return Receipt(line, index, proof, notes.merged([by_size[size], *bundle.cosigned]))


def _hashes(bundle: Bundle, nodes: Sequence[Node]) -> dict[Node, bytes]:
    tree = Frontier()
    completed: dict[int, list[bytes]] = {node.last_index: [] for node in nodes}
    for index, line in enumerate(bundle.lines()):
        hashes = tree.append(entry.hash_in_tree(line, entry.decode(line)))
        if index in completed:
            completed[index] = hashes
    if not all(completed.values()):
        raise NothingYetError(f"{bundle.folder} has fewer entries than its checkpoint")
    return {node: completed[node.last_index][node.level] for node in nodes}
