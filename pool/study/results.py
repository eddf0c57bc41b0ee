"""What a study finds. Power is the mean over the scored blocks; None is a figure that has no meaning.

Live figures are those of deployment from telemetry. Under version 1 they are UNSET, and stay out of the files.
"""

from datetime import date

from msgspec import UNSET, UnsetType

from rules.record import Direction, Record
from rules.rulebook.model import Rulebook

# A gain of less than a kW is rounding.
LEAST_GAIN_MW = 0.001
# A member that is covered less often than alone by more than this is worse off.
COVERAGE_TOLERANCE = 0.001


def is_worse_off(coverage: float, coverage_alone: float) -> bool:
    return round(coverage_alone - coverage, 12) > COVERAGE_TOLERANCE


class Accuracy(Record, frozen=True):
    """How a load-following requirement compares with the errors that it was sized for."""

    coverage: float
    pinball_loss_mw: float | None
    largest_exceedance_mw: float


class Service(Record, frozen=True, kw_only=True):
    """What a member, or all of them together, held and went without in one direction."""

    standalone_mw: float
    held_mw: float
    standalone_share_of_capacity: float | None
    held_share_of_capacity: float | None
    standalone_share_of_load: float | None
    held_share_of_load: float | None
    coverage_alone: float
    coverage_pooled: float
    coverage_pooled_on_last_seen: float
    unserved_alone_mwh: float
    unserved_pooled_mwh: float
    unserved_pooled_on_last_seen_mwh: float
    # Of a member's stand-alone requirement, or of the pooled requirement against the summed errors.
    accuracy: Accuracy
    coverage_live: float | UnsetType = UNSET
    unserved_live_mwh: float | UnsetType = UNSET
    # Received: imports upward, exports downward. For the whole pool those are the same energy.
    moved_mwh: float | UnsetType = UNSET

    @property
    def coverage(self) -> float:
        """In the pool: live, or under version 1 with shortfalls foreseen."""
        return self.coverage_pooled if self.coverage_live is UNSET else self.coverage_live

    @property
    def unserved_mwh(self) -> float:
        """On the same basis as `coverage`."""
        return self.unserved_pooled_mwh if self.unserved_live_mwh is UNSET else self.unserved_live_mwh

    @property
    def is_worse_off(self) -> bool:
        if self.coverage_live is UNSET:
            return self.coverage_pooled < self.coverage_alone
        return is_worse_off(self.coverage_live, self.coverage_alone)

    @property
    def has_more_unserved(self) -> bool:
        return self.unserved_mwh > self.unserved_alone_mwh

    @property
    def saving(self) -> float | None:
        """The share of the stand-alone requirement that is no longer held."""
        return 1 - self.held_mw / self.standalone_mw if self.standalone_mw else None

    @property
    def saves(self) -> bool:
        return self.standalone_mw - self.held_mw > LEAST_GAIN_MW


class Outcome(Service, frozen=True, kw_only=True):
    """One direction for the whole pool: sums over the members, and the mean of their coverages."""

    members: dict[str, Service]
    # The least share at which nobody is worse off in any shared direction.
    least_kept_back_percent: int | UnsetType | None = UNSET


class Subgroup(Record, frozen=True):
    members: tuple[str, ...]
    held_in_pool_mw: float
    held_apart_mw: float

    @property
    def gain_mw(self) -> float:
        return self.held_in_pool_mw - self.held_apart_mw

    @property
    def would_gain(self) -> bool:
        return self.gain_mw > LEAST_GAIN_MW


class Leaving(Record, frozen=True):
    """Who would hold less upward reserve outside the pool."""

    exact: bool
    examined: int
    would_gain: int
    # Those with most to gain, or least to lose, first.
    subgroups: tuple[Subgroup, ...]


class Cost(Record, frozen=True):
    reserve: float
    energy: float
    scarcity: float
    total: float
    share_in_dearest_hours: float | None


