import json
from base64 import b64decode
from hashlib import sha256

from ledger import merkle
from ledger.errors import VerificationError

LEAVES = ["", "00", "10", "2021", "3031", "40414243", "5051525354555657", "606162636465666768696a6b6c6d6e6f"]


def grow(leaves):
    frontier, nodes = merkle.Frontier(), {}
    roots = [frontier.root()]
    for index, leaf in enumerate(leaves):
        for level, digest in enumerate(frontier.append(merkle.leaf_hash(leaf))):
            nodes[merkle.Node(index, level)] = digest
        roots.append(frontier.root())
    return roots, lambda wanted: {node: nodes[node] for node in wanted}


def root_by_definition(leaves):
    if len(leaves) < 2:
        return sha256(b"\x00" + leaves[0] if leaves else b"").digest()
    split = max(2**power for power in range(10) if 2**power < len(leaves))
    return sha256(b"\x01" + root_by_definition(leaves[:split]) + root_by_definition(leaves[split:])).digest()


def cases(shared, name):
    found = json.loads((shared / "vectors" / f"rfc6962-{name}.json").read_text())
    return [(case, tuple(map(b64decode, case["proof"] or ()))) for case in found]


def refused(verify, *arguments):
    try:
        verify(*arguments)
    except VerificationError:
        return True
    return False


def test_inclusion_agrees_with_the_published_vectors(shared):
    for case, proof in cases(shared, "inclusion"):
        leaf, root = b64decode(case["leafHash"]), b64decode(case["root"])
        verdict = refused(merkle.verify_inclusion, leaf, case["leafIdx"], case["treeSize"], proof, root)
        assert verdict == case["wantErr"], case["case"]


def test_consistency_agrees_with_the_published_vectors_but_refuses_short_roots(shared):
    for case, proof in cases(shared, "consistency"):
        old, new = b64decode(case["root1"]), b64decode(case["root2"])
        verdict = refused(merkle.verify_consistency, case["size1"], case["size2"], old, new, proof)
        assert verdict == (case["wantErr"] or len(old) != 32), case["case"]


def test_proofs_made_are_the_published_ones(shared):
    _, look_up = grow(map(bytes.fromhex, LEAVES))
    for name, make, fields in (
        ("inclusion", merkle.inclusion_proof, ("leafIdx", "treeSize")),
        ("consistency", merkle.consistency_proof, ("size1", "size2")),
    ):
        happy = [each for each in cases(shared, name) if each[0]["case"][1:] == "/happy-path.json"]
        assert happy
        for case, proof in happy:
            assert make(*(case[field] for field in fields), look_up) == proof


def test_every_proof_in_a_small_tree_holds_for_its_own_leaf_and_root_only():
    leaves = [bytes([number]) for number in range(35)]
    roots, look_up = grow(leaves)
    for size, root in enumerate(roots):
        assert root == root_by_definition(leaves[:size]) == merkle.frontier_at(size, look_up).root()
        for index in range(size):
            proof = merkle.inclusion_proof(index, size, look_up)
            merkle.verify_inclusion(merkle.leaf_hash(leaves[index]), index, size, proof, root)
            assert refused(merkle.verify_inclusion, merkle.leaf_hash(b"other"), index, size, proof, root)
            proof = merkle.consistency_proof(index + 1, size, look_up)
            merkle.verify_consistency(index + 1, size, roots[index + 1], root, proof)
            assert refused(merkle.verify_consistency, index + 1, size, roots[index], root, proof)
