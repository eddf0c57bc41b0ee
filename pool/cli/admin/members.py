"""The administrator's commands for who takes part, and under which rules."""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from ledger.keys import fingerprint
from participants.output.motions import amendment_lines
from participants.output.notices import tie_notices
from participants.protocol.rulebooks import replaced_from
from pool.cli.arguments import Reason, day_option, load_rulebook
from pool.cli.business import MotionEntry, SilentMember, move, report_roll_call
from pool.cli.invocation import Invocation, command, group
from pool.cli.output import notice_lines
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
from rules.calendar import DAY
from rules.errors import RefusalError
from rules.messages.governance import (
    Adoption,
    AuditorEnrolment,
    Departure,
    Enrolment,
    RollCall,
    Terms,
    Withdrawal,
)
from rules.rulebook.ties import misfits

app = group()

IdentityFile = Annotated[Path, typer.Argument(metavar="IDENTITY", help="The party's identity.pub.")]
Member = Annotated[str, typer.Argument(metavar="MEMBER", help="The member's name.")]


@command(app, example="admin enrol ash.pub --solar-mw 400 --wind-mw 900")
def enrol(
    call: Invocation,
    identity: IdentityFile,
    solar_kw: Solar = None,
    wind_kw: Wind = None,
    import_kw: ImportLimit = None,
    export_kw: ExportLimit = None,
    loss_kw: LargestLoss = None,
    party_eic: PartyEic = None,
    area_eic: AreaEic = None,
    entity_code: EntityCode = None,
    first_day: Annotated[
        date | None, day_option("--from", "Its first day; by default the next open.")
    ] = None,
    last_day: Annotated[date | None, day_option("--last-day", "Its last day, for a fixed term.")] = None,
    administers: Annotated[
        bool, typer.Option("--administers", help="This member is the administrator too.")
    ] = False,
) -> None:
    """Enrol a member, with the daemon running or not.

    Check the key's fingerprint with the member by another channel. Once a day has been allocated, an
    enrolment needs the approval of the members' quorum.
    """
    from participants.agent.home import Identity, read_settings

    if solar_kw is None and wind_kw is None:
        raise typer.BadParameter("give the member's capacity with --solar-mw, --wind-mw or both")
    member = read_settings(identity, Identity)
    terms = Terms(solar_kw or 0, wind_kw or 0, import_kw, export_kw, loss_kw or 0)
    terms = changed(terms, party_eic=party_eic, area_eic=area_eic, entity_code=entity_code)
    with call.administrator() as administrator:
        first_day = first_day or administrator.status().open_day
        enrolment = Enrolment(member.name, member.key, terms, first_day, last_day, administers)
        done = f"Enrolled {member.name} (key {fingerprint(member.key)}) from {first_day}"
        move(call, administrator, enrolment, done, member=member.name, first_day=first_day)
        ties = administrator.rulebooks().governing(first_day).rulebook.ties or ()
        for each in tie_notices(ties, {*administrator.status().staying(first_day), member.name}):
            notice_lines(f"{each.text}.")


@command(app)
def remove(
    call: Invocation,
    member: Member,
    reason: Reason,
    last_day: Annotated[
        date | None, day_option("--last-day", "Its last day; by default the last whose gate has closed.")
    ] = None,
) -> None:
    """Remove a member, with the approval of the others' quorum. Its account still settles."""
    with call.administrator() as administrator:
        last_day = last_day or administrator.status().open_day - DAY
        move(call, administrator, Departure(member, last_day, reason), f"Removed {member} after {last_day}")


@command(app, example='admin roll-call cedar --reason "No word since March"')
def roll_call(call: Invocation, member: SilentMember, reason: Reason) -> None:
    """Call the roll on a silent member, so that no quorum waits for it for good.

    If it signs nothing for 30 days, and no member objects, it counts in no quorum until it signs again.
    """
    with call.administrator() as administrator:
        index = administrator.send(RollCall(member, reason))
        report_roll_call(call, administrator.status(), index)


@command(app)
def withdraw_motion(call: Invocation, motion: MotionEntry) -> None:
    """Take back a motion or roll call of your own."""
    with call.administrator() as administrator:
        index = administrator.send(Withdrawal(motion))
    call.report(f"Withdrew entry {motion}: entry {index}.", entry=index)


