"""Under version 1 of the rules only requests move energy: firm first, then whatever is idle."""

from collections.abc import Iterator
from datetime import datetime

from participants.auditor.reasons.phrases import firm_receipt, firm_supply, power
from rules.book.rooms import room_in
from rules.book.state import Block, Book
from rules.calendar import day_of
from rules.limits import UNLIMITED, Limits
from rules.messages.computed import Dispatch, Flows
from rules.record import Direction
from rules.version1.deployment import Stance
from rules.version1.dispatching import stances_in


def steps_in(book: Book, start: datetime, block: Block, dispatch: Dispatch) -> dict[str, list[str]]:
    day = day_of(start, book.zone)
    limits = room_in(book, start).limits
    steps: dict[str, list[str]] = {name: [] for name in book.allocation(day).forecast_kw}
    for direction, stances in stances_in(book, start, block).items():
        for name, stance in stances.items():
            flows, ties = dispatch.flows[direction], limits.get(name, UNLIMITED)
            if stance.requested_kw:
                steps[name] += _requester(name, direction, stance, flows, ties, missed=dispatch.missed)
            elif not dispatch.missed:
                steps[name] += _supplier(name, direction, stance, flows, ties)
    return steps


def _requester(
    name: str, direction: Direction, stance: Stance, flows: Flows, ties: Limits, *, missed: bool
) -> Iterator[str]:
    yield f"It holds {power(stance.held_kw)}, and requested {power(stance.requested_kw)} more {direction}ward."
    if not missed:
        firm_kw, limit_kw = flows.firm_kw.get(name, 0), ties.facing(direction)[0]
        yield firm_receipt(direction, stance.requested_kw, firm_kw, stance.entitlement_kw, limit_kw)
    if non_firm_kw := flows.non_firm_kw.get(name):
        yield f"It gets {power(non_firm_kw)} of non-firm energy, from reserve that others have idle."
    if unserved_kw := flows.unserved_kw.get(name):
        why = "" if missed else ": no more was on offer that the limits could carry"
        yield f"That leaves {power(unserved_kw)} unserved{why}."


def _supplier(name: str, direction: Direction, stance: Stance, flows: Flows, ties: Limits) -> Iterator[str]:
    used = f", and gave notice that it uses {power(stance.own_use_kw)} itself" * bool(stance.own_use_kw)
    yield (
        f"Others requested {power(sum(flows.requested_kw.values()))} {direction}ward. "
        f"It holds {power(stance.held_kw)}{used}, so {power(stance.spare_kw)} is idle."
    )
    yield firm_supply(
        direction, flows.supplied_firm_kw.get(name, 0), stance.obligation_kw, ties.facing(direction)[1]
    )
    if stance.declines_non_firm:
        yield "It declined to supply non-firm energy."
    if non_firm_kw := flows.supplied_non_firm_kw.get(name):
        yield f"It supplies {power(non_firm_kw)} of non-firm energy, in proportion to what it still has idle."
