"""The keys of a rulebook and their defaults.

The ledger records a rulebook with every default filled in, so changing a default here
changes new pools only. Quantities are in people's units and exact, as decimals.
"""

from datetime import time
from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta

from rules.calendar import Period
from rules.record import Direction, Name, Record, Text

RULES_VERSION = 1

Method = Literal["adaptive", "enernex", "wwsis", "nyiso", "ercot", "wecc", "static"]
NyisoWindow = Literal["blend", "7-day", "30-day", "90-day", "like-month", "annual"]
ContingencyRule = Literal["six-percent", "three-plus-three"]
AllocationRule = Literal["forecast-share", "shared-saving", "equal-saving", "risk-share"]
ProductKind = Literal["load-following", "regulation", "contingency"]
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


class DeploymentRules(Record, frozen=True):
    cutoff_minutes: Annotated[int, Meta(ge=1, le=240)] = 20
    non_firm: bool = True


class PriceRules(Record, frozen=True):
    per_mwh: Decimal = Decimal(50)


class SettlementRules(Record, frozen=True):
    period: Period = "week"
    metering_days: Days = 2
    dispute_days: Days = 10
    revision_days: Days = 45


DEFAULT_PRODUCTS = (
    Product("spinning", sigmas=Decimal(1), capacity_percent=Decimal(5)),
    Product("non-spinning", sigmas=Decimal(3), capacity_percent=Decimal(10)),
)


class Rulebook(Record, frozen=True):
    version: Annotated[int, Meta(ge=1, le=RULES_VERSION)] = RULES_VERSION
    name: Name = "Reserve pool"
    timezone: Name = "UTC"
    currency: Annotated[str, Meta(pattern=r"^[A-Z]{3}\Z")] = "USD"
    forecasts: ForecastRules = ForecastRules()
    products: Annotated[tuple[Product, ...], Meta(min_length=1, max_length=16)] = DEFAULT_PRODUCTS
    allocation: AllocationRules = AllocationRules()
    deployment: DeploymentRules = DeploymentRules()
    price: PriceRules = PriceRules()
    settlement: SettlementRules = SettlementRules()
