"""Which telemetry entries a member's outlook rests on, and the newest reading in them."""

from collections.abc import Iterable, Mapping
from datetime import datetime
from typing import Any

from msgspec import Struct

from rules.calendar import BLOCK, MINUTE
from rules.messages.message import Stamp
from rules.messages.series import Telemetry
from rules.telemetry.outlook import QUARTERS

# An outlook reads this far back from the newest reading.
LOOK_BACK = QUARTERS * BLOCK


class Reading(Struct, frozen=True):
    entry: int
    end: datetime
    step_minutes: int
    power_kw: dict[str, int]
    held_back_kw: dict[str, int]


class RecentTelemetry:
    """Each member's entries that brought a new reading, as far back as an outlook reads. Feed it in order."""

    def __init__(self, entries: Iterable[tuple[Stamp, Telemetry]] = ()) -> None:
        self.entries: dict[str, list[tuple[Stamp, Telemetry]]] = {}
        for each in entries:
            self.take(*each)

    def take(self, stamp: Stamp, telemetry: Telemetry) -> None:
        kept, end = self.entries.get(stamp.author, []), telemetry.end
        newest_start = end - telemetry.step_minutes * MINUTE
        if end > telemetry.start and (not kept or newest_start >= kept[-1][1].end):
            still_read = [each for each in kept if each[1].end > end - LOOK_BACK]
            self.entries[stamp.author] = [*still_read, (stamp, telemetry)]

    def newest(self) -> dict[str, Reading]:
        return {name: _last_in(*kept[-1]) for name, kept in self.entries.items()}


def _last_in(stamp: Stamp, telemetry: Telemetry) -> Reading:
    def last_kw(by_resource: Mapping[Any, tuple[int | None, ...]]) -> dict[str, int]:
        return {name: kw for name, values in by_resource.items() if values and (kw := values[-1]) is not None}

    held_back_kw = {name: kw for name, kw in last_kw(telemetry.held_back_kw).items() if kw}
    return Reading(
        stamp.index, telemetry.end, telemetry.step_minutes, last_kw(telemetry.power_kw), held_back_kw
    )
