"""Requests, notices and cuts: see what stands, try one out, and withdraw a request."""

from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from participants.agent.agent import Acknowledged, Agent
from participants.errors import NothingYetError, OldDaemonError
from participants.output.declarations import charge_lines, declaration_text, firm_only_lines, span_text
from participants.protocol.position import Declaration, Position, Preview
from rules.calendar import BLOCK, local_text
from rules.errors import RefusalError
from rules.messages.message import KINDS
from rules.messages.operation import Request, Run
from rules.zones import Zone


class Withdrawal(NamedTuple):
    """A member's requests, in three parts."""

    # The message that withdraws the first part.
    run: Request
    withdrawn: list[Declaration]
    # Past their cut-off.
    closed: list[Declaration]
    # Open, but outside the blocks that were named.
    left: list[Declaration]


def position(agent: Agent) -> Position:
    return agent.connection.get("/v1/position", Position)


def declarations(agent: Agent) -> list[Declaration] | None:
    """None if the daemon is of an earlier release, which does not tell."""
    with suppress(OldDaemonError):
        return list(position(agent).declarations)
    return None


def preview(agent: Agent, run: Run) -> Preview:
    """Nothing is recorded. It raises the refusal that the message would get."""
    proposal = msgspec.json.encode({"kind": KINDS[type(run)], "body": run})
    return agent.connection.post("/v1/preview", proposal, Preview)


def cost_of(agent: Agent, run: Run) -> tuple[Preview, list[str]]:
    """Its preview, and a warning of each thing that it may cost."""
    previewed = preview(agent, run)
    currency = agent.status().rulebook.currency
    return previewed, [*charge_lines(run, previewed, currency), *firm_only_lines(run, previewed)]


def withdraw(
    agent: Agent, start: datetime | None = None, blocks: int | None = None
) -> tuple[Withdrawal, Acknowledged]:
    """All that is still open of the member's requests, or of those in the blocks named."""
    plan = plan_withdrawal(position(agent), agent.zone, start, blocks)
    # Something is open, so the same words as last time are no retry.
    agent.forget_sent(Request)
    try:
        return plan, agent.send(plan.run)
    except RefusalError as refusal:
        if refusal.code != "cutoff-passed":
            raise
    # A cut-off came between the look and the message.
    plan = plan_withdrawal(position(agent), agent.zone, start, blocks)
    return plan, agent.send(plan.run)


def plan_withdrawal(now: Position, zone: Zone, start: datetime | None, blocks: int | None) -> Withdrawal:
    requests = [each for each in now.declarations if each.kind == "request"]
    if not requests:
        raise NothingYetError("there is no request to withdraw; nothing was sent")
    first = max(start or now.next_block, now.next_block)
    end = (start or first) + blocks * BLOCK if blocks else None
    withdrawn = _between(requests, first, end)
    closed = _between(requests, start, min(now.next_block, end or now.next_block))
    left = _between(requests, now.next_block, first) + (
        _between(requests, max(first, end), None) if end else []
    )
    if not withdrawn:
        since = start or first
        where = span_text(since, end, zone) if end else f"from {local_text(since, zone)} on"
        told = [f"no request is open {where}, so nothing was sent.", *unwithdrawn_lines(closed, left, zone)]
        raise NothingYetError(" ".join(told))
    count = (withdrawn[-1].end - withdrawn[0].start) // BLOCK
    return Withdrawal(Request(withdrawn[0].start, count, "up", 0), withdrawn, closed, left)


def unwithdrawn_lines(closed: list[Declaration], left: list[Declaration], zone: Zone) -> list[str]:
    return [
        *(f"NOT WITHDRAWN, since its cut-off has passed: {declaration_text(each, zone)}." for each in closed),
        *(f"Still open: {declaration_text(each, zone)}." for each in left),
    ]


def _between(runs: list[Declaration], start: datetime | None, end: datetime | None) -> list[Declaration]:
    parts = [(each, max(each.start, start or each.start), min(each.end, end or each.end)) for each in runs]
    return [
        replace(
            each,
            start=first,
            end=last,
            open_from=max(first, each.open_from) if each.open_from and each.open_from < last else None,
        )
        for each, first, last in parts
        if first < last
    ]
