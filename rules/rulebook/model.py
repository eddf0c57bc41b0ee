"""The keys of a rulebook and their defaults.

The ledger records a rulebook with every default filled in. A key that version 1 lacks is UNSET here, so
that it stays out of such a pool's entries; `versions.py` has its default. Quantities are in people's units and
exact, as decimals.
"""

from datetime import time
from decimal import Decimal
from typing import Annotated, Literal, get_args

from msgspec import UNSET, Meta, UnsetType

from rules.calendar import Period
from rules.record import Direction, Name, Record, Text

RULES_VERSION = 2
MAX_TIES = 1000

Method = Literal["adaptive", "enernex", "wwsis", "nyiso", "ercot", "wecc", "static"]
NyisoWindow = Literal["blend", "7-day", "30-day", "90-day", "like-month", "annual"]
ContingencyRule = Literal["six-percent", "three-plus-three"]
AllocationRule = Literal["forecast-share", "shared-saving", "equal-saving", "risk-share"]
ProductKind = Literal["load-following", "regulation", "contingency"]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
Month = Annotated[int, Meta(ge=1, le=12)]
Days = Annotated[int, Meta(ge=1, le=366)]


class Product(Record, frozen=True):
    """One kind of reserve in one direction.

    Load-following products of a direction stack in the order listed: each covers from the
    level of the one before it up to its own.
    """

    name: Name
    kind: ProductKind = "load-following"
    direction: Direction = "up"
    shared: bool = True
    method: Method = "adaptive"
    method_version: Annotated[int, Meta(ge=1, le=1)] = 1
    sigmas: Decimal | None = None
    coverage: Decimal | None = None
    # For enernex and wwsis: which errors load following is sized on.
    errors: Literal["day-ahead", "persistence"] = "day-ahead"
    # For nyiso: the history that it looks at, and its real-time products (day-ahead when left out).
    window: NyisoWindow = "blend"
    lead_minutes: Literal[30, 60] | None = None
    # For wecc: the contingency rule, and this product's part of it (half is spinning).
    contingency_rule: ContingencyRule = "six-percent"
    part_percent: Decimal = Decimal(100)
    # The least that any member's stand-alone requirement, and the pool's, may be: the larger of the two.
    floor_mw: Decimal = Decimal(0)
    floor_capacity_percent: Decimal = Decimal(0)
    # What a member holds of this product while the method cannot size it.
    capacity_percent: Decimal = Decimal(5)
    # Who deploys a shared product that this software only sizes and allocates.
    arrangement: Text | None = None


class ForecastRules(Record, frozen=True):
    gate: time = time(12)
    horizon_days: Annotated[int, Meta(ge=1, le=7)] = 7
    min_history_days: Annotated[int, Meta(ge=7, le=366)] = 28


class AllocationRules(Record, frozen=True):
    rule: AllocationRule = "forecast-share"
    least_local_percent: Decimal = Decimal(0)
    held: Literal["locally", "anywhere"] = "locally"
    # Of the saving in load following, since the unforeseeable parts of members' errors do not cancel.
    kept_back_percent: Decimal | UnsetType = UNSET


class DeploymentRules(Record, frozen=True):
    cutoff_minutes: Annotated[int, Meta(ge=1, le=240)] = 20
    non_firm: bool = True
    # A block is missed unless it can be dispatched this long before it starts.
    least_notice_minutes: Annotated[int, Meta(ge=0, le=239)] | UnsetType = UNSET
    # At a cut-off, the newest telemetry must have ended less than this long before.
    fresh_minutes: Annotated[int, Meta(ge=5, le=60)] | UnsetType = UNSET
    # Interchange is scheduled in whole steps of this size.
    increment_mw: Decimal | UnsetType = UNSET
    # From one block's schedule to the next, half before the block starts and half after.
    ramp_minutes: Annotated[int, Meta(ge=0, le=15)] | UnsetType = UNSET


