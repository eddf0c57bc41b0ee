"""What calls for an operator's attention. Each condition has a name that stays the same while it lasts."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from msgspec.structs import replace

from participants.agent.block_plans import BlockPlan
from participants.agent.standing import unacknowledged_text
from participants.output.declarations import declaration_text, mw_text
from participants.protocol.position import Position
from pool.desk.following import Picture
from rules.calendar import BLOCK, HOUR, MINUTE
from rules.telemetry.feed import FROZEN_MINUTES
from rules.zones import Zone, tzinfo_of

DISPATCH_OVERDUE = timedelta(seconds=30)
GATE_WARNING = HOUR
# The watch service sends about once a block, and by this long before a cut-off if it has anything.
_LAST_SENDING = 2 * MINUTE
_SENDING_SLACK = 5 * MINUTE


class Condition(NamedTuple):
    name: str
    # A dispatch is the pool working as it should, and leaves the list once it is acknowledged. So does word of
    # a neighbour's cut.
    level: Literal["trouble", "dispatch"]
    title: str
    detail: str
    # Of a dispatch.
    block: datetime | None = None


def conditions_in(
    picture: Picture, plans: Sequence[BlockPlan], name: str, now: datetime
) -> Iterator[Condition]:
    """All but the dispatches go by the time at which the pool last spoke, so its silence raises one alarm only."""
    status, position = picture.status, picture.position
    zone, heard = status.zone, position.time
    for plan in plans:
        if now < plan.start + BLOCK:
            yield from _of_block(plan, zone, heard)
    if trouble := telemetry_trouble(position):
        until = position.telemetry and position.telemetry.read_until
        reach = f"Readings reach {_clock(until, zone)}. " if until else ""
        yield Condition(
            f"telemetry {trouble[0]}",
            "trouble",
            f"Telemetry {trouble[0]}",
            f"{trouble[1]} {reach}Until it is mended, you get only what you request by hand.",
        )
    for each in position.unacknowledged:
        if heard >= each.due:
            is_own = each.supplier == name
            yield Condition(
                f"unacknowledged {each.supplier}",
                "trouble",
                "The pool lacks your acknowledgement" if is_own else f"No word from {each.supplier}",
                f"{unacknowledged_text(each, heard, zone)}. Call {'the recipients' if is_own else 'its desk'}.",
            )
    for cut in position.declarations:
        if cut.is_by_neighbour:
            # Not by its start, which moves on as its blocks end.
            yield Condition(
                f"cut {cut.neighbour} {cut.import_limit_kw} {cut.export_limit_kw} {cut.end}",
                "dispatch",
                f"{cut.neighbour} has cut your tie",
                f"As you see it: {declaration_text(replace(cut, is_by_neighbour=False), zone)}.",
            )
    if name in status.awaited() and status.gate - GATE_WARNING <= heard < status.gate:
        detail = f"The gate closes at {_clock(status.gate, zone)}. Without one, a substitute stands in."
        yield Condition(f"gate {status.open_day}", "trouble", f"No forecast for {status.open_day}", detail)


def telemetry_trouble(position: Position) -> tuple[str, str] | None:
    """A word and its cause. A member that sends none has no trouble with it."""
    own = position.telemetry
    if own is None or own.read_until is None:
        return None
    if own.next_state == "frozen":
        return "frozen", f"A value has not changed for {FROZEN_MINUTES} minutes."
    if own.next_state == "unacknowledged":
        return "not acknowledging", "It comes without word of the last dispatch."
    cutoff = next(each.cutoff for each in position.blocks if each.start == position.next_block)
    due = min(
        cutoff - _LAST_SENDING, own.read_until + position.step_minutes * MINUTE + BLOCK + _SENDING_SLACK
    )
    if own.next_state == "late" and (own.state == "late" or position.time >= due):
        return "stopped", "The next cut-off needs a newer reading."
    return None


def flow_text(interchange_kw: int) -> str:
    return f"{'import' if interchange_kw > 0 else 'export'} {mw_text(abs(interchange_kw))}"


def _of_block(plan: BlockPlan, zone: Zone, heard: datetime) -> Iterator[Condition]:
    when, start = _clock(plan.start, zone), plan.start
    if plan.state == "missed":
        detail = "The pool was down at its cut-off, so nothing flows. Schedule zero, and cover yourself."
        yield Condition(f"missed {start}", "trouble", f"Block {when} missed", detail)
    elif plan.state == "awaited" and heard >= plan.cutoff + DISPATCH_OVERDUE:
        detail = "The pool answers, but has not dispatched it. Call the administrator."
        yield Condition(f"overdue {start}", "trouble", f"No dispatch for {when}", detail)
    elif plan.unserved_kw:
        detail = "The pool cannot meet that much of your need. Cover it from other resources."
        yield Condition(
            f"unserved {start}", "trouble", f"{mw_text(plan.unserved_kw)} unserved at {when}", detail
        )
    if plan.state == "closed" and (plan.moves or plan.changes):
        yield Condition(
            f"dispatch {start}", "dispatch", f"Dispatch {when}: {_order(plan)}", _borders(plan), start
        )


def _order(plan: BlockPlan) -> str:
    if plan.interchange_kw:
        return flow_text(plan.interchange_kw)
    return "pass energy through" if plan.moves else "back to zero"


def _borders(plan: BlockPlan) -> str:
    parts = [
        f"{mw_text(abs(kw))} {'from' if kw > 0 else 'to'} {other}" for other, kw in plan.borders_kw.items()
    ]
    was = flow_text(plan.before_kw) if plan.before_kw else "net zero"
    change = f"The block before: {was}." if plan.changes else "As in the block before."
    return f"{', '.join(parts)}. {change}" if parts else change


def _clock(time: datetime, zone: Zone) -> str:
    return f"{time.astimezone(tzinfo_of(zone)):%H:%M}"
