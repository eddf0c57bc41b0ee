"""What is out of the ordinary in the pool, in the same words for commands, events and the console."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from participants.machine_zone import next_parting, parting_text
from participants.protocol.replies import (
    DelegateStatus,
    MemberStatus,
    NearLimit,
    OpenRollCall,
    RecentOutage,
    SetAside,
    Status,
    WaitingReport,
)
from rules.calendar import DAY, day_of, local_text
from rules.messages.money import Compensation
from rules.record import Resource
from rules.rulebook.model import Tie
from rules.rulebook.ties import strangers, unreached
from rules.scopes import holder_text
from rules.units import amount, mw
from rules.zones import Zone

Kind = Literal[
    "roll-call",
    "delivery-report",
    "claim",
    "revoked",
    "delegate",
    "limit",
    "set-aside",
    "outage",
    "zone",
    "ties",
]
# Before it, and after it.
EXPIRY_SHOWN_FOR = 7 * DAY


class Notice(NamedTuple):
    kind: Kind
    # It stays the same for as long as the matter lasts.
    subject: str
    text: str


def notices_in(status: Status, member: str | None = None) -> Iterator[Notice]:
    """The most urgent first. Of delivery reports, ties and limits, a member is told of its own only."""
    now, zone = status.time, status.zone
    for call in status.roll_calls:
        yield Notice(
            "roll-call", f"the roll call in entry {call.entry}", roll_call_text(call, now, zone, member)
        )
    for report in status.waiting_reports:
        if member in (None, report.author, *report.to_answer):
            subject = f"the wait for the delivery report in entry {report.entry}, on {report.day}"
            yield Notice("delivery-report", subject, report_text(report, zone))
    for case in status.disputes:
        if isinstance(claim := case.dispute.claim, Compensation) and claim.against == member:
            text = (
                f"{case.member} CLAIMS {amount(claim.amount_cents):,} from you for {case.dispute.day}, in dispute "
                f"{case.entry}. Give the administrator your answer. The reason given: {case.dispute.reason}"
            )
            yield Notice("claim", f"the claim in dispute {case.entry}", text)
    today = day_of(now, zone)
    for name, each in status.members.items():
        if each.revoked and today <= (each.last_day or today):
            text = f"The key of {name} is REVOKED. {revocation_text(status, name)}"
            yield Notice("revoked", f"the revocation of {name}'s key", text)
    yield from delegate_notices(member or "", status.delegates, now, zone)
    yield from _standing_tie_notices(status, member)
    for near in status.near_limits:
        if member in (None, near.party):
            subject = f"the notice of {near.holder}'s limit on {near.kind} messages"
            yield Notice("limit", subject, _limit_text(near))
    for task in status.set_aside:
        yield Notice("set-aside", f"the notice of the failed {task.task}", _set_aside_text(task, zone))
    for outage in status.outages:
        subject = f"the notice of the outage from {local_text(outage.since, zone)}"
        yield Notice("outage", subject, _outage_text(outage, zone))
    if parting := next_parting(zone, status.open_day):
        text = parting_text(zone, parting, 2 if status.live else 1)
        yield Notice("zone", "the difference between the pool's clocks and this machine's", text)


def _standing_tie_notices(status: Status, reader: str | None) -> Iterator[Notice]:
    """The ties of a member that is leaving still carry energy up to its last day."""
    ties, staying = status.rulebook.ties or (), status.staying(status.open_day)
    for name, each in status.members.items():
        if name not in staying and any(
            name in tie.between and reader in (None, *tie.between) for tie in ties
        ):
            text = f"The ties of {name} carry NOTHING after {each.last_day}, its last day. An amendment can drop them"
            yield Notice("ties", f"the notice that the ties of {name} end", text)
    yield from tie_notices(ties, status.members, reader, staying)


def tie_notices(
    ties: Sequence[Tie],
    members: Collection[str],
    reader: str | None = None,
    staying: Collection[str] | None = None,
) -> Iterator[Notice]:
    """Where the rulebook's ties do not fit the members, as after one has joined or left."""
    for fault in strangers([tie for tie in ties if reader in (None, *tie.between)], members):
        text = f"In the rulebook, {fault}. That tie carries NOTHING until an enrolment or amendment mends it"
        yield Notice("ties", f"the notice that {fault}", text)
    for name in unreached(ties, members if staying is None else staying):
        if reader in (None, name) and all(name not in tie.between for tie in ties):
            text = (
                f"NO TIE reaches {name}, so it shares nothing and holds what it would alone. "
                "Amend the rulebook to give it one, of 0 MW if it is meant to stand alone"
            )
            yield Notice("ties", f"the notice that no tie reaches {name}", text)


