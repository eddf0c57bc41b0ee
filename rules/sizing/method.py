"""The interface of a sizing method: a `Task` in, one `Estimate` for each of its levels out."""

from collections.abc import Callable
from datetime import date

from rules.record import Record
from rules.rulebook.model import Product
from rules.sizing.history import Floats, Memory
from rules.sizing.past import GENERATION, LOAD, Past, Window

# What a member can lack. The ledger records these words, so they never change.
HISTORY = "history"
METHOD = "method for this kind of reserve"
RESULT = "finite result"
KEY = "valid key"


class Level(Record, frozen=True):
    """A product, and how far it reaches in standard deviations, counted from zero (0 if it has no level)."""

    product: Product
    sigmas: float


class Prospect(Record, frozen=True):
    """The day ahead of a member, or of several summed, in MW by resource."""

    forecast_mw: Floats  # resource, hour; load is NaN where it was not forecast
    capacity_mw: Floats  # resource; zero for load
    largest_loss_mw: float = 0.0
    clear_sky_mw: Floats | None = None  # hour
    spread_mw: Floats | None = None  # resource, hour; what the member's quantiles imply

    def absent_generation(self) -> list[int]:
        """The resources with neither capacity nor forecast."""
        return [row for row in GENERATION if not (self.capacity_mw[row] or self.forecast_mw[row].any())]


class Task(Record, frozen=True):
    """One day's work for one method: every member with enough history, at every level."""

    day: date
    past: Past
    prospects: dict[str, Prospect]  # in name order, never empty
    levels: tuple[Level, ...]
    min_history_days: int
    # The method's own, to change as it likes. It may have been left by any day, even a later one.
    memory: Memory
    # The members whose load is not counted; see `optional_load`.
    without_load: tuple[str, ...] = ()

    def window(self, member: str, first: date, last: date = date.max) -> Window:
        """A member's series, where a resource that it does not have is zero, not missing."""
        window = self.past.window(member, first, last)
        uncounted = [LOAD] if member in self.without_load else []
        for row in self.prospects[member].absent_generation() + uncounted:
            window.forecast_mw[row] = window.actual_mw[row] = 0
        return window


class Estimate(Record, frozen=True):
    """Hourly requirements from zero up to one level. Each member is either sized or lacking."""

    standalone_mw: dict[str, Floats]
    # Of the sized members together. None where the method can show no saving: they then hold their sum.
    pooled_mw: Floats | None
    lacking: dict[str, str]
    # Each member's contribution to the pool's standard deviation (Euler), where the method knows it.
    risk_mw: dict[str, Floats] = {}


SizingMethod = Callable[[Task], list[Estimate]]
