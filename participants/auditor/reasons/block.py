"""The reasons for each member's part in one block, for `audit explain` and the console alike."""

from collections.abc import Iterator, Mapping
from datetime import datetime

from msgspec import Struct

from participants.auditor.readings import Reading
from participants.auditor.reasons import version1
from participants.auditor.reasons.clearing import clearing
from participants.auditor.reasons.part import Part, parts_in
from participants.auditor.reasons.phrases import MISSED, power
from participants.auditor.reasons.standing import standing
from rules.book.state import Book
from rules.calendar import day_of
from rules.messages.computed import Dispatch
from rules.zones import Zone

_NOTHING_SHARED = "The rulebook shares no load-following reserve."
_EXCLUDED = "Its key was revoked, so it could not have read a dispatch, and was left out of this one."
_FIRM_ONLY_POOL = "The rulebook allows no non-firm energy."


class Reasons(Struct, frozen=True):
    member: str
    interchange_kw: int
    # What it was told, and then why, in the order of the rules.
    told: str
    steps: tuple[str, ...]
    # None under version 1, whose figures are all in the dispatch and the allocation.
    figures: Part | None


def reasons_in(book: Book, start: datetime, readings: Mapping[str, Reading]) -> list[Reasons]:
    """For every member of that day; none if the book has no such dispatch, or has forgotten its day.

    `readings` has each member's newest at the cut-off.
    """
    record = book.days.get(day_of(start, book.zone))
    block = record.blocks.get(start) if record else None
    if block is None or (dispatch := block.dispatch) is None:
        return []
    rulebook, parts = book.rulebook_at(start), {}
    if rulebook.version == 1:
        steps = version1.steps_in(book, start, block, dispatch)
    else:
        parts = dict(parts_in(book, start, block, dispatch, readings))
        steps = {name: list(_steps(name, part, dispatch, book.zone)) for name, part in parts.items()}
    steps |= {name: [_EXCLUDED] for name in dispatch.excluded}
    for_all = [MISSED] if dispatch.missed else [] if rulebook.deployment.non_firm else [_FIRM_ONLY_POOL]
    return [
        Reasons(
            name, dispatch.interchange_kw(name), _told(name, dispatch), (*for_all, *each), parts.get(name)
        )
        for name, each in steps.items()
    ]


def _steps(name: str, part: Part, dispatch: Dispatch, zone: Zone) -> Iterator[str]:
    if not part.sides:
        yield _NOTHING_SHARED
        return
    yield from standing(part, zone)
    yield from clearing(part, dispatch, dispatch.interchange_kw(name))


def _told(name: str, dispatch: Dispatch) -> str:
    told = []
    for direction, flows in dispatch.flows.items():
        for verb, power_kw, firm_kw in (
            ("receive", flows.received_kw(name), flows.firm_kw.get(name, 0)),
            ("supply", flows.supplied_kw(name), flows.supplied_firm_kw.get(name, 0)),
        ):
            if power_kw:
                way = "an import" if (verb == "receive") == (direction == "up") else "an export"
                firm = "all" if firm_kw == power_kw else power(firm_kw) if firm_kw else "none"
                told.append(f"to {verb} {power(power_kw)} {direction}ward ({way}), {firm} of it firm")
    idle = "only to pass energy on" if dispatch.moves(name) else "to move nothing"
    return f"{name} was told {' and '.join(told) or idle}"
