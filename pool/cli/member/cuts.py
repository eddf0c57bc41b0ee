"""The member's commands that cut its limits and its ties."""

from typing import TYPE_CHECKING, Annotated

import typer

from participants.errors import DoubtfulError, OldDaemonError
from participants.output.declarations import replaced_lines
from participants.output.descriptions import describe
from participants.protocol.position import Preview
from participants.readers.options import ReadOptions
from pool.cli.arguments import Reason
from pool.cli.invocation import Invocation, command, group
from pool.cli.member.files import DryRun, File, Profile, SaveProfile, Strict, save_layout
from pool.cli.member.runs import Blocks, Start, first_block, report_run
from pool.cli.output import notice_lines
from pool.cli.reading import reads_files
from pool.cli.terms import ExportLimit, ImportLimit
from rules.calendar import local_text
from rules.errors import RefusalError
from rules.messages.operation import LimitCut, Run, TieCut

if TYPE_CHECKING:
    from participants.agent.agent import Agent

app = group()


@command(
    app, example='member cut --export-limit-mw 50 --start 2026-03-01T08:00 --blocks 32 --reason "Line work"'
)
def cut(
    call: Invocation,
    reason: Reason,
    import_kw: ImportLimit = None,
    export_kw: ExportLimit = None,
    tie: Annotated[
        str | None, typer.Option(metavar="NEIGHBOUR", help="Cut only your tie to this member.")
    ] = None,
    start: Start = None,
    blocks: Blocks = 4,
    undo: Annotated[bool, typer.Option("--undo", help="Lift your cut in these blocks.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what it may cost, and send nothing.")
    ] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Send nothing if it may cost anything.")] = False,
) -> None:
    """Reduce your import or export limit for a time, or those of one tie.

    Before a day's gate it shapes the allocation. After the gate, firm energy that you gain by it is charged
    for unless a dispute is upheld, and a warning first says how much that may be.
    """
    if undo != (import_kw is None and export_kw is None):
        raise typer.BadParameter("give --import-limit-mw, --export-limit-mw or both; or else --undo")
    with call.agent(witnessing=not dry_run) as agent:
        first = first_block(agent, start)
        run: Run = LimitCut(first, blocks, import_kw, export_kw, reason)
        if tie is not None:
            run = TieCut(first, blocks, tie, (import_kw,) * blocks, (export_kw,) * blocks, reason)
        previewed, warnings = _warn_of_cost(agent, run, insist=dry_run or strict)
        if strict and warnings:
            raise DoubtfulError("nothing was sent, because of the warnings")
        index = None if dry_run else agent.send(run).index
        done = ("Would restore" if undo else "Would cut") if dry_run else "Restored" if undo else "Cut"
        exposures = previewed.exposures if previewed else None
        subject = "the limits" if tie is None else f"the tie to {tie}"
        report_run(call, agent, run, f"{done} {subject}", index, warnings=warnings, exposures=exposures)


@command(app, example="member capacity atc.csv --tie birch --tz America/Denver")
@reads_files("solar", "wind", "load", "sum", "sign", "station_load")
def capacity(
    call: Invocation,
    file: File,
    options: ReadOptions,
    tie: Annotated[
        str | None, typer.Option(metavar="NEIGHBOUR", help="Read only your tie to this member.")
    ] = None,
    import_column: Annotated[
        str | None, typer.Option(metavar="COL", help="What you can import, where no name says so.")
    ] = None,
    export_column: Annotated[
        str | None, typer.Option(metavar="COL", help="Likewise for export. It may be the same column.")
    ] = None,
    reason: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Why, in words that every party will see.")
    ] = None,
    profile: Profile = None,
    save_profile: SaveProfile = None,
    dry_run: DryRun = False,
    strict: Strict = False,
) -> None:
    """Cut your ties to the available capacity in a file, with columns like birch_import_mw and birch_export_mw.

    A value at or above the tie's rating lifts your cut, and an empty cell changes nothing. It warns of the
    cost as `member cut` does.
    """
    from participants.agent.capacity import USUAL_REASON, plan_cuts, read_for, send_cuts
    from participants.agent.profiles import with_profile
    from participants.readers.capacity import WAYS

    columns = {way: name for way, name in zip(WAYS, (import_column, export_column), strict=True) if name}
    with call.agent(witnessing=not dry_run) as agent:
        read = read_for(agent, file, with_profile(agent.home, profile, options), tie, columns)
        notice_lines(*read.notices)
        save_layout(call, save_profile, read.layout)
        cuts = plan_cuts(agent, read, reason or USUAL_REASON)
        for text in (*cuts.notices, *(f"Warning: {each}" for each in cuts.warnings)):
            notice_lines(text)
        if strict and cuts.warnings:
            raise DoubtfulError("nothing was sent, because of the warnings")
        sent = [] if dry_run else send_cuts(agent, read, cuts)
    messages = cuts.messages if dry_run else [each for each, _ in sent]
    lines = [f"Recorded for {describe(each)}: entry {index}." for each, index in sent]
    lines = lines or [f"Would record for {describe(each)}." for each in messages]
    call.report(
        lines or "Nothing new: your cuts agree with the file.",
        dry_run=dry_run,
        cuts=messages,
        entries=[index for _, index in sent],
        warnings=cuts.warnings,
    )


def _warn_of_cost(agent: "Agent", run: Run, *, insist: bool) -> tuple[Preview | None, list[str]]:
    """A line that trips cannot wait, so a cut goes even where its cost cannot be told, unless the caller insists."""
    from participants.agent.declaring import cost_of

    try:
        previewed, warnings = cost_of(agent, run)
    except (RefusalError, OldDaemonError) as error:
        if insist:
            raise
        if isinstance(error, OldDaemonError):
            notice_lines("Warning: this pool's daemon cannot tell what a cut after the gate may cost.")
        return None, []
    for text in replaced_lines(previewed, agent.zone):
        notice_lines(text)
    for text in warnings:
        notice_lines(f"Warning: {text}")
    if warnings:
        notice_lines(f"All of it can be changed until {local_text(previewed.cutoff, agent.zone)}.")
    return previewed, warnings
