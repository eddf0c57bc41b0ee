"""The member's commands for checking the pool, and for its key."""

from pathlib import Path
from typing import Annotated

import typer

from ledger.keys import fingerprint
from participants.errors import MisconductError
from participants.output.notices import revocation_text
from pool.cli.arguments import Reason
from pool.cli.bundles import AcceptLoss, BundleFolder
from pool.cli.findings import report_audit
from pool.cli.invocation import Invocation, command, group
from pool.cli.output import notice_lines
from rules.messages.governance import Revocation

app = group()

ProposalFile = Annotated[Path, typer.Argument(metavar="PROPOSAL", help="The successor's proposal.json.")]
ConsentFile = Annotated[Path, typer.Option("--out", metavar="FILE", help="Where to write the consent.")]


@command(app)
def verify(call: Invocation) -> None:
    """Recompute your allocations and statements, and check that the log honours all your receipts.

    It replays the whole log, and leaves a copy in HOME/bundle. Exit status 1 means findings.
    """
    from participants.agent import verifying, witness

    with call.agent(witnessing=False) as agent:
        try:
            witness.witness(agent)
        except MisconductError as error:
            # This is when a member most wants to know what is missing.
            notice_lines(f"Warning: {error}")
        result, own = verifying.verify(agent)
    checked = ", ".join(f"{kind} {count:,}" for kind, count in own.items())
    report_audit(call, result, f"Checked for {agent.name}: {checked}.", own=dict(own))


@command(app)
def resume(call: Invocation, accept_loss: AcceptLoss = False) -> None:
    """Start again after the agent has stopped on a changed log, once the log is whole again.

    With --accept-loss it takes the log as it now is. Your evidence and receipts move to HOME/incidents.
    """
    from participants.agent import witness

    with call.agent(witnessing=False) as agent:
        kept = witness.resume(agent, accept_loss=accept_loss)
    again = " Send your open forecasts and requests again." * accept_loss
    call.report(
        f"Running again. The evidence is in {kept}.{again}" if kept else "The agent was not stopped.",
        kept=kept and str(kept),
    )


@command(app)
def rotate_key(call: Invocation) -> None:
    """Replace your key. All that the old one signed stays valid. If it is cut short, run it again."""
    from participants.agent.rotation import rotate_member_key

    with call.agent(witnessing=False) as agent:
        key = rotate_member_key(agent, call.new_passphrase())
        kept = [each.name for each in agent.status().delegates if each.state == "active"]
    if kept:
        notice_lines(
            f"These delegates still act for you: {', '.join(kept)}. Revoke any that you did not name."
        )
    call.report(
        f"{agent.name} now signs with the key {fingerprint(key.public)}.",
        fingerprint=fingerprint(key.public),
    )


@command(app)
def revoke_key(call: Invocation, reason: Reason) -> None:
    """Revoke your key at once, because someone else may have it. Only the other members can let you back.

    Under version 1 of the rules you are still dispatched and charged, so first cut your limits if there is time.
    """
    with call.agent() as agent:
        follows = revocation_text(agent.status(), agent.name)
        index = agent.send(Revocation(agent.name, reason)).index
    call.report(
        [
            f"Revoked the key of {agent.name}: entry {index}.",
            f"{follows}.",
            "Make a new one in a new home, and send its identity.pub to the administrator for `admin recover`.",
        ],
        entry=index,
    )


@command(app, example="member consent proposal.json bundle --out ash.consent")
def consent(
    call: Invocation,
    file: ProposalFile,
    folder: BundleFolder,
    out: ConsentFile,
    receipts: Annotated[
        list[Path] | None,
        typer.Option("--receipts", metavar="PATH", help="A delegate's receipts and checkpoints; repeatable."),
    ] = None,
    accept_loss: AcceptLoss = False,
) -> None:
    """Consent to a successor to the administrator. It needs no daemon.

    The bundle must replay clean and honour your receipts. Check the key with the successor by another channel.
    """
    from ledger.bundle import open_bundle
    from participants.agent.home import Home, read_settings, write_settings
    from participants.auditor.promises import read_promises
    from participants.protocol.consents import Proposal
    from pool.administration.succession import member_consent

    home, proposal = Home(call.home), read_settings(file, Proposal)
    key, bundle, delegated = home.key(call.passphrase), open_bundle(folder), read_promises(receipts or ())
    signed, unheard = member_consent(
        home, key, proposal, bundle, accept_loss=accept_loss, delegated=delegated
    )
    write_settings(out, signed)
    if unheard and not accept_loss:
        notice_lines(
            f"Warning: the log was not held to the receipts of your delegates: {', '.join(unheard)}. "
            "Before you send this consent, run this again with their files as --receipts."
        )
    nominee = proposal.nomination
    call.report(
        [
            f"Consented to {nominee.member or 'a successor that is no member'}, with the key "
            f"{fingerprint(nominee.administrator_key)}, from entry {nominee.size:,}. "
            f"Send {out} to the successor.",
            "Send nothing more to the old daemon; run `member join` with the new address.",
        ],
        consent=str(out),
    )
