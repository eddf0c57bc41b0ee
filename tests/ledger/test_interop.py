"""Checkers that others wrote accept our formats, and refuse them once altered."""

import json

import pytest
from msgspec.structs import replace
from proofbundle.tlogproof import verify_tlog_proof
from securesystemslib.dsse import Envelope
from securesystemslib.exceptions import VerificationError
from securesystemslib.signer import CryptoSigner, SSlibKey

from ledger import envelope, keys, receipt
from ledger import note as notes
from ledger.text import to_base64
from participants.protocol.messages import read_payload
from tests.pool.cli.conftest import cli  # noqa: F401 (fixture)


def their_key(public):
    return SSlibKey(keys.fingerprint(public), "ed25519", "ed25519", {"public": public.hex()})


def test_securesystemslib_verifies_every_envelope_in_a_log_and_none_altered(pool):
    pool.open_first_day()
    for line in pool.export().lines():
        fields = json.loads(line)["envelope"]
        key = their_key(
            pool.book.parties[read_payload(envelope.decode(json.dumps(fields).encode())).author].key
        )

        def verify(fields=fields, key=key, **changes):
            # It changes the dictionary that it is given.
            return Envelope.from_dict(json.loads(json.dumps(fields | changes))).verify([key], 1)

        assert verify() == {key.keyid: key}
        for change in (
            {"payload": to_base64(b"{}")},
            {"payloadType": "application/json"},
            {"signatures": [{"keyid": key.keyid, "sig": to_base64(bytes(64))}]},
        ):
            with pytest.raises(VerificationError):
                verify(**change)


def test_we_verify_an_envelope_that_securesystemslib_signed():
    signer, theirs = CryptoSigner.generate_ed25519(), Envelope("größe".encode(), "text/plain", {})
    theirs.sign(signer)
    ours, public = (
        envelope.decode(json.dumps(theirs.to_dict()).encode()),
        bytes.fromhex(signer.public_key.keyval["public"]),
    )
    assert envelope.is_signed_by(ours, public)
    assert not envelope.is_signed_by(replace(ours, payload=b"grosse"), public)


def test_proofbundle_verifies_a_cosigned_proof_and_none_altered(make_pool, cli):  # noqa: F811
    pool = make_pool(members=("ash", "birch", "Cedar Power"))
    pool.open_first_day()
    pool.witness()
    printed = json.loads(cli(f"audit prove {pool.export().folder} 5 --json").out)
    proof, witnesses = receipt.decode(printed["proof"]), list(printed["witness_keys"].values())

    def verdicts(proof):
        found = verify_tlog_proof(
            receipt.encode(proof), proof.leaf, pool.log_key.encode(), witnesses, threshold=3
        )
        return found["log_ok"], found["inclusion_ok"], found["witnesses_ok"]

    note = notes.parse(proof.note)
    *others, last = note.signatures
    redated = replace(last, value=bytes(7) + b"\1" + last.value[8:])
    assert verdicts(proof) == (True, True, True)
    for change in ({"leaf": proof.leaf + b" "}, {"index": 4}, {"proof": (bytes(32), *proof.proof[1:])}):
        assert verdicts(replace(proof, **change)) == (True, False, True)
    for signatures in (others, [*others, redated], [*others, others[-1]]):
        assert verdicts(replace(proof, note=notes.encode(notes.Note(note.text, signatures)))) == (
            True,
            True,
            False,
        )
    assert verdicts(replace(proof, note=notes.encode(replace(note, text=note.text + "more\n")))) == (
        False,
        True,
        False,
    )
