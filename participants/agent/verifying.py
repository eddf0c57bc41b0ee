"""Copy the log, replay it, and hold it to every receipt and checkpoint that this agent has kept."""

import shutil
from collections import Counter
from itertools import groupby
from pathlib import Path

from ledger import checkpoint, receipt
from ledger.bundle import open_bundle, write_bundle
from participants.agent.agent import Agent
from participants.agent.home import Home
from participants.agent.witness import extending
from participants.auditor.audit import Audit, audit_bundle
from participants.auditor.promises import Promise, promises_in
from participants.protocol import packs
from participants.protocol.replies import Cosignatures
from rules.book.state import Book
from rules.calendar import DAY
from rules.messages.computed import Allocation, Statement
from rules.messages.message import Stamp
from rules.record import Record


def export_log(agent: Agent, folder: Path) -> int:
    """The log as this party may see it. Returns the number of entries."""
    # Asked for first, so that none is of a later checkpoint than the bundle's.
    cosigned = agent.connection.get("/v1/cosignatures", Cosignatures).notes
    head, note = extending(agent, None)
    write_bundle(folder, agent.lines(0, head.size), note, agent.keys.founding, cosigned)
    return head.size


def own_promises(home: Home) -> list[Promise]:
    paths = [*home.receipts_folder.glob("*.tlog-proof"), *home.checkpoints_folder.glob("*.checkpoint")]
    for folder in (home.receipts_folder, home.checkpoints_folder):
        paths += folder.glob(f"*{packs.SUFFIX}")
    return [
        each for path in (*sorted(paths), home.checkpoint_file) if path.exists() for each in promises_in(path)
    ]


def verify(agent: Agent) -> tuple[Audit, Counter[str]]:
    """The audit, and how many of this party's own allocations, statements and receipts it covered.

    The copy stays in the home: it is what a successor would carry on from.
    """
    home, promises = agent.home, own_promises(agent.home)
    own = Counter(allocations=0, statements=0, receipts=sum(each.receipt is not None for each in promises))

    def count(book: Book, stamp: Stamp, body: Record) -> None:
        own["allocations"] += isinstance(body, Allocation) and agent.name in body.forecast_kw
        own["statements"] += isinstance(body, Statement) and body.member == agent.name

    # An earlier copy is replaced only by a clean one, since it may be the last of what was dropped.
    fresh = home.bundle_folder.with_name("bundle-with-findings")
    export_log(agent, fresh)
    result = audit_bundle(open_bundle(fresh), agent.keys.founding, count, promises=promises)
    if not result.findings:
        shutil.rmtree(home.bundle_folder, ignore_errors=True)
        fresh.rename(home.bundle_folder)
        _thin_out(agent, promises, result.entries)
    return result, own


def _thin_out(agent: Agent, promises: list[Promise], entries: int) -> None:
    """After a clean replay. It has shown that a later promise binds the pool to all the earlier ones."""
    home = agent.home
    still_growing = home.telemetry_pack((agent.connection.clock() - DAY).date())
    for path, group in groupby(promises, key=lambda each: Path(each.source)):
        *_, last = sorted(group, key=lambda each: checkpoint.parse(each.note).size)
        if path.parent == home.checkpoints_folder and checkpoint.parse(last.note).size < entries:
            path.unlink(missing_ok=True)
        elif path.suffix == packs.SUFFIX and last.receipt and path < still_growing:
            agent.keep(home.receipt_file(last.receipt.index), receipt.encode(last.receipt).encode())
            path.unlink(missing_ok=True)
