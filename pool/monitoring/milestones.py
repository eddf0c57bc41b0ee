"""Log what the coordinator computed. It is read back from the store, so only what is durable gets a line."""

import logging
from collections.abc import Iterator
from datetime import datetime

from ledger import entry
from ledger.store import Reader
from participants.protocol.messages import read_message
from participants.protocol.replies import Live
from rules.calendar import utc_text
from rules.messages.computed import Adjustment, Allocation, Dispatch, Settlement, Statement
from rules.messages.message import KINDS
from rules.record import Record

_COMPUTED = [KINDS[body] for body in (Allocation, Dispatch, Settlement, Adjustment, Statement)]

log = logging.getLogger(__name__)


def log_milestones(reader: Reader, start: int) -> None:
    for row in reader.rows(start, kinds=_COMPUTED):
        if isinstance(found := entry.decode(row.leaf), entry.Entry):
            for troubled, text, facts in _lines(read_message(found.envelope).body):
                level = logging.WARNING if troubled else logging.INFO
                log.log(level, text, extra={"entry": row.index, **facts})


def log_changes(before: set[tuple[str, str]], live: Live, now: datetime) -> set[tuple[str, str]]:
    """A line when a member's trouble begins and one when it ends. Returns the present troubles."""
    troubles = {
        *(
            (name, f"telemetry {each.state}")
            for name, each in live.members.items()
            if each.state not in ("fresh", "absent")
        ),
        *((name, "firm only") for name, each in live.members.items() if each.firm_only),
        *((each.supplier, "dispatch unacknowledged") for each in live.unacknowledged if now >= each.due),
    }
    for name, trouble in sorted(before - troubles):
        has_stopped = (
            name in live.members and live.members[name].state == "absent" and trouble == "telemetry late"
        )
        log.info(
            "telemetry stopped" if has_stopped else "trouble over", extra={"party": name, "trouble": trouble}
        )
    for name, trouble in sorted(troubles - before):
        log.warning(trouble, extra={"party": name})
    return troubles


def _lines(body: Record) -> Iterator[tuple[bool, str, dict[str, object]]]:
    """Whether it tells of trouble, its text and its facts."""
    match body:
        case Allocation():
            substituted = sorted(body.substitutes)
            facts = {"day": body.day, "members": len(body.forecast_kw), "substituted": substituted}
            yield bool(substituted), "gate closed", facts
        case Dispatch():
            # With telemetry every block is dispatched. One in which nothing moves gets no line.
            if body.missed and not body.flows:
                yield True, "block missed", {"start": utc_text(body.start)}
            for direction, flows in body.flows.items():
                facts = {
                    "start": utc_text(body.start),
                    "direction": direction,
                    "requested_kw": sum(flows.requested_kw.values()),
                    "moved_kw": sum(map(flows.received_kw, flows.recipients())),
                    "unserved_kw": sum(flows.unserved_kw.values()),
                }
                yield bool(facts["unserved_kw"]), "block missed" if body.missed else "block dispatched", facts
        case Settlement():
            yield False, "day settled", {"day": body.day, "transactions": len(body.transactions)}
        case Adjustment():
            yield False, "day adjusted", {"day": body.day, "cause": body.cause}
        case Statement():
            facts = {"member": body.member, "first_day": body.first_day, "status": body.status}
            yield False, "statement issued", facts