@command(app)
def enrol_auditor(call: Invocation, identity: IdentityFile) -> None:
    """Let an auditor read the ledger. It can write nothing, and sees no forecast before its gate."""
    from participants.agent.home import Identity, read_settings

    auditor = read_settings(identity, Identity)
    with call.administrator() as administrator:
        done = f"Enrolled the auditor {auditor.name} (key {fingerprint(auditor.key)})"
        move(call, administrator, AuditorEnrolment(auditor.name, auditor.key), done)


@command(app)
def amend(
    call: Invocation,
    file: Annotated[
        Path,
        typer.Argument(metavar="FILE", help="The whole new rulebook; keys left out take their defaults."),
    ],
    first_day: Annotated[
        date | None, day_option("--from", "Its first day; by default the first open once approved.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="A new name for the pool; the file's is ignored.")] = None,
    despite_old_agents: Annotated[
        bool,
        typer.Option(
            "--despite-old-agents",
            help="Move a new version of the rules although some agents may not know it.",
        ),
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what it changes and cancels, and send nothing.")
    ] = False,
) -> None:
    """Amend the rulebook from a future day. Once a day has been allocated, it needs the members' quorum.

    Start from what `admin rulebook` prints. It cancels any amendment carried for a later day. A new version of
    the rules can be moved only once every member's and auditor's agent is known to be upgraded.
    """
    from pool.administration.upgrading import laggards_text

    with call.administrator() as administrator:
        now = administrator.status()
        rulebook = load_rulebook(file, timezone=now.rulebook.timezone, name=name or now.rulebook.name)
        if load_rulebook(file).timezone not in ("UTC", rulebook.timezone):
            notice_lines(f"The file's timezone is ignored: the pool's is {rulebook.timezone} for good.")
        rulebooks = administrator.rulebooks()
        if rulebook.version < (adopted := rulebooks.version):
            raise RefusalError(
                "bad-rulebook",
                f"{file} is of version {rulebook.version}, as is any file that states no version. The pool has "
                f"adopted version {adopted}, and cannot go back. Put `version = {adopted}` on the file's first "
                "line, or start from what `reservepool admin rulebook` prints",
            )
        if laggards := administrator.not_upgraded(rulebook.version):
            danger = (
                f"an agent that does not know version {rulebook.version} cannot verify the ledger once that "
                "is moved, and stops working when it takes effect. "
                f"These are not known to be upgraded: {laggards_text(laggards)}"
            )
            if not despite_old_agents:
                raise RefusalError(
                    "old-agents",
                    f"{danger}. Have each install this release, restart any `member watch`, and run "
                    "`member status` or `audit rulebook`. To go on without them, give --despite-old-agents",
                )
            notice_lines(f"Warning: {danger}.")
        amendment = Adoption(first_day or now.open_day, rulebook)
        replaced = replaced_from([rulebooks.in_force, *rulebooks.later], amendment.first_day)
        _check_ties(file, amendment, replaced[0], now.staying(amendment.first_day))
        changes, cancelled = (
            list(amendment_lines(amendment, replaced)),
            [each.first_day for each in replaced[1:]],
        )
        for day in cancelled:
            notice_lines(
                f"Warning: this CANCELS the amendment carried for {day}. To keep that one, "
                f"move it again with --from {day} once this one is carried."
            )
        facts = {"not_upgraded": list(laggards), "changes": changes, "cancels": cancelled}
        if dry_run:
            call.report([*changes, "Nothing was sent."], **facts)
        else:
            done = f"Amended the rulebook from {amendment.first_day}"
            move(call, administrator, amendment, done, changes, **facts)


def _check_ties(file: Path, amendment: Adoption, replaced: Adoption, members: list[str]) -> None:
    """As the pool would, so that a dry run tells too. It lets pass ties that stay as they are."""
    ties = amendment.rulebook.ties or ()
    if set(ties) != set(replaced.rulebook.ties or ()) and (faults := misfits(ties, members)):
        raise RefusalError(
            "bad-rulebook",
            f"{file}: {'; '.join(faults)}. The members from {amendment.first_day} are "
            f"{', '.join(members) or 'none'}; enrol a new one before you give it a tie",
        )
    for each in tie_notices(ties, members):
        notice_lines(f"Warning: {each.text}.")
