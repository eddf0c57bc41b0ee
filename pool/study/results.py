"""What a study finds. Power is the mean over the scored blocks; None is a figure that has no meaning."""

from datetime import date

from rules.record import Direction, Record
from rules.rulebook.model import Rulebook

# Stands beside the members' names for all of them together.
# A gain of less than a kW is rounding.
LEAST_GAIN_MW = 0.001


class Accuracy(Record, frozen=True):
    """How a load-following requirement compares with the errors that it was sized for."""

    coverage: float
    pinball_loss_mw: float | None
    largest_exceedance_mw: float


class Service(Record, frozen=True):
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

    @property
    def saving(self) -> float | None:
        """The share of the stand-alone requirement that is no longer held."""
        return 1 - self.held_mw / self.standalone_mw if self.standalone_mw else None

    @property
    def saves(self) -> bool:
        return self.standalone_mw - self.held_mw > LEAST_GAIN_MW


class Outcome(Service, frozen=True):
    """One direction for the whole pool: sums over the members, and the mean of their coverages."""

    members: dict[str, Service]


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


class Findings(Outcome, frozen=True):
    """One method or rulebook. The inherited figures are those of the upward direction."""

    down: Outcome
    leaving: Leaving
    value: Value | None
    # By member and by what it lacked: the days on which it held a percentage of its capacity.
    days_lacking: dict[str, dict[str, int]]
    rulebook: Rulebook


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