class Tie(Record, frozen=True):
    """A contract path between two members. `mw` is from the first to the second, and back unless that is stated."""

    between: tuple[Name, Name]
    mw: Decimal
    reverse_mw: Decimal | None = None


class PricePeriod(Record, frozen=True):
    """Hours on the pool's wall clock. An end at or before the start is on the next day."""

    start: time
    end: time
    per_mwh: Decimal
    # Of the block's own operating day.
    days: Annotated[tuple[Weekday, ...], Meta(min_length=1, max_length=7)] = WEEKDAYS
    months: Annotated[tuple[Month, ...], Meta(min_length=1, max_length=12)] = tuple(range(1, 13))


class PriceRules(Record, frozen=True):
    source: Literal["fixed", "time-of-use", "index"] = "fixed"
    # The fixed price; under time-of-use, the price outside every period.
    per_mwh: Decimal = Decimal(50)
    # The first that holds a block sets its price.
    periods: Annotated[tuple[PricePeriod, ...], Meta(max_length=48)] = ()
    # For a block without a posted index.
    fallback_per_mwh: Decimal = Decimal(50)
    adder_per_mwh: Decimal = Decimal(0)
    # Added when upward needs call on this much of all the shared reserve that is held.
    scarcity_per_mwh: Decimal = Decimal(0)
    scarcity_percent: Decimal = Decimal(90)
    floor_per_mwh: Decimal | None = None
    cap_per_mwh: Decimal | None = None


class ChargeRules(Record, frozen=True):
    # Of the price's magnitude, on top of what the energy costs.
    multiple: Decimal = Decimal(2)
    minimum_per_mwh: Decimal = Decimal(100)
    # Free in each hour.
    tolerance_mwh: Decimal = Decimal(1)
    # A member is credited with this much more shortfall than its meter shows.
    tolerance_percent: Decimal = Decimal(10)


class Charges(Record, frozen=True):
    leaning: ChargeRules = ChargeRules()
    non_delivery: ChargeRules = ChargeRules()


class GovernanceRules(Record, frozen=True):
    # Of the members, rounded up: to carry a motion, and to make a checkpoint final.
    quorum_percent: Annotated[int, Meta(ge=51, le=100)] = 60


class FeeRules(Record, frozen=True):
    """What each member pays the administrator."""

    per_day: Decimal = Decimal(0)
    # On the energy that meets its need, requested or expected.
    per_mwh: Decimal = Decimal(0)


class SettlementRules(Record, frozen=True):
    period: Period = "week"
    metering_days: Days = 2
    dispute_days: Days = 10
    revision_days: Days = 45
    # For the other side to dispute a delivery report before it moves money.
    answer_days: Days | UnsetType = UNSET
    # The coarsest step at which telemetry is held against the meter.
    meter_minutes: Literal[5, 15, 30, 60] | UnsetType = UNSET


DEFAULT_PRODUCTS = (
    Product("spinning", sigmas=Decimal(1), capacity_percent=Decimal(5)),
    Product("non-spinning", sigmas=Decimal(3), capacity_percent=Decimal(10)),
)


class Rulebook(Record, frozen=True):
    version: Annotated[int, Meta(ge=1, le=RULES_VERSION)] = 1
    name: Name = "Reserve pool"
    timezone: Name = "UTC"
    currency: Annotated[str, Meta(pattern=r"^[A-Z]{3}\Z")] = "USD"
    forecasts: ForecastRules = ForecastRules()
    products: Annotated[tuple[Product, ...], Meta(min_length=1, max_length=16)] = DEFAULT_PRODUCTS
    allocation: AllocationRules = AllocationRules()
    deployment: DeploymentRules = DeploymentRules()
    price: PriceRules = PriceRules()
    settlement: SettlementRules = SettlementRules()
    charges: Charges = Charges()
    fee: FeeRules = FeeRules()
    governance: GovernanceRules = GovernanceRules()
    # Without any, everyone reaches everyone.
    ties: Annotated[tuple[Tie, ...], Meta(max_length=MAX_TIES)] | UnsetType = UNSET
