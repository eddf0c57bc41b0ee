"""The member's commands for its place in the pool: terms, leaving, and motions."""

from datetime import date
from typing import Annotated

import typer
from msgspec import UNSET
from msgspec.structs import replace

from participants.output.descriptions import terms_text
from participants.output.motions import motion_lines, votes_text
from participants.output.notices import roll_call_text
from pool.cli.arguments import Reason, day_option
from pool.cli.business import MotionEntry, SilentMember, report_roll_call, say_disputes, say_motions
from pool.cli.invocation import Invocation, command, group
from pool.cli.output import notice_lines, say_json, say_lines
from pool.cli.terms import (
    AreaEic,
    EntityCode,
    ExportLimit,
    ImportLimit,
    LargestLoss,
    PartyEic,
    Solar,
    Wind,
    changed,
)
from rules.codes import CODE_NAMES
from rules.messages.governance import Approval, Departure, Objection, RollCall, TermsChange, Withdrawal

app = group()


@command(app, example="member terms --wind-mw 950 --from 2026-04-01")
def terms(
    call: Invocation,
    solar_kw: Solar = None,
    wind_kw: Wind = None,
    import_kw: ImportLimit = None,
    export_kw: ExportLimit = None,
    loss_kw: LargestLoss = None,
    party_eic: PartyEic = None,
    area_eic: AreaEic = None,
    entity_code: EntityCode = None,
    unlimited: Annotated[
        bool, typer.Option("--no-limits", help="Drop any limit that is not given again.")
    ] = False,
    uncoded: Annotated[
        bool, typer.Option("--no-codes", help="Drop any code that is not given again.")
    ] = False,
    first_day: Annotated[
        date | None, day_option("--from", "The first day; by default the next open.")
    ] = None,
) -> None:
    """Change your capacity, limits or codes from a given day. With no option, show them."""
    from participants.agent.lookups import terms_after

    given = {
        "solar_kw": solar_kw,
        "wind_kw": wind_kw,
        "import_limit_kw": import_kw,
        "export_limit_kw": export_kw,
        "largest_loss_kw": loss_kw,
        "party_eic": party_eic,
        "area_eic": area_eic,
        "entity_code": entity_code,
    }
    with call.agent() as agent:
        status = agent.status()
        own = agent.own_status(status)
        day = first_day or max(status.open_day, own.first_day)
        coming = terms_after(agent, status.open_day)
        old = [own.terms, *(each for since, each in coming.items() if since <= day)][-1]
        later = {since: each for since, each in coming.items() if since > day}
        kept = replace(old, import_limit_kw=None, export_limit_kw=None) if unlimited else old
        kept = replace(kept, **dict.fromkeys(CODE_NAMES, UNSET)) if uncoded else kept
        new = changed(kept, **given)
        if not (unlimited or uncoded or any(each is not None for each in given.values())):
            lines = (f"From {since}: {terms_text(each)}." for since, each in ({day: old} | later).items())
            call.report(lines, first_day=day, terms=old, later=later)
            return
        index = agent.send(TermsChange(agent.name, day, new)).index
    told = [f"From {day}: {terms_text(new)}: entry {index}."]
    told += [f"This CANCELS your change from {since}: {terms_text(each)}." for since, each in later.items()]
    call.report(told, first_day=day, terms=new, entry=index, cancels=later)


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
    """Show roll calls, the motions that await approval, and the disputes that await a decision."""
    with call.agent() as agent:
        status = agent.status()
    if call.as_json:
        changes = {each.entry: motion_lines(each, status) for each in status.motions}
        say_json(
            {
                "motions": status.motions,
                "disputes": status.disputes,
                "roll_calls": status.roll_calls,
                "changes": changes,
            }
        )
        return
    for each in status.roll_calls:
        say_lines(roll_call_text(each, status.time, agent.zone, agent.name))
    say_motions(status)
    if status.disputes:
        say_disputes(status)
    elif not status.motions:
        say_lines("No motion or dispute is open.")


@command(app)
def approve(
    call: Invocation,
    motion: Annotated[
        int, typer.Argument(min=0, metavar="ENTRY", help="The motion's entry, from `member motions`.")
    ],
) -> None:
    """Approve a motion. It takes effect with the last approval that it needs."""
    with call.agent() as agent:
        agent.require_scope(Approval)
        status = agent.status()
        for each in status.motions:
            if each.entry == motion:
                notice_lines(
                    f"Approving this {each.kind}:", *(f"  {line}" for line in motion_lines(each, status))
                )
        # A second approval is a new message: it can carry a motion whose quorum has since shrunk.
        agent.forget_sent(Approval)
        index = agent.send(Approval(motion)).index
        waiting = next((each for each in agent.status().motions if each.entry == motion), None)
    outcome = f"It has {len(waiting.approvals)} of {waiting.needed} approvals" if waiting else "It is carried"
    call.report(f"Approved motion {motion}: entry {index}. {outcome}.", entry=index, carried=waiting is None)


@command(app, "object", example='member object 57 --reason "The fee is too high"')
def object_to(call: Invocation, motion: MotionEntry, reason: Reason) -> None:
    """Vote against a motion, or end a roll call.

    It takes back your approval. A motion falls once too few voters are left to carry it.
    """
    with call.agent() as agent:
        is_roll_call = any(each.entry == motion for each in agent.status().roll_calls)
        # The same words after an approval are a new vote, not a retry.
        agent.forget_sent(Objection)
        index = agent.send(Objection(motion, reason)).index
        waiting = next((each for each in agent.status().motions if each.entry == motion), None)
    ended = "The roll call is over" if is_roll_call else "The motion has fallen"
    outcome = f"It has {votes_text(waiting, agent.zone)}" if waiting else ended
    call.report(f"Objected to entry {motion}: entry {index}. {outcome}.", entry=index, ended=waiting is None)


@command(app, example='member roll-call cedar --reason "No word since March"')
def roll_call(call: Invocation, member: SilentMember, reason: Reason) -> None:
    """Call the roll on a silent member, so that no quorum waits for it for good.

    If its own key signs nothing for 30 days, and no member objects, it counts in no quorum until it signs again.
    """
    with call.agent() as agent:
        if all(each.member != member for each in agent.status().roll_calls):
            # The same words after an answer are a new roll call, not a retry.
            agent.forget_sent(RollCall)
        index = agent.send(RollCall(member, reason)).index
        report_roll_call(call, agent.status(), index)


@command(app)
def withdraw_motion(call: Invocation, motion: MotionEntry) -> None:
    """Take back a motion or roll call of your own."""
    with call.agent() as agent:
        index = agent.send(Withdrawal(motion)).index
    call.report(f"Withdrew entry {motion}: entry {index}.", entry=index)
