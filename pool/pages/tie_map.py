"""The members and their ties as data. The picture and the CSV beside it both come from this."""

from collections.abc import Sequence

from msgspec import Struct

from participants.output.spreadsheet import csv_text

# More are no longer legible, and get the table alone.
MOST_DRAWN_MEMBERS, MOST_DRAWN_TIES = 40, 100
_MOST_MEMBERS_ON_A_PHONE = 8


class Way(Struct, frozen=True):
    """One direction of one tie."""

    source: str
    sink: str
    limit_mw: float
    flow_mw: float
    # The share of the time shown in which it had no room left: for one block, all or none.
    full: float
    # A few words. Without any, it has no arrow.
    label: str
    is_marked: bool


class TieMap(Struct, frozen=True):
    title: str
    # Both of each tie.
    ways: Sequence[Way]

    @property
    def members(self) -> tuple[str, ...]:
        return tuple(sorted({each.source for each in self.ways}))

    @property
    def ties(self) -> tuple[tuple[str, str], ...]:
        return tuple(sorted((each.source, each.sink) for each in self.ways if each.source < each.sink))

    @property
    def fits_a_phone(self) -> bool:
        """A larger one keeps its width there, and scrolls."""
        return len(self.members) <= _MOST_MEMBERS_ON_A_PHONE

    @property
    def is_drawn(self) -> bool:
        return 0 < len(self.members) <= MOST_DRAWN_MEMBERS and len(self.ties) <= MOST_DRAWN_TIES


def tie_map_csv(tie_map: TieMap) -> str:
    rows = ((each.source, each.sink, each.limit_mw, each.flow_mw, each.full) for each in tie_map.ways)
    return csv_text([("from", "to", "limit_mw", "flow_mw", "full"), *rows])
