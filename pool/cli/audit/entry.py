"""The auditor's commands for one entry."""

from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec
import typer

from pool.cli.bundles import BundleFolder
from pool.cli.invocation import Invocation, command, group
from pool.cli.output import notice_lines, say_json, say_lines
from rules.calendar import utc_text
from rules.messages.message import signer_text

if TYPE_CHECKING:
    from ledger.bundle import Bundle

app = group()

Index = Annotated[int, typer.Argument(min=0, max=2**53, metavar="ENTRY", help="The entry's index, from 0.")]


@command(app)
def show(call: Invocation, folder: BundleFolder, index: Index) -> None:
    """Show one entry, decoded. Nothing is verified: `audit replay` does that."""
    from ledger import entry
    from ledger.bundle import open_bundle
    from participants.auditor.proving import line_at
    from participants.output.descriptions import describe, fields_text
    from participants.protocol.messages import read_message

    logged = entry.decode(line_at(open_bundle(folder), index))
    if isinstance(logged, entry.Stub):
        text = f"Entry {index}, {utc_text(logged.time)}: a forecast for {logged.sealed.day}, sealed until its gate."
        call.report(text, entry=index, time=logged.time, sealed=logged.sealed)
        return
    message = read_message(logged.envelope)
    if call.as_json:
        say_json({"entry": index, "time": logged.time, **msgspec.json.decode(logged.envelope.payload)})
        return
    say_lines(
        f"Entry {index}, {utc_text(logged.time)}: {message.kind} by {signer_text(message.author, message.delegate)}: "
        f"{describe(message.body)}"
    )
    for field, value in fields_text(message.body).items():
        say_lines(f"  {field}: {value}")


@command(app)
def prove(
    call: Invocation,
    folder: BundleFolder,
    index: Index,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write it here, not to standard output.")
    ] = None,
) -> None:
    """Prove that the log holds one entry, as a tlog-proof that stands alone, with members' cosignatures.

    With --json a cosigned proof comes with the members' keys as other checkers take them, from a replay.
    """
    from ledger import checkpoint, files, merkle, receipt
    from ledger.bundle import open_bundle
    from participants.auditor import proving

    bundle = open_bundle(folder)
    proof = proving.prove(bundle, index)
    head, text = checkpoint.parse(proof.note), receipt.encode(proof)
    merkle.verify_inclusion(merkle.leaf_hash(proof.leaf), index, head.size, proof.proof, head.root)
    if out:
        files.write_atomically(out, text.encode())
    summary = f"Wrote the proof that entry {index} is in the log of {head.size:,} entries to {out}."
    witness_keys = _witness_keys(bundle, proof.note) if call.as_json else {}
    call.report(
        summary if out else text.splitlines(),
        entry=index,
        size=head.size,
        proof=text,
        witness_keys=witness_keys,
    )


def _witness_keys(bundle: "Bundle", note: str) -> dict[str, str]:
    """By member, as they stood at the checkpoint. Only a clean replay can tell whose key is whose."""
    from ledger import checkpoint, cosignature
    from ledger import note as notes
    from participants.auditor.audit import audit
    from participants.protocol.log_keys import witness_name
    from rules.book.delegates import witnessing_keys

    if len((parsed := notes.parse(note)).signatures) == 1:
        return {}
    result = audit(lambda: islice(bundle.lines(), checkpoint.parse(note).size), note, bundle.key)
    if result.findings:
        notice_lines("No witness keys are given, because the log has findings; run `audit replay`.")
        return {}
    book = result.book
    found = {}
    for member in sorted(book.members):
        name, own = witness_name(book.pool, member), book.parties[member]
        if not own.revoked:
            used = cosignature.key_used(parsed, name, witnessing_keys(book, member))
            found[member] = cosignature.verifier_key(name, used or own.key)
    return found
