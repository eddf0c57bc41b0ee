"""The auditor's commands for one entry."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec
import typer

from participants.errors import NothingYetError, UntrustworthyError
from pool.cli.bundles import BundleFolder, LogKeyFile, open_with_key
from pool.cli.invocation import Invocation, command, group
from pool.cli.output import notice, say, say_json
from rules.calendar import utc_text
from rules.units import amount, mwh

if TYPE_CHECKING:
    from ledger.bundle import Bundle
    from participants.auditor.tracing import Source

app = group()

Index = Annotated[int, typer.Argument(min=0, max=2**53, metavar="ENTRY", help="The entry's index, from 0.")]


@command(app)
def show(call: Invocation, folder: BundleFolder, index: Index) -> None:
    """Show one entry, decoded. Nothing is verified: `audit replay` does that."""
    from ledger import entry
    from ledger.bundle import open_bundle
    from participants.auditor.proving import line_at
    from participants.descriptions import describe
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
    say(
        f"Entry {index}, {utc_text(logged.time)}: {message.kind} by {message.author}: {describe(message.body)}"
    )
    for field, value in msgspec.structs.asdict(message.body).items():
        say(f"  {field}: {msgspec.json.format(msgspec.json.encode(value).decode(), indent=0)}")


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
        summary if out else text.removesuffix("\n"),
        entry=index,
        size=head.size,
        proof=text,
        witness_keys=witness_keys,
    )


@command(app, example="audit explain bundle 57 --account ash --key log.vkey")
def explain(
    call: Invocation,
    folder: BundleFolder,
    index: Annotated[
        int,
        typer.Argument(
            min=0, max=2**53, metavar="ENTRY", help="The entry, as postings.csv or a statement gives it."
        ),
    ],
    account: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only postings to this account.")
    ] = None,
    at: Annotated[
        str | None, typer.Option("--time", metavar="TIME", help="Only those of this block or hour.")
    ] = None,
    key: LogKeyFile = None,
) -> None:
    """Trace an entry's postings back to the signed messages that they come from."""
    from participants.auditor.tracing import trace
    from pool.cli.arguments import parse_time

    result, traced = trace(*open_with_key(folder, key), index, account)
    traced = [
        each for each in traced if at is None or each.transaction.start == parse_time(at, result.book.zone)
    ]
    if not traced:
        raise NothingYetError(f"entry {index} has no such posting; `audit replay --out` lists them all")
    if call.as_json:
        say_json({"entry": index, "postings": traced})
    shown: set[int] = set()
    for each in () if call.as_json else traced:
        booked = each.transaction
        what = " ".join(filter(None, (booked.item, booked.direction, "reversed" * booked.reversal)))
        say(
            f"{utc_text(booked.start)}: {what}"
            + (f", at {amount(booked.price_cents_per_mwh):,} per MWh" if booked.energy_wh else "")
        )
        for name, cents in booked.postings_cents.items():
            say(
                f"  {name}: {amount(cents):+,}"
                + (f" for {mwh(booked.energy_wh[name]):+,} MWh" if name in booked.energy_wh else "")
            )
        _say_sources(each.sources, 1, shown)
    if result.findings:
        raise UntrustworthyError(
            "these are the recomputed figures, but the log has findings; run `audit replay`"
        )


def _witness_keys(bundle: "Bundle", note: str) -> dict[str, str]:
    """By member, as they stood at the checkpoint. Only a clean replay can tell whose key is whose."""
    from ledger import checkpoint, cosignature
    from ledger import note as notes
    from participants.auditor.audit import audit
    from participants.protocol.log_keys import witness_name

    if len(notes.parse(note).signatures) == 1:
        return {}
    result = audit(islice(bundle.lines(), checkpoint.parse(note).size), note, bundle.key)
    if result.findings:
        notice("No witness keys are given, because the log has findings; run `audit replay`.")
        return {}
    book = result.book
    return {
        name: cosignature.verifier_key(witness_name(book.pool, name), book.parties[name].key)
        for name in sorted(book.members)
        if not book.parties[name].revoked
    }


def _say_sources(sources: Sequence["Source"], depth: int, shown: set[int]) -> None:
    for source in sources:
        say(f"{'  ' * depth}from entry {source.entry}, {source.kind} by {source.author}: {source.summary}")
        if source.entry not in shown:
            shown.add(source.entry)
            _say_sources(source.sources, depth + 1, shown)
