"""`reservepool audit`"""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from participants.clock import system_clock
from pool.cli.audit import entry
from pool.cli.audit.explain import explain
from pool.cli.bundles import BundleFolder, LogKeyFile, Receipts, open_with_key
from pool.cli.console import console
from pool.cli.findings import report_audit
from pool.cli.invocation import Invocation, command, group
from pool.cli.member.commands import join, keygen
from pool.cli.output import notice_lines
from pool.cli.passphrase import change_passphrase
from pool.cli.rulebook import rulebook
from rules.messages.message import ADMINISTRATOR

app = group(
    "Export a pool's ledger and check it offline.",
    {
        "Set up, in this order": "keygen join",
        "Audit": "export replay console rulebook",
        "Look into one entry": "show explain prove",
        "Your key": "change-passphrase",
        "When a member's agent has stopped": "evidence",
    },
)

command(app)(keygen)
command(app)(join)
command(app)(console)
command(app)(rulebook)
command(app)(change_passphrase)
command(app, example="audit explain bundle --time 2026-03-02T14:00 --member ash --key log.vkey")(explain)


@command(app)
def export(
    call: Invocation,
    out: Annotated[Path, typer.Option(metavar="BUNDLE", help="The folder to write.")],
    seal: Annotated[
        bool,
        typer.Option(
            "--seal", help="As administrator, leave out forecasts before their gate, to pass it on."
        ),
    ] = False,
) -> None:
    """Copy the ledger, as the party in --home may see it, into a bundle.

    A bundle is a folder that `audit replay` checks with no key of yours and no network.
    """
    from participants.agent.home import read_log_key
    from participants.agent.verifying import export_log
    from pool.administration.home import PoolHome
    from pool.coordination.exporting import export_store

    home = PoolHome(call.home)
    if home.settings_file.exists():
        with home.coordinator(call.passphrase, system_clock) as coordinator:
            size = export_store(
                coordinator, read_log_key(home.log_key_file), out, None if seal else ADMINISTRATOR
            )
        if not seal:
            notice_lines(
                "The administrator's copy shows forecasts before their gate. Use --seal for one to pass on."
            )
    else:
        with call.agent(witnessing=False) as agent:
            size = export_log(agent, out)
    call.report(f"Exported {size:,} entries to {out}.", entries=size, bundle=str(out))


@command(app, example="audit replay bundle --key log.vkey --receipts ash --out report")
def replay(
    call: Invocation,
    folder: BundleFolder,
    key: LogKeyFile = None,
    receipts: Receipts = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write a report and the recomputed figures here.")
    ] = None,
) -> None:
    """Check every signature and recompute every figure. Exit status 1 means findings."""
    from participants.auditor.audit import audit_bundle
    from participants.auditor.promises import read_promises
    from participants.auditor.tables import writing_tables
    from participants.auditor.totals import Totals
    from pool.reports.audit import write_audit_report

    bundle, log_key = open_with_key(folder, key)
    promises = read_promises(receipts or ())
    totals = Totals()
    with ExitStack() as stack:
        observers = [stack.enter_context(writing_tables(out)).observe, totals.observe] if out else []
        result = audit_bundle(bundle, log_key, *observers, promises=promises)
    if out:
        write_audit_report(out, result, totals, log_key, key_given=key is not None, receipts=len(promises))
    report_audit(call, result, f"Held it to {len(promises):,} receipts and checkpoints." if promises else "")


@command(app)
def evidence(
    call: Invocation,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="The evidence.json that stopped a member's agent.")
    ],
    key: Annotated[Path, typer.Option(metavar="VKEY_FILE", help="The pool's key, as you know it.")],
    folder: Annotated[
        Path | None,
        typer.Option(
            "--bundle", metavar="BUNDLE", help="Needed only if the pool's key has changed since its founding."
        ),
    ] = None,
) -> None:
    """Check evidence that a log was rewritten, forked or rolled back. Exit status 1 means that it holds."""
    from ledger.bundle import open_bundle
    from participants.agent.home import read_log_key, read_settings
    from participants.auditor.audit import audit_bundle
    from participants.protocol.heads import Evidence, judge
    from participants.protocol.log_keys import LogKeys

    log_key = read_log_key(key)
    keys = audit_bundle(open_bundle(folder), log_key).keys if folder else LogKeys({0: log_key})
    proven, verdict = judge(read_settings(file, Evidence), keys)
    call.report(verdict, proven=proven, verdict=verdict)
    if proven:
        raise typer.Exit(1)
    if folder is None:
        notice_lines("If the coordinator's key has ever changed, check again with a recent --bundle.")


app.add_typer(entry.app)