class Value(Record, frozen=True):
    """The cost of upward reserve and of the shortfalls, over the scored blocks."""

    alone: Cost
    pooled: Cost
    pooled_on_last_seen: Cost
    saving: float
    saving_by_member: dict[str, float]
    live: Cost | UnsetType = UNSET
    saving_live: float | UnsetType = UNSET
    saving_live_by_member: dict[str, float] | UnsetType = UNSET


class NetCost(Record, frozen=True):
    """What one member pays over the scored blocks. Reserve and scarcity are upward, and need a tariff."""

    bought_mwh: float
    sold_mwh: float
    # Bought less sold, at the common price.
    energy: float
    reserve: float | None
    scarcity: float | None
    total: float


class Recommendation(Record, frozen=True):
    """The pool at the least kept-back share, by each direction that is shared."""

    kept_back_percent: int
    held_mw: dict[Direction, float]
    unserved_live_mwh: dict[Direction, float]
    saves_load_following: bool
    # Nobody is worse off, yet these have more unserved energy than alone.
    more_unserved: tuple[str, ...]


class Live(Record, frozen=True):
    """What else deployment from telemetry shows."""

    net_costs: dict[str, NetCost]
    recommended: Recommendation | None
    # By member: the share of blocks in which its telemetry let it take a full part in levelling.
    levelled: dict[str, float]
    # The members whose readings are longer than a block, with their step.
    coarse_step_minutes: dict[str, int]
    # The members whose shortfall includes their load, on some days at least.
    on_load: tuple[str, ...]


class TieUse(Record, frozen=True):
    """One way of one tie. With `pool` at either end, it is a member's export or import limit."""

    source: str
    sink: str
    limit_mw: float
    mean_flow_mw: float
    # The share of blocks in which it had no room left.
    full: float


class Difference(Record, frozen=True):
    """How much less the pool would hold, leave unserved and pay with more room. Negative is more."""

    held_mw: dict[Direction, float]
    # From telemetry, or under version 1 with shortfalls foreseen.
    unserved_mwh: dict[Direction, float]
    # Upward and over the period, where there is a tariff.
    cost: float | None


class Reinforcement(Record, frozen=True):
    between: tuple[str, str]
    # In each direction that has a limit.
    added_mw: int
    saves: Difference


class Ties(Record, frozen=True):
    uses: tuple[TieUse, ...]
    # What the ties and limits cost.
    unlimited_saves: Difference
    # Of the fullest, in that order.
    reinforcements: tuple[Reinforcement, ...]


class Findings(Outcome, frozen=True, kw_only=True):
    """One method or rulebook. The inherited figures are those of the upward direction."""

    down: Outcome
    leaving: Leaving
    value: Value | None
    # By member and by what it lacked: the days on which it held a percentage of its capacity.
    days_lacking: dict[str, dict[str, int]]
    rulebook: Rulebook
    live: Live | UnsetType = UNSET
    # Where there are ties or limits.
    ties: Ties | UnsetType = UNSET

    def facing(self, direction: Direction) -> Outcome:
        return self if direction == "up" else self.down


class Spell(Record, frozen=True):
    """How often an unbroken error falls in one class of duration and energy. None is no upper end."""

    direction: Direction
    up_to_hours: float | None
    up_to_mwh: float | None
    count: int
    per_year: float


class ErrorProfile(Record, frozen=True):
    mean_mw: float
    deviation_mw: float
    skew: float | None
    excess_kurtosis: float | None
    correlations: dict[str, float | None]
    spells: tuple[Spell, ...]


class Tariff(Record, frozen=True):
    reserve_per_mw_hour: float
    scarcity_per_mwh: float
    cap: float | None


class Study(Record, frozen=True):
    methods: dict[str, Findings]
    errors: dict[str, ErrorProfile]
    first_day: date
    last_day: date
    timezone: str
    scored_hours: float
    tariff: Tariff | None
    # What a reader must know about the data and what was done to it.
    notes: tuple[str, ...]
