"""A member's blocks as an operator reads them: what to schedule on each border, and how much margin that leaves."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from typing import Literal

from msgspec import Struct

from participants.output.rows import firm_interchange_kw
from participants.protocol.position import OwnBlock, Position
from rules.calendar import MINUTE
from rules.messages.computed import Dispatch, Outlook
from rules.record import SIGNS, Direction
from rules.stances import Reserve

# Awaited is past its cut-off, with no word yet of what came of it.
State = Literal["open", "awaited", "closed", "missed"]


class BlockPlan(Struct, frozen=True):
    """One block. Imports are positive."""

    start: datetime
    cutoff: datetime
    state: State
    entry: int | None
    price_cents_per_mwh: int
    increment_kw: int
    # Half of it is before the block starts.
    ramp: timedelta
    reserves: dict[Direction, Reserve]
    outlook: Outlook | None
    interchange_kw: int
    firm_kw: int
    borders_kw: dict[str, int]
    # Less than one step of a schedule is only rounding, and counts as none.
    unserved_kw: int
    # The interchange and borders of the block before.
    before_kw: int
    borders_before_kw: dict[str, int]

    @property
    def is_known(self) -> bool:
        return self.state in ("closed", "missed")

    @property
    def moves(self) -> bool:
        return bool(self.interchange_kw or self.borders_kw)

    @property
    def changes(self) -> bool:
        return self.is_known and (self.interchange_kw, self.borders_kw) != (
            self.before_kw,
            self.borders_before_kw,
        )

    @property
    def margins_kw(self) -> dict[Direction, int]:
        """Own reserve and interchange beyond the expected error."""
        if not self.outlook:
            return {}
        beyond_kw = self.interchange_kw - self.outlook.expected_kw
        return {way: each.own_kw + SIGNS[way] * beyond_kw for way, each in self.reserves.items()}

    @property
    def margin_kw(self) -> int | None:
        """In the tighter direction."""
        return min(self.margins_kw.values(), default=None)

    @property
    def is_short(self) -> bool:
        return (self.margin_kw or 0) <= -max(1, self.increment_kw)


def plans_of(
    position: Position, dispatches: Mapping[datetime, Dispatch], name: str, now: datetime
) -> Iterator[BlockPlan]:
    before_kw, borders_before_kw = 0, dict[str, int]()
    for block in position.blocks:
        dispatch = dispatches.get(block.start) or Dispatch(block.start, False, {})
        unserved_kw = sum(flows.unserved_kw.get(name, 0) for flows in dispatch.flows.values())
        plan = BlockPlan(
            block.start,
            block.cutoff,
            "missed" if dispatch.missed else _state(block, position.time, now),
            block.dispatch_entry,
            block.price_cents_per_mwh,
            block.increment_kw,
            block.ramp_minutes * MINUTE,
            block.reserves,
            block.outlook if block.outlook and block.outlook.is_used else None,
            dispatch.interchange_kw(name),
            firm_interchange_kw(dispatch, name),
            {other: kw for other, kw in dispatch.borders_kw(name).items() if kw},
            unserved_kw if unserved_kw >= block.increment_kw else 0,
            before_kw,
            borders_before_kw,
        )
        before_kw, borders_before_kw = plan.interchange_kw, plan.borders_kw
        yield plan


def _state(block: OwnBlock, heard: datetime, now: datetime) -> State:
    if now < block.cutoff:
        return "open"
    return "awaited" if block.is_overdue or heard < block.cutoff else "closed"
