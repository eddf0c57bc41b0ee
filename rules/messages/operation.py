"""Messages that members send while a day runs."""

from datetime import datetime
from typing import Annotated

from msgspec import Meta

from rules.calendar import BLOCK
from rules.record import Direction, Kw, Record, Time

MAX_RUN_BLOCKS = 100


class Run(Record, frozen=True):
    """Consecutive 15-minute blocks."""

    start: Time
    blocks: Annotated[int, Meta(ge=1, le=MAX_RUN_BLOCKS)]

    def starts(self) -> list[datetime]:
        return [self.start + block * BLOCK for block in range(self.blocks)]


class Request(Run, frozen=True):
    """Ask the pool for energy. It replaces the member's earlier request for these blocks; zero withdraws."""

    direction: Direction
    power_kw: Kw
