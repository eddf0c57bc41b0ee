"""`reservepool audit explain`"""

from collections.abc import Sequence
from datetime import datetime
from itertools import takewhile
from typing import TYPE_CHECKING, Annotated

import typer

from participants.errors import NothingYetError, UntrustworthyError, UsageError
from participants.output.descriptions import describe
from pool.cli.arguments import parse_time
from pool.cli.bundles import BundleFolder, LogKeyFile, open_with_key
from pool.cli.invocation import Invocation
from pool.cli.output import say_json, say_lines
from pool.cli.statements import say_steps
from rules.calendar import BLOCK, block_after, utc_text
from rules.messages.computed import Dispatch
from rules.messages.message import KINDS, signer_text
from rules.record import Record
from rules.units import amount, mwh

if TYPE_CHECKING:
    from participants.auditor.tracing import Source, Traced, TracedBlock


def explain(
    call: Invocation,
    folder: BundleFolder,
    index: Annotated[
        int | None,
        typer.Argument(
            min=0,
            max=2**53,
            metavar="[ENTRY]",
            help="A dispatch, or an entry with postings, as postings.csv or a statement gives it.",
        ),
    ] = None,
    account: Annotated[
        str | None,
        typer.Option(
            "--account",
            "--member",
            metavar="NAME",
            help="Only this account's postings, or this member's part.",
        ),
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(
            "--time",
            metavar="TIME",
            help="Only the postings of this block or hour. Without ENTRY, the block to explain.",
        ),
    ] = None,
    key: LogKeyFile = None,
) -> None:
    """Say why each member was dispatched as it was, or work out and trace an entry's postings.

    Both lead back to the signed messages that they come from. TIME is in the pool's zone unless it has an offset.
    """
    from participants.auditor import tracing

    bundle, log_key = open_with_key(folder, key)
    time = None if at is None else parse_time(at, tracing.zone_of(bundle))
    start = block_after(time) - BLOCK if time else None
    if index is not None and isinstance(body := tracing.body_at(bundle, index), Dispatch):
        if start not in (None, body.start):
            raise UsageError(f"entry {index} is the dispatch of another block; leave out ENTRY or --time")
        index, start = None, body.start
    if index is not None:
        result, traced = tracing.trace(bundle, log_key, index, account)
        _say_postings(
            call,
            index,
            tracing.body_at(bundle, index),
            [each for each in traced if time in (None, each.transaction.start)],
        )
    elif start:
        result, block = tracing.trace_block(bundle, log_key, start)
        _say_block(call, start, block, account)
    else:
        raise typer.BadParameter("give an ENTRY, or --time for the dispatch of that block")
    if result.findings:
        raise UntrustworthyError(
            "these are the recomputed figures, but the log has findings; run `audit replay`"
        )


def _say_block(call: Invocation, start: datetime, block: "TracedBlock | None", member: str | None) -> None:
    from participants.auditor.reasons.phrases import LEVELLING_TERMS

    if block is None:
        raise NothingYetError(
            f"the bundle has no dispatch for the block at {utc_text(start)}: "
            "no request, notice or telemetry called for one, or the bundle ends before its cut-off"
        )
    if not block.reasons:
        raise NothingYetError(
            f"no energy moved: entry {block.dispatch.entry} says that {block.dispatch.summary}"
        )
    reasons, dispatch = [each for each in block.reasons if member in (None, each.member)], block.dispatch
    if not reasons:
        names = ", ".join(each.member for each in block.reasons)
        raise NothingYetError(f"{member} was not a member on that day; the members were {names}")
    if call.as_json:
        say_json({"entry": dispatch.entry, "start": start, "members": reasons, "sources": dispatch.sources})
        return
    say_lines(f"Entry {dispatch.entry}, dispatch: {dispatch.summary}")
    for each in reasons:
        say_lines("", f"{each.told}:")
        for number, step in enumerate(each.steps, 1):
            say_lines(f"  {number}. {step}")
    if any(side.aim for each in reasons if each.figures for side in each.figures.sides.values()):
        say_lines("", f"{LEVELLING_TERMS}")
    say_lines("", "The dispatch was computed")
    _say_sources(dispatch.sources, 1, set())


def _say_postings(call: Invocation, index: int, body: Record | None, traced: Sequence["Traced"]) -> None:
    if not traced:
        what = f"{KINDS[type(body)]}: {describe(body)}" if body else "forecast, still sealed"
        raise NothingYetError(
            f"entry {index} is not a dispatch, and has no such posting; `audit replay --out` lists them all. "
            f"It is of the kind {what}"
        )
    if call.as_json:
        say_json({"entry": index, "postings": traced})
        return
    shown: set[int] = set()
    for each in traced:
        booked = each.transaction
        what = " ".join(filter(None, (booked.item, booked.direction, "reversed" * booked.reversal)))
        say_lines(
            f"{utc_text(booked.start)}: {what}"
            + (f", at {amount(booked.price_cents_per_mwh):,} per MWh" if booked.energy_wh else "")
        )
        shared = _shared_steps(list(each.working.values()))
        say_steps(shared, 1)
        for name, cents in booked.postings_cents.items():
            say_lines(
                f"  {name}: {amount(cents):+,}"
                + (f" for {mwh(booked.energy_wh[name]):+,} MWh" if name in booked.energy_wh else "")
            )
            say_steps(each.working.get(name, ())[len(shared) :], 2)
        _say_sources(each.sources, 1, shown)


def _shared_steps(workings: Sequence[Sequence[str]]) -> list[str]:
    """What several accounts' workings all begin with, so that it is said once."""
    side_by_side = zip(*workings, strict=False) if len(workings) > 1 else ()
    shared = [steps[0] for steps in takewhile(lambda steps: len(set(steps)) == 1, side_by_side)]
    return shared[:-1] if shared and shared[-1].endswith(":") else shared


def _say_sources(sources: Sequence["Source"], depth: int, shown: set[int]) -> None:
    for source in sources:
        earlier = (
            f" (and {len(source.earlier)} more since entry {source.earlier[0]})" if source.earlier else ""
        )
        signer = signer_text(source.author, source.delegate)
        say_lines(
            f"{'  ' * depth}from entry {source.entry}{earlier}, {source.kind} by {signer}: {source.summary}"
        )
        if source.entry not in shown:
            shown.add(source.entry)
            _say_sources(source.sources, depth + 1, shown)
