"""What the daemon tells one member of its own blocks, as they stand and as they would with one more message."""

from datetime import datetime
from typing import Any, Literal

from msgspec import Struct

from participants.protocol.replies import TelemetryStatus, Unacknowledged
from rules.messages.computed import Outlook
from rules.record import Direction, Record
from rules.stances import Reserve

# The kinds of message that a member sends by hand for blocks ahead.
Kind = Literal["request", "own-use", "decline", "limit-cut", "tie-cut"]


class Declaration(Struct, frozen=True):
    """A request, notice or cut, over consecutive blocks in which it still stands and which are not over."""

    kind: Kind
    start: datetime
    end: datetime
    # The first of its blocks that can still be changed, if any.
    open_from: datetime | None = None
    direction: Direction | None = None
    power_kw: int | None = None
    # Of a tie that is cut, its other end.
    neighbour: str | None = None
    import_limit_kw: int | None = None
    export_limit_kw: int | None = None
    reason: str | None = None
    # The neighbour cut the tie, and only it can take that back. The limits are still as this member sees them.
    is_by_neighbour: bool = False


class OwnBlock(Struct, frozen=True):
    start: datetime
    cutoff: datetime
    # By each direction that is shared. Empty if the member has no allocation for the block.
    reserves: dict[Direction, Reserve]
    price_cents_per_mwh: int
    # By its day's rulebook; 0 if that has none.
    increment_kw: int
    ramp_minutes: int
    dispatch_entry: int | None
    # Its cut-off has passed, and the pool has yet to make the dispatch that it owes.
    is_overdue: bool
    # As its dispatch recorded it. For the first open block, from the readings in hand.
    outlook: Outlook | None
    # Its index is not posted yet, so its price rests on the rulebook's fallback.
    is_unpriced: bool


class Position(Struct, frozen=True):
    time: datetime
    # The first block that is still open.
    next_block: datetime
    # Those to which the member has a tie, in that block.
    neighbours: tuple[str, ...]
    declarations: tuple[Declaration, ...]
    # From four hours ago until an hour past the first open one.
    blocks: tuple[OwnBlock, ...]
    # Null where telemetry does not apply.
    telemetry: TelemetryStatus | None
    # The step of the newest reading, or 0; and the shortfall in each five minutes that has one.
    step_minutes: int
    shortfall_kw: dict[datetime, int]
    # Whether the member is to supply or to receive.
    unacknowledged: tuple[Unacknowledged, ...]


class Proposal(Record, frozen=True):
    """A message that is not sent yet."""

    kind: Kind
    body: dict[str, Any]


class PreviewedBlock(Struct, frozen=True):
    """If it closed now. Imports are positive."""

    start: datetime
    price_cents_per_mwh: int
    interchange_before_kw: int
    interchange_kw: int
    firm_kw: int
    unserved_kw: int


class Exposure(Struct, frozen=True):
    """A charge that a message lays its sender open to, at the prices known now."""

    charge: Literal["leaning", "non-delivery"]
    # If the blocks of the preview closed now.
    energy_wh: int
    amount_cents: int
    # If the pool called on all that it may.
    most_energy_wh: int
    most_amount_cents: int


class Preview(Struct, frozen=True):
    # False if all that it says stands already.
    changes: bool
    # Until then, all of it can be taken back.
    cutoff: datetime
    # Those of its blocks whose gate has closed, up to eight hours of them.
    blocks: tuple[PreviewedBlock, ...]
    # How many more there are. They count towards the most that a charge can be.
    later_blocks: int
    exposures: tuple[Exposure, ...]
    # Blocks whose index is not posted, and that have the fallback price meanwhile.
    unpriced_blocks: int
    # Blocks in which it leaves the sender without non-firm energy.
    firm_only_blocks: int
    # What stands now in its blocks, and would stand no longer.
    replaced: tuple[Declaration, ...]
