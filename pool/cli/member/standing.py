"""The member's commands for its place in the pool: terms, leaving, and motions."""

from datetime import date
from typing import Annotated

import typer
from msgspec.structs import replace

from participants.descriptions import terms_text
from pool.cli.arguments import Reason, day_option
from pool.cli.business import motion_lines, say_disputes, say_motions
from pool.cli.invocation import Invocation, command, group
from pool.cli.output import notice, say, say_json
from pool.cli.terms import ExportLimit, ImportLimit, LargestLoss, Solar, Wind, changed
from rules.messages.governance import Approval, Departure, TermsChange

app = group()


@command(app, example="member terms --wind-mw 950 --from 2026-04-01")
def terms(
    call: Invocation,
    solar_kw: Solar = None,
    wind_kw: Wind = None,
    import_kw: ImportLimit = None,
    export_kw: ExportLimit = None,
    loss_kw: LargestLoss = None,
    unlimited: Annotated[
        bool, typer.Option("--no-limits", help="Drop any limit that is not given again.")
    ] = False,
    first_day: Annotated[
        date | None, day_option("--from", "The first day; by default the next open.")
    ] = None,
) -> None:
    """Change your capacity or limits from a given day. With no option, show them."""
    from participants.agent.lookups import terms_after

    with call.agent() as agent:
        status = agent.status()
        own = agent.own_status(status)
        day = first_day or max(status.open_day, own.first_day)
        coming = terms_after(agent, status.open_day)
        old = [own.terms, *(each for since, each in coming.items() if since <= day)][-1]
        later = {since: each for since, each in coming.items() if since > day}
        kept = replace(old, import_limit_kw=None, export_limit_kw=None) if unlimited else old
        new = changed(
            kept,
            solar_kw=solar_kw,
            wind_kw=wind_kw,
            import_limit_kw=import_kw,
            export_limit_kw=export_kw,
            largest_loss_kw=loss_kw,
        )
        given = unlimited or any(kw is not None for kw in (solar_kw, wind_kw, import_kw, export_kw, loss_kw))
        if not given:
            lines = (f"From {since}: {terms_text(each)}." for since, each in ({day: old} | later).items())
            call.report("\n".join(lines), first_day=day, terms=old, later=later)
            return
        index = agent.send(TermsChange(agent.name, day, new)).index
    for since, each in later.items():
        notice(f"This replaces the change from {since}: {terms_text(each)}.")
    call.report(f"From {day}: {terms_text(new)}: entry {index}.", first_day=day, terms=new, entry=index)


@command(app)
def leave(
    call: Invocation, last_day: Annotated[date, day_option("--last-day", "Your last day.")], reason: Reason
) -> None:
    """Leave the pool. It cannot be taken back. Your account still settles, and you can still read it."""
    with call.agent() as agent:
        index = agent.send(Departure(agent.name, last_day, reason)).index
    call.report(f"{agent.name} leaves after {last_day}: entry {index}.", last_day=last_day, entry=index)


@command(app)
def motions(call: Invocation) -> None:
    """Show the motions that await approval, and the disputes that await a decision."""
    with call.agent() as agent:
        status = agent.status()
    if call.as_json:
        say_json({"motions": status.motions, "disputes": status.disputes})
        return
    say_motions(status)
    if status.disputes:
        say_disputes(status)
    elif not status.motions:
        say("No motion or dispute is open.")


@command(app)
def approve(
    call: Invocation,
    motion: Annotated[
        int, typer.Argument(min=0, metavar="ENTRY", help="The motion's entry, from `member motions`.")
    ],
) -> None:
    """Approve a motion. It takes effect with the last approval that it needs."""
    with call.agent() as agent:
        status = agent.status()
        for each in status.motions:
            if each.entry == motion:
                notice("\n  ".join([f"Approving this {each.kind}:", *motion_lines(each, status)]))
        # A second approval is a new message: it can carry a motion whose quorum has since shrunk.
        agent.forget_sent(Approval)
        index = agent.send(Approval(motion)).index
        waiting = next((each for each in agent.status().motions if each.entry == motion), None)
    outcome = f"It has {len(waiting.approvals)} of {waiting.needed} approvals" if waiting else "It is carried"
    call.report(f"Approved motion {motion}: entry {index}. {outcome}.", entry=index, carried=waiting is None)
