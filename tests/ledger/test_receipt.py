import pytest
from msgspec.structs import replace

from ledger import checkpoint, entry, merkle, receipt
from ledger.errors import LedgerError, VerificationError


def receipt_for_last(leaves, key, log_key):
    frontier = merkle.Frontier()
    for leaf in leaves:
        proof = tuple(reversed(frontier.peaks))
        frontier.append(merkle.leaf_hash(leaf))
    note = checkpoint.sign(checkpoint.Checkpoint(log_key.name, frontier.size, frontier.root()), key)
    return receipt.Receipt(leaves[-1], frontier.size - 1, proof, note)


@pytest.mark.parametrize("index", [0, 3])
def test_a_receipt_stands_alone_and_no_character_of_it_can_change(key, log_key, first_entry, index):
    proven = replace(first_entry, index=index)
    text = receipt.encode(receipt_for_last([b"x"] * index + [entry.encode(proven)], key, log_key))
    assert text.startswith("c2sp.org/tlog-proof@v1\nextra ")
    assert receipt.verify(receipt.decode(text), log_key) == proven
    for at in range(len(text)):
        for changed in (text[:at], text[:at] + chr(ord(text[at]) ^ 1) + text[at + 1 :]):
            with pytest.raises(LedgerError):
                receipt.verify(receipt.decode(changed), log_key)


def test_a_leaf_that_claims_another_index_is_refused(key, log_key, first_entry):
    with pytest.raises(VerificationError, match="claims the index 0"):
        receipt.verify(receipt_for_last([b"x", entry.encode(first_entry)], key, log_key), log_key)
