"""The administrator's commands for keeping the log: backup, restore and succession."""

from pathlib import Path
from typing import Annotated

import typer

from ledger.keys import fingerprint
from participants.clock import system_clock
from pool.cli.arguments import Reason
from pool.cli.bundles import AcceptLoss, BundleFolder, Database
from pool.cli.invocation import Invocation, command, group
from pool.cli.member.trust import ConsentFile, ProposalFile
from pool.cli.output import notice_lines
from rules.calendar import utc_text

app = group()


@command(app)
def backup(
    call: Invocation,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder, or an earlier backup.")],
) -> None:
    """Copy the log and the keys, with the daemon running or not. It holds sealed forecasts: keep it private."""
    from pool.administration.home import PoolHome
    from pool.administration.restoring import back_up

    home = PoolHome(call.home)
    with home.coordinator(call.passphrase, system_clock) as coordinator:
        size = back_up(home, coordinator, out)
    call.report(f"Backed up {size:,} entries and the keys to {out}.", entries=size, backup=str(out))


@command(app, example="admin restore /backup/pool --receipts from-members --home new")
def restore(
    call: Invocation,
    source: Annotated[Path, typer.Argument(metavar="BACKUP", help="A backup, or any party's bundle.")],
    db: Database = None,
    receipts: Annotated[
        list[Path] | None,
        typer.Option(metavar="PATH", help="Parties' bundles, receipts and checkpoints: a file or a folder."),
    ] = None,
    accept_loss: AcceptLoss = False,
) -> None:
    """Rebuild the store from a backup and what the members hold. It also moves a pool to another database.

    If anything acknowledged would be lost, it writes nothing and says what it lacks. A store is only ever extended.
    """
    from pool.administration import restoring
    from pool.administration.home import PoolHome

    done = restoring.restore(
        PoolHome(call.home), source, db, receipts or (), call.passphrase, accept_loss=accept_loss
    )
    entries, time = done.audit.entries, done.audit.book.time
    ends = utc_text(time) if time else ""
    for role in done.outdated_keys:
        notice_lines(
            f"The {role}'s key was replaced after this backup. Before you serve, copy {role}.key from the old home "
            "into this one. If it is lost, see `admin nominate`."
        )
    if done.unheard:
        notice_lines(
            f"No receipt came from {', '.join(done.unheard)}. If the pool acknowledged anything after {ends}, this "
            "rolls the log back, and members' agents will stop. Before you serve, add their files with --receipts "
            "and run this again."
        )
    call.report(
        [
            f"Restored {entries - done.entries_before:,} entries; the store has {entries:,}, and ends at {ends}.",
            *[f"Recomputed {done.recomputed:,} of the pool's own, of which nobody had a copy."]
            * bool(done.recomputed),
            *(
                f"Lost: {each.author}'s {each.kind} of {utc_text(each.time)}, entry {each.entry}."
                for each in done.lost
            ),
            "Next: `admin doctor` and `admin serve`. Each member then runs "
            + (
                "`member resume --accept-loss`, and sends again what was lost."
                if accept_loss
                else "`member verify`."
            ),
        ],
        entries=entries,
        ends=ends,
        recomputed=done.recomputed,
        lost=[each._asdict() for each in done.lost],
        no_receipt_from=done.unheard,
    )


@command(app)
def catch_up(call: Invocation) -> None:
    """Vouch for this machine's clock after a jump or over 30 days down, and do all the work that fell due.

    Every gate up to the clock's time closes for good, so check the date first.
    """
    from rules.book.fold import MAX_OVERDUE

    with call.administrator(vouching=True) as administrator:
        administrator.coordinator.longest_outage = MAX_OVERDUE
        administrator.coordinator.tick()
        now = administrator.status()
    call.report(
        f"Caught up to {utc_text(now.time)}; the first open day is {now.open_day}.",
        entries=now.entries,
        open_day=now.open_day,
    )


@command(app, example='admin nominate bundle --key log.vkey --reason "The old host is gone" --home heir')
def nominate(
    call: Invocation,
    folder: BundleFolder,
    key: Annotated[Path, typer.Option(metavar="VKEY_FILE", help="The pool's log.vkey.")],
    reason: Reason,
    member: Annotated[
        str | None, typer.Option(metavar="NAME", help="The member that you are, if you are one.")
    ] = None,
) -> None:
    """Stand as successor to the administrator, in a new home, to carry on exactly this bundle's log."""
    from ledger.bundle import open_bundle
    from participants.agent.home import read_log_key
    from pool.administration import succession
    from pool.administration.home import PoolHome

    home = PoolHome(call.home)
    nomination = succession.nominate(
        home, open_bundle(folder), read_log_key(key), member, reason, call.new_passphrase()
    ).nomination
    call.report(
        [
            f"Nominated the key {fingerprint(nomination.administrator_key)} to carry on from "
            f"{nomination.size:,} entries.",
            f"Send {home.proposal_file} and the bundle to the members for `member consent`, or to the administrator "
            "for `admin consent`. Then run `admin take-over`.",
        ],
        proposal=str(home.proposal_file),
    )


@command(app)
def consent(call: Invocation, file: ProposalFile, out: ConsentFile) -> None:
    """Hand the pool to a successor. Stop the daemon first; this home will not run it again."""
    from participants.agent.home import read_settings
    from participants.protocol.consents import Proposal
    from pool.administration.home import PoolHome
    from pool.administration.succession import administrator_consent

    proposal = read_settings(file, Proposal)
    with call.administrator() as administrator:
        administrator_consent(PoolHome(call.home), administrator, proposal, out)
    key = fingerprint(proposal.nomination.administrator_key)
    call.report(f"Handed over to the key {key}. Send {out} to the successor.", consent=str(out))


@command(app, example="admin take-over bundle ash.consent birch.consent --home heir")
def take_over(
    call: Invocation,
    folder: BundleFolder,
    consents: Annotated[
        list[Path], typer.Argument(metavar="CONSENT...", help="The administrator's, or a quorum's.")
    ],
    db: Database = None,
) -> None:
    """Carry on the log as the nominated successor."""
    from ledger.bundle import open_bundle
    from participants.agent.home import read_settings
    from participants.protocol.consents import SignedConsent
    from pool.administration import succession
    from pool.administration.home import PoolHome

    signed = [read_settings(path, SignedConsent) for path in consents]
    index, entered = succession.take_over(
        PoolHome(call.home), open_bundle(folder), signed, db, call.passphrase, system_clock()
    )
    again = " Sealed forecasts are void: members must send theirs again." * entered.voids_forecasts
    call.report(
        [
            f"Took over in entry {index}.{again}",
            "Next: `admin serve`; members run `member join` with its address and the same log.vkey.",
        ],
        entry=index,
        voids_forecasts=entered.voids_forecasts,
    )
