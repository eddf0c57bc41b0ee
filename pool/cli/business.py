"""Motions, roll calls and disputes, as both the administrator and members see them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from participants.output.descriptions import claim_text
from participants.output.motions import motion_lines, votes_text
from participants.output.notices import roll_call_text
from participants.protocol.replies import Status
from pool.cli.invocation import Invocation
from pool.cli.output import say_lines, say_table
from rules.record import Record

if TYPE_CHECKING:
    from pool.administration.administrator import Administrator

MotionEntry = Annotated[
    int, typer.Argument(min=0, max=2**53, metavar="ENTRY", help="The entry of the motion or roll call.")
]
SilentMember = Annotated[str, typer.Argument(metavar="NAME", help="The member that has fallen silent.")]


def move(
    call: Invocation,
    administrator: "Administrator",
    body: Record,
    done: str,
    effects: Sequence[str] = (),
    **facts: object,
) -> None:
    """Send a message that may need approval, and say whether it took effect or waits, and what it does."""
    index = administrator.send(body)
    motion = next((each for each in administrator.status().motions if each.entry == index), None)
    lines = [f"{done}: entry {index}.", *effects]
    if motion:
        lines = [
            f"Moved in entry {index}, and not in effect yet. It needs the approval of {motion.needed} of "
            f"{', '.join(motion.voters)}.",
            f"Each can run `reservepool member approve {index}`." + " Once it is carried:" * bool(effects),
            *(f"  {each}" for each in effects),
        ]
    call.report(lines, entry=index, in_effect=motion is None, **facts)


def report_roll_call(call: Invocation, status: Status, index: int) -> None:
    for each in status.roll_calls:
        if each.entry == index:
            text = roll_call_text(each, status.time, status.zone)
            call.report(text, entry=index, member=each.member, absent_from=each.absent_from)
            return
    call.report(f"The roll call in entry {index} has been answered already.", entry=index)


def say_motions(status: Status) -> None:
    for motion in status.motions:
        say_lines(
            f"Motion {motion.entry}, {motion.kind}: {votes_text(motion, status.zone)}",
            *(f"  {line}" for line in motion_lines(motion, status)),
        )


def say_disputes(status: Status) -> None:
    say_table(
        ["Dispute", "Member", "Day", "Claim", "Reason"],
        [
            (each.entry, each.member, each.dispute.day, claim_text(each.dispute), each.dispute.reason)
            for each in status.disputes
        ],
        text_columns=5,
    )
