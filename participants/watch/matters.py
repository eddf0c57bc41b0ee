"""What a member must hear of once: its statements, decided disputes, motions to vote on, and readings due."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from participants.agent.agent import Agent, Logged
from participants.agent.lookups import sent
from participants.errors import UnreachableError
from participants.output.descriptions import claim_text
from participants.output.motions import motion_lines
from participants.output.notices import actuals_due_text
from participants.protocol.replies import AccountStatus, Status
from participants.protocol.rulebooks import Rulebooks
from participants.watch.events import Event
from rules.calendar import DAY, local_text
from rules.messages.computed import Statement
from rules.messages.governance import Approval
from rules.messages.money import Compensation, Decision, Dispute, Strike
from rules.messages.operation import Delivery
from rules.units import amount

ACTUALS_WARNING = timedelta(hours=24)


class Matter(NamedTuple):
    subject: str
    event: Event
    detail: str


def votes_awaited(status: Status, name: str) -> Iterator[Matter]:
    for motion in status.motions:
        if motion.awaits(name):
            detail = (
                f"Motion {motion.entry}, {motion.kind}, awaits YOUR VOTE until "
                f"{local_text(motion.lapses, status.zone)}: see `reservepool member motions`. "
                + " ".join(map(str.strip, motion_lines(motion, status)))
            )
            yield Matter(f"motion {motion.entry}", "motion", detail)


def readings_due(status: Status, name: str) -> Iterator[Matter]:
    """A day is one subject, so it is told after its settlement only if it was not told before."""
    own = status.members[name]
    for day, deadline in own.settled_unread.items():
        detail = (
            f"{day} was SETTLED without all of your meter readings, and a missing one counts as no shortfall. "
            f"Readings sent by {local_text(deadline, status.zone)} bring an adjustment"
        )
        yield Matter(f"readings {day}", "actuals-due", detail)
    for day in sorted(own.missing_hours):
        if status.time >= own.actuals_due[day] - ACTUALS_WARNING:
            yield Matter(f"readings {day}", "actuals-due", actuals_due_text(own, day, status.zone))


def statements_issued(agent: Agent, status: Status, start: int | None) -> Iterator[Matter]:
    """Those from the entry `start` on. Without one, those that can still be disputed or are unpaid."""
    issued = agent.computed(Statement, agent.name, start or 0, status.entries)
    if issued and start is None:
        account = agent.connection.get("/v1/account", AccountStatus)
        latest = {each.body.first_day: each for each in issued}
        issued = [each for day, each in latest.items() if day in account.bills or day in account.unpaid_cents]
    for each in issued:
        yield Matter(f"statement {each.index}", "statement", _statement_text(agent, status, each))


def disputes_decided(agent: Agent, status: Status, entries: Iterable[int]) -> Iterator[Matter]:
    """Of the disputes in these entries, which are no longer open, those that concern the member."""
    for index in sorted(entries):
        for case in sent(agent, Dispute, index, index + 1):
            decision = _decision_on(agent, index, status.entries)
            if decision and _concerns(agent, case, decision):
                detail = _decision_text(case, decision, agent.name, status.rulebook.currency)
                yield Matter(f"dispute {index}", "decision", detail)


def _statement_text(agent: Agent, status: Status, logged: Logged[Statement]) -> str:
    statement = logged.body
    money = f"{amount(abs(statement.total_cents)):,} {status.rulebook.currency}"
    owed = f"you {'owe' if statement.total_cents < 0 else 'are owed'} {money}"
    text = (
        f"Your {statement.status.upper()} statement for {statement.first_day} to {statement.last_day} is in entry "
        f"{logged.index}: {owed if statement.total_cents else 'nothing is owed either way'}."
    )
    if statement.status == "provisional":
        deadline = _disputes_close(agent, status, logged)
        tense = "can" if status.time < deadline else "could"
        text += f" It {tense} be disputed until {local_text(deadline, status.zone)}."
    return f"{text} See `reservepool member statement --day {statement.first_day}`"


def _disputes_close(agent: Agent, status: Status, logged: Logged[Statement]) -> datetime:
    try:
        rulebook = agent.connection.get("/v1/rulebooks", Rulebooks).governing(logged.body.last_day).rulebook
    except UnreachableError:
        if status.live:
            raise
        # A daemon of the first release has no such route.
        rulebook = status.rulebook
    deadline = logged.time + rulebook.settlement.dispute_days * DAY
    for outage in status.outages:
        if outage.since < deadline < outage.grace_until:
            deadline = outage.grace_until
    return deadline


def _decision_on(agent: Agent, dispute: int, stop: int) -> Decision | None:
    """Several may have been moved. Nothing more is admitted once one holds, so it is the last moved or approved."""
    moved = {
        each.index: each.body for each in sent(agent, Decision, dispute, stop) if each.body.dispute == dispute
    }
    approved = {
        each.index: moved[each.body.motion]
        for each in sent(agent, Approval, dispute, stop)
        if each.body.motion in moved
    }
    steps = moved | approved
    return steps[max(steps)] if steps else None


def _concerns(agent: Agent, case: Logged[Dispute], decision: Decision) -> bool:
    claim = case.body.claim
    if agent.name in (case.author, decision.against):
        return True
    if isinstance(claim, Compensation):
        return agent.name == claim.against
    if isinstance(claim, Strike) and not decision.upheld:
        reports = sent(agent, Delivery, claim.entry, claim.entry + 1)
        return any(agent.name in (each.author, each.body.supplier, each.body.to) for each in reports)
    # A waived charge or a struck report can move any member's money.
    return decision.upheld and claim is not None


def _decision_text(case: Logged[Dispute], decision: Decision, name: str, currency: str) -> str:
    claim, awarded = case.body.claim, ""
    payer = claim.against if isinstance(claim, Compensation) else decision.against
    cents = decision.amount_cents or (claim.amount_cents if isinstance(claim, Compensation) else 0)
    if decision.upheld and payer and cents:
        awarded = f" {payer} pays {case.author} {amount(cents):,} {currency}."
    return (
        f"Dispute {case.index}, by {'you' if case.author == name else case.author} about {case.body.day}, is "
        f"{'UPHELD' if decision.upheld else 'REJECTED'}. Claim: {claim_text(case.body)}.{awarded} "
        f"The reason given: {decision.reason}"
    )
