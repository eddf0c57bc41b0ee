"""Messages that carry a member's forecasts, meter readings and telemetry."""

from datetime import datetime, timedelta
from typing import Annotated, Literal

from msgspec import Meta

from rules.record import MAX_PRICE_CENTS, RESOURCES, Day, Direction, Index, Kw, Name, Record, Resource, Time

StepMinutes = Literal[5, 10, 15, 20, 30, 60]
MAX_HISTORY_PART_DAYS = 31
# How far before its first day a member's history may reach.
HISTORY_DAYS = 400
# No outlook looks further back.
TELEMETRY_HOURS = 3

Hourly = Annotated[tuple[Kw, ...], Meta(max_length=25)]
HourlyWithGaps = Annotated[tuple[Kw | None, ...], Meta(max_length=25)]
Readings = Annotated[tuple[Kw | None, ...], Meta(max_length=25 * 12)]
LatestReadings = Annotated[tuple[Kw | None, ...], Meta(max_length=TELEMETRY_HOURS * 12)]
Generation = Literal["solar", "wind"]
# By percent: the power that output stays below with that chance.
Quantiles = Annotated[dict[Annotated[int, Meta(ge=1, le=99)], Hourly], Meta(min_length=2, max_length=9)]


class Order(Record, frozen=True):
    """An offer to hold more of a product for others, or a bid to have some held by them."""

    side: Literal["offer", "bid"]
    product: Name
    direction: Direction
    power_kw: Hourly
    # For holding one MW for an hour.
    price_cents_per_mwh: Annotated[int, Meta(ge=0, le=MAX_PRICE_CENTS)]


class Forecast(Record, frozen=True, omit_defaults=True):
    """Mean power in each hour of one operating day."""

    day: Day
    power_kw: dict[Resource, Hourly]
    clear_sky_kw: Hourly | None = None
    quantiles_kw: dict[Resource, Quantiles] = {}
    orders: Annotated[tuple[Order, ...], Meta(max_length=16)] = ()

    def total_kw(self, hours: int) -> tuple[int, ...]:
        """Solar plus wind."""
        solar, wind = (self.power_kw.get(resource, (0,) * hours) for resource in RESOURCES[:2])
        return tuple(map(sum, zip(solar, wind, strict=True)))


class Actuals(Record, frozen=True, omit_defaults=True):
    """Metered mean power over one whole operating day. A null leaves an earlier reading as it was."""

    day: Day
    step_minutes: StepMinutes
    power_kw: dict[Resource, Readings]
    clear_sky_kw: Readings | None = None
    # Output held back on purpose, which is no shortfall. A null is none. It is never sent empty, as
    # even an empty one would be a field that version 1 lacks.
    held_back_kw: Annotated[dict[Generation, Readings], Meta(min_length=1)] = {}


class Telemetry(Record, frozen=True, omit_defaults=True):
    """A member's latest readings, as mean power. With none, it only acknowledges.

    It is also the member's standing request: borrow what I am likely to need, and lend what I am not.
    """

    start: Time
    step_minutes: StepMinutes
    power_kw: dict[Resource, LatestReadings]
    held_back_kw: dict[Generation, LatestReadings] = {}
    # The entry of the last dispatch that the member has taken in.
    acknowledged: Index = 0

    @property
    def end(self) -> datetime:
        count = max(map(len, self.power_kw.values()), default=0)
        return self.start + count * timedelta(minutes=self.step_minutes)


class PastForecast(Record, frozen=True, omit_defaults=True):
    """A forecast from before the member joined, which may have gaps."""

    day: Day
    power_kw: dict[Resource, HourlyWithGaps]
    quantiles_kw: dict[Resource, Quantiles] = {}


class History(Record, frozen=True):
    """One part of a member's record from before its first day. Parts may come in any order."""

    forecasts: Annotated[tuple[PastForecast, ...], Meta(max_length=MAX_HISTORY_PART_DAYS)]
    actuals: Annotated[tuple[Actuals, ...], Meta(max_length=MAX_HISTORY_PART_DAYS)]
