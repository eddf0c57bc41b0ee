"""Messages that members send while a day runs."""

from datetime import UTC, datetime
from typing import Annotated

from msgspec import UNSET, Meta, UnsetType

from rules.calendar import BLOCK
from rules.record import Direction, Kw, Name, Record, Text, Time

# A week, even one with a 25-hour day.
MAX_RUN_BLOCKS = 7 * 96 + 4


class Run(Record, frozen=True):
    """Consecutive 15-minute blocks."""

    start: Time
    blocks: Annotated[int, Meta(ge=1, le=MAX_RUN_BLOCKS)]

    def starts(self) -> list[datetime]:
        first = self.start.astimezone(UTC)
        return [first + block * BLOCK for block in range(self.blocks)]


class Request(Run, frozen=True):
    """Ask the pool for energy. It replaces the member's earlier request for these blocks; zero withdraws."""

    direction: Direction
    power_kw: Kw


class OwnUse(Run, frozen=True):
    """How much of its own reserve the member is using. It replaces an earlier notice; zero withdraws."""

    direction: Direction
    power_kw: Kw


class Decline(Run, frozen=True):
    """The member will supply no non-firm energy in these blocks, or takes that back."""

    direction: Direction
    declined: bool = True


class LimitCut(Run, frozen=True):
    """The member can import or export less than its terms say. It replaces an earlier cut; two nulls restore."""

    import_limit_kw: Kw | None
    export_limit_kw: Kw | None
    reason: Text


class TieCut(Run, frozen=True):
    """The sender's tie to a neighbour carries less than the rulebook says.

    It replaces the sender's earlier cuts of that tie in these blocks. Where both ends cut, the lower holds.
    """

    neighbour: Name
    # For each block, from the neighbour and to it. Two nulls restore that block.
    import_limits_kw: Annotated[tuple[Kw | None, ...], Meta(max_length=MAX_RUN_BLOCKS)]
    export_limits_kw: Annotated[tuple[Kw | None, ...], Meta(max_length=MAX_RUN_BLOCKS)]
    reason: Text


class Delivery(Run, frozen=True):
    """What a supplier really delivered, as it or a recipient saw it."""

    direction: Direction
    supplier: Name
    power_kw: Kw
    # Names a tie: this much crossed it from `supplier` to here, whosever energy it was. The direction is then up.
    to: Name | UnsetType = UNSET