def delegate_notices(
    member: str, delegates: Iterable[DelegateStatus], now: datetime, zone: Zone
) -> Iterator[Notice]:
    """The member's own key may take days to fetch, so an expiry is told well ahead."""
    remedy = f"With {member}'s own key, run `reservepool member delegate` for it again"
    for each in delegates:
        whose = holder_text(member, each.name)
        if each.state == "suspended":
            text = f"{whose} is SUSPENDED, since {member}'s own key was revoked or recovered. {remedy}, or revoke it"
        elif each.state != "revoked" and each.expires and abs(each.expires - now) <= EXPIRY_SHOWN_FOR:
            verb = "EXPIRES" if each.state == "active" else "EXPIRED"
            text = f"{whose} {verb} at {local_text(each.expires, zone)}. {remedy}, if it is still needed"
        else:
            continue
        yield Notice("delegate", f"the notice on {whose}", text)


def roll_call_text(call: OpenRollCall, now: datetime, zone: Zone, reader: str | None = None) -> str:
    when, is_own = local_text(call.absent_from, zone), reader == call.member
    outcome = (
        f"Unless {call.member} signs a message with its own key by {when}, it stops counting in quorums"
        if now < call.absent_from
        else f"Since {when}, {call.member} is ABSENT and counts in no quorum"
    )
    return (
        f"ROLL CALL on {'YOU' if is_own else call.member}, by {call.author} in entry {call.entry}. {outcome}. "
        f"{'End it' if is_own else 'Any member can end it'} with "
        f"`reservepool member object {call.entry} --reason TEXT`. The reason given: {call.reason}"
    )


def reported_text(supplier: str, to: str | None, direction: str, delivered_mw: Decimal) -> str:
    if to:
        return f"the tie from {supplier} to {to} carried {delivered_mw:,} MW"
    return f"{supplier} delivered {delivered_mw:,} MW {direction}"


def report_text(report: WaitingReport, zone: Zone) -> str:
    what = reported_text(report.supplier, report.to, report.direction, mw(report.delivered_kw))
    said = (
        f"{report.author} reports in entry {report.entry} that {what} from {local_text(report.start, zone)} to "
        f"{local_text(report.end, zone)}"
    )
    if report.dispute is not None:
        return f"{said}. It moves no money until dispute {report.dispute} is decided"
    others, deadline = " or ".join(report.to_answer), local_text(report.answer_by, zone)
    return (
        f"{said}. It WILL COUNT unless {others} contests it by {deadline}, with "
        f"`reservepool member dispute --day {report.day} --strike {report.entry} --reason TEXT`"
    )


def lacking_text(day: date, hours: Mapping[Resource, int]) -> str:
    return f"{day} lacks {', '.join(f'{count} h of {resource}' for resource, count in hours.items())}"


def actuals_due_text(own: MemberStatus, day: date, zone: Zone) -> str:
    return (
        f"{lacking_text(day, own.missing_hours[day])}. A reading still missing at "
        f"{local_text(own.actuals_due[day], zone)} counts as no shortfall, so energy drawn then is charged for"
    )


def revocation_text(status: Status, name: str) -> str:
    """What follows for a member without a key."""
    next_day = max(day_of(status.time, status.zone), status.members[name].first_day)
    if status.live and status.live.first_day <= next_day:
        return (
            f"Until `admin recover` gives it a new key, {name} is left out of every dispatch, and no delegate "
            "can act for it. "
            "From the next gate it holds its own figure, and neither draws nor owes"
        )
    return (
        f"Under version 1 of the rules {name} is STILL DISPATCHED AND CHARGED, though it cannot read its "
        "dispatches. Give it a new key at once with `admin recover`, or remove it. "
        "Only with a key can it cut its limits, by `member cut`"
    )


def _limit_text(near: NearLimit) -> str:
    """Without the count, so that the words do not change with each message."""
    limit = f"its daily limit of {near.limit:,} {near.kind} messages"
    if near.sent < near.limit:
        return f"{near.holder} is NEAR {limit}. Look for a program that sends too often"
    return f"{near.holder} has REACHED {limit}. More of that kind are refused until midnight"


def _set_aside_text(task: SetAside, zone: Zone) -> str:
    if task.retry:
        outcome = f"It is tried again at {local_text(task.retry, zone)}"
    elif task.task.startswith("dispatch"):
        outcome = "No energy moves in that block"
    elif task.failures > 1:
        outcome = (
            "It is GIVEN UP. Nothing is shared on that day, so each member must hold its stand-alone reserve"
        )
    else:
        outcome = "It was made without sizing, so each member holds its percentage of capacity"
    return f"The {task.task} FAILED, in entry {task.entry}. {outcome}. The cause: {task.reason}"


def _outage_text(outage: RecentOutage, zone: Zone) -> str:
    since, until = local_text(outage.since, zone), local_text(outage.grace_until, zone)
    if outage.ongoing:
        return f"The daemon is DOWN, perhaps since {since}. Start it with `reservepool admin serve`"
    return (
        f"The pool had an OUTAGE after {since}. Deadlines for readings, reports, disputes and votes "
        f"between then and {until} have moved to that time"
    )
