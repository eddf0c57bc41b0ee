"""Entries that the coordinator computes and that anyone can compute again.

Tables by member leave out members whose value is zero, except in an allocation.
"""

from collections import Counter
from itertools import pairwise
from typing import Literal

from msgspec import UNSET, UnsetType

from rules.record import SIGNS, Day, Direction, Index, Name, Record, Time

# Not bounded as a member's figures are: whatever they add up to, the entry must decode again.
Hourly = tuple[Index, ...]
HourlyByMember = dict[Name, Hourly]
TelemetryState = Literal["fresh", "doubtful", "late", "frozen", "unacknowledged"]
Item = Literal[
    "energy", "holding", "leaning", "non-delivery", "false-report", "fee", "compensation", "payment"
]


class ProductAllocation(Record, frozen=True):
    product: Name
    direction: Direction
    # The results of sizing. All else follows from them exactly.
    sized_kw: Hourly
    standalone_kw: HourlyByMember
    risk_kw: HourlyByMember
    # Members sized by percentage of capacity, and what the method lacked for them.
    lacking: dict[Name, str]
    pooled_kw: Hourly
    requirement_kw: HourlyByMember
    entitlement_kw: HourlyByMember
    obligation_kw: HourlyByMember
    # Where reserve is held anywhere: what a member holds beyond its requirement, or short of it.
    traded_kw: dict[Name, tuple[int, ...]] = {}
    # By hour, if anything was traded; zero in an hour without a trade.
    holding_cents_per_mwh: tuple[int, ...] = ()
    # For shared regulation and contingency reserve: what each tie keeps free for it, by sending and receiving end.
    ties_kw: dict[Name, HourlyByMember] | UnsetType = UNSET

    def held_kw(self, member: str, hour: int) -> int:
        traded_kw = self.traded_kw[member][hour] if member in self.traded_kw else 0
        return self.requirement_kw[member][hour] + traded_kw


class Allocation(Record, frozen=True, omit_defaults=True):
    day: Day
    forecast_entries: dict[Name, Index]
    # Members that sent no forecast, and the day whose forecast stood in (null: zeros).
    substitutes: dict[Name, Day | None]
    # Solar plus wind.
    forecast_kw: HourlyByMember
    products: tuple[ProductAllocation, ...]
    # The load forecast of each member whose shortfall includes load, as its reserve was sized so.
    load_kw: HourlyByMember = {}


class Flows(Record, frozen=True):
    """What one block came to in one direction. Upward, those who receive import; downward, they export."""

    # By hand, or as the need that an outlook expects. A member may receive a margin beyond it.
    requested_kw: dict[Name, Index]
    firm_kw: dict[Name, Index]
    non_firm_kw: dict[Name, Index]
    unserved_kw: dict[Name, Index]
    supplied_firm_kw: dict[Name, Index]
    supplied_non_firm_kw: dict[Name, Index]

    def received_kw(self, member: str) -> int:
        return self.firm_kw.get(member, 0) + self.non_firm_kw.get(member, 0)

    def supplied_kw(self, member: str) -> int:
        return self.supplied_firm_kw.get(member, 0) + self.supplied_non_firm_kw.get(member, 0)

    def recipients(self) -> list[str]:
        """With those who requested and got nothing."""
        return sorted({*self.requested_kw, *self.firm_kw, *self.non_firm_kw})

    def suppliers(self) -> list[str]:
        return sorted(self.supplied_firm_kw.keys() | self.supplied_non_firm_kw.keys())

    def members(self) -> list[str]:
        return sorted({*self.recipients(), *self.suppliers()})


class Outlook(Record, frozen=True, omit_defaults=True):
    """What a member's telemetry said of one block, at its cut-off."""

    state: TelemetryState
    # From the end of the newest reading to the cut-off.
    age_minutes: int
    # The shortfall, and one standard deviation of how far it may be missed. Zero unless `is_used`.
    expected_kw: int = 0
    spread_kw: Index = 0

    @property
    def is_used(self) -> bool:
        return self.state in ("fresh", "doubtful")


class Schedule(Record, frozen=True):
    """Energy for one block, from the first member of the path to the last."""

    path: tuple[Name, ...]
    power_kw: Index

    def ends(self, direction: Direction) -> tuple[str, str]:
        """Its supplier and its recipient. Downward, the supplier is the one that takes the energy."""
        source, sink = self.path[0], self.path[-1]
        return (source, sink) if direction == "up" else (sink, source)


class Dispatch(Record, frozen=True, omit_defaults=True):
    start: Time
    # The coordinator could not clear it in time for members to act, so nothing flowed.
    missed: bool
    flows: dict[Direction, Flows]
    outlooks: dict[Name, Outlook] = {}
    # The margin that levelling reached, in hundredths of a spread. Where ties are full, the least of any area.
    margin_percent: dict[Direction, int] = {}
    # Members that could have no non-firm energy, having offered their own too seldom.
    firm_only: tuple[Name, ...] = ()
    # Members left out, since their keys were revoked and they could not have read it.
    excluded: tuple[Name, ...] = ()
    # Where the rulebook has ties: one figure for each that is in use, by its sending and its receiving end.
    ties_kw: dict[Name, dict[Name, Index]] = {}
    # The same energy from each source to each sink, as a tag needs it.
    schedules: tuple[Schedule, ...] = ()

    def borders_kw(self, member: str) -> dict[str, int]:
        """What the member imports from each counterparty, in name order. An export is negative."""
        borders_kw: Counter[str] = Counter()
        for each in self.schedules:
            for sender, taker in pairwise(each.path):
                if member == taker:
                    borders_kw[sender] += each.power_kw
                elif member == sender:
                    borders_kw[taker] -= each.power_kw
        return dict(sorted(borders_kw.items()))

    def passed_on_kw(self, member: str) -> int:
        return sum(each.power_kw for each in self.schedules if member in each.path[1:-1])

    def moves(self, member: str) -> bool:
        """Whether the member has anything to do, if only to pass energy on."""
        return member in self.ties_kw or bool(self.interchange_kw(member))

    def interchange_kw(self, member: str) -> int:
        """What the member imports, less what it exports."""
        return sum(
            SIGNS[direction] * (flows.received_kw(member) - flows.supplied_kw(member))
            for direction, flows in self.flows.items()
        )


class Transaction(Record, frozen=True, omit_defaults=True):
    """One line of the accounts. Its postings sum to zero; a positive one is owed to its account."""

    item: Item
    start: Time
    direction: Direction | None
    # The entries that it rests on.
    entries: tuple[Index, ...]
    price_cents_per_mwh: int
    # Signed like the postings would be at a positive price.
    energy_wh: dict[Name, int]
    postings_cents: dict[Name, int]
    # It cancels an earlier transaction, all of whose signs it has reversed.
    reversal: bool = False


class Settlement(Record, frozen=True):
    day: Day
    transactions: tuple[Transaction, ...]


class Adjustment(Record, frozen=True):
    """Reverses each of a day's transactions that no longer holds, and books what holds now."""

    day: Day
    # The day's settlement, or its last adjustment.
    corrects: Index
    # The late price, revised reading, delivery report or decision; the latest, if there were several.
    cause: Index
    transactions: tuple[Transaction, ...]


class Statement(Record, frozen=True):
    member: Name
    first_day: Day
    last_day: Day
    status: Literal["provisional", "final"]
    # The entries whose transactions it sums.
    entries: tuple[Index, ...]
    items_cents: dict[Item, int]
    total_cents: int
    # The whole account as the statement is issued, with other periods and payments.
    balance_cents: int
