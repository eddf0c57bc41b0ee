"""The result of an audit, for `audit replay` and `member verify`."""

from typing import TYPE_CHECKING

import typer

from pool.cli.invocation import Invocation
from pool.cli.output import notice_lines, say_json, say_lines

if TYPE_CHECKING:
    from participants.auditor.audit import Audit

MAX_SHOWN = 200


def report_audit(call: Invocation, result: "Audit", checked: str = "", **facts: object) -> None:
    """Exits with status 1 if there are findings."""
    from participants.auditor.zone_fitting import zone_note

    if note := zone_note(result.book, result.findings):
        notice_lines(f"{note}.")
    if call.as_json:
        counts = {"entries": result.entries, "sealed": result.sealed, "final_entries": result.final_entries}
        say_json({**counts, "witnessed": result.witnessed, **facts, "findings": result.findings})
    else:
        for finding in result.findings[:MAX_SHOWN]:
            say_lines(
                f"{'The log' if finding.index is None else f'Entry {finding.index}'}: {finding.code}: {finding.detail}"
            )
        if len(result.findings) > MAX_SHOWN:
            say_lines("--json lists the rest.")
        sealed = f", {result.sealed} of them still sealed" if result.sealed else ""
        say_lines(
            f"Replayed {result.entries:,} entries{sealed}; a quorum of members has cosigned {result.final_entries:,}."
        )
        if checked:
            say_lines(checked)
        say_lines(f"Findings: {len(result.findings):,}." if result.findings else "Clean: no findings.")
    if result.findings:
        raise typer.Exit(1)
