"""`reservepool audit`"""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from participants.clock import system_clock
from pool.cli.invocation import Invocation, command, group
from pool.cli.output import notice, say, say_json
from rules.messages.message import ADMINISTRATOR

app = group("Export a pool's ledger and check it offline.")

BundleFolder = Annotated[Path, typer.Argument(metavar="BUNDLE", help="A folder made by `audit export`.")]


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
    """Copy the ledger, as the party in --home may see it, into a bundle."""
    from ledger.bundle import write_bundle
    from participants.agent.home import read_log_key
    from pool.exporting import export_store
    from pool.home import PoolHome

    home = PoolHome(call.home)
    if home.settings_file.exists():
        with home.coordinator(call.passphrase, system_clock) as coordinator:
            size = export_store(
                coordinator, read_log_key(home.log_key_file), out, None if seal else ADMINISTRATOR
            )
        if not seal:
            notice(
                "The administrator's copy shows forecasts before their gate. Use --seal for one to pass on."
            )
    else:
        with call.agent() as agent:
            head, note = agent.head()
            size = head.size
            write_bundle(out, agent.lines(0, size), note, agent.log_key)
    call.report(f"Exported {size:,} entries to {out}.", entries=size, bundle=str(out))


@command(app)
def replay(
    call: Invocation,
    folder: BundleFolder,
    key: Annotated[
        Path | None, typer.Option(metavar="VKEY_FILE", help="The pool's key, as you know it.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write what was recomputed here.")] = None,
) -> None:
    """Check every signature and recompute every figure. Exit status 1 means findings."""
    from ledger.bundle import open_bundle
    from participants.agent.home import read_log_key
    from participants.auditor.audit import audit
    from participants.auditor.tables import writing_tables

    bundle = open_bundle(folder)
    if key is None:
        notice("No --key given: this shows that the bundle agrees with its own key, not whose key that is.")
    log_key = read_log_key(key) if key else bundle.key
    with ExitStack() as stack:
        observers = [stack.enter_context(writing_tables(out)).observe] if out else []
        result = audit(bundle.lines(), bundle.note, log_key, *observers)
    if call.as_json:
        say_json({"entries": result.entries, "sealed": result.sealed, "findings": result.findings})
    else:
        for finding in result.findings:
            say(
                f"{'The log' if finding.index is None else f'Entry {finding.index}'}: {finding.code}: {finding.detail}"
            )
        sealed = f", {result.sealed} of them still sealed" if result.sealed else ""
        verdict = f"Findings: {len(result.findings):,}" if result.findings else "Clean: no findings"
        say(f"Replayed {result.entries:,} entries{sealed}. {verdict}.")
    if result.findings:
        raise typer.Exit(1)
