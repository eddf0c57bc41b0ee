"""Size every product of a rulebook for one day. The daemon, the auditor and the study all enter here."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from datetime import date
from math import ceil

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from rules.calendar import hours_in
from rules.messages.series import Forecast
from rules.record import MAX_KW, RESOURCES, Direction, Record, Resource
from rules.rulebook.checks import level_sigmas
from rules.rulebook.model import Method, Product, Rulebook
from rules.sizing import adaptive, enernex, ercot, nyiso, optional_load, static, wecc, wwsis
from rules.sizing.history import Archive, Floats, Memory, as_mw, spread_of
from rules.sizing.method import HISTORY, RESULT, Estimate, Level, Prospect, SizingMethod, Task
from rules.sizing.past import GENERATION, YEAR_DAYS, Past

# A released version never changes its results: old ledgers must replay.
METHODS: dict[tuple[Method, int], SizingMethod] = {
    ("adaptive", 1): adaptive.size,
    ("enernex", 1): enernex.size,
    ("ercot", 1): ercot.size,
    ("nyiso", 1): nyiso.size,
    ("static", 1): static.size,
    ("wecc", 1): wecc.size,
    ("wwsis", 1): wwsis.size,
}
_NEED_NO_HISTORY = ("wecc",)
_COUNT_LOAD_ERROR = ("ercot", "nyiso", "wwsis")

_HourlyKw = NDArray[np.int64]


class DayAhead(Record, frozen=True):
    """A member's forecast for the day, and its solar and wind capacity."""

    forecast: Forecast
    capacity_kw: dict[Resource, int]
    largest_loss_kw: int = 0


class Sized(Record, frozen=True):
    """One product's requirements in each hour of the day."""

    standalone_kw: dict[str, tuple[int, ...]]
    # Not yet kept between the largest stand-alone requirement and their sum: allocation does that.
    pooled_kw: tuple[int, ...]
    # The members that hold a percentage of their capacity, each with the input that it lacks.
    lacking: dict[str, str]
    # Each member's contribution to the pool's standard deviation; only under the rule that uses it.
    risk_kw: dict[str, tuple[int, ...]] = {}


def size_day(
    archive: Archive,
    day: date,
    days_ahead: Mapping[str, DayAhead],
    rulebook: Rulebook,
    *,
    remember: bool = True,
    unsized: Mapping[str, str] = {},
) -> list[Sized]:
    """One result for each product, in the rulebook's order.

    With `remember=False` the archive stays as it was, so an advisory sizing changes no later one.
    `unsized` has members to leave out, with what each lacks.
    """
    hours = hours_in(day, archive.zone)
    prospects = {member: _prospect(days_ahead[member], hours) for member in sorted(days_ahead)}
    memory = archive.memory if remember else deepcopy(archive.memory)
    sizable = {member: each for member, each in prospects.items() if member not in unsized}
    estimates = _estimate(Past(archive, day), day, sizable, rulebook, memory)
    capacity_kw = {
        member: sum(days_ahead[member].capacity_kw.get(RESOURCES[row], 0) for row in GENERATION)
        for member in prospects
    }
    stacks: dict[Direction, _Stack] = {}
    results = []
    for product in rulebook.products:
        stack = _Stack(capacity_kw, hours)
        if product.kind == "load-following":
            stack = stacks.setdefault(product.direction, stack)
        estimate = estimates.get(product, Estimate({}, None, {}))
        sized = stack.add(product, replace(estimate, lacking={**estimate.lacking, **unsized}))
        if rulebook.allocation.rule == "risk-share" and product.shared:
            risk_kw = {
                name: tuple(_kw(mw).tolist()) for name, mw in estimate.risk_mw.items() if _is_finite(mw)
            }
            sized = replace(sized, risk_kw=risk_kw)
        results.append(sized)
    return results


def sized_on_load(
    archive: Archive,
    day: date,
    days_ahead: Mapping[str, DayAhead],
    rulebook: Rulebook,
    sized: Sequence[Sized],
) -> dict[str, tuple[int, ...]]:
    """The load forecast of each member whose shared load following was sized on its load's error too."""
    lacking = [
        each.lacking
        for each, product in zip(sized, rulebook.products, strict=True)
        if product.shared and product.kind == "load-following" and product.method in _COUNT_LOAD_ERROR
    ]
    past, least_days = Past(archive, day), rulebook.forecasts.min_history_days
    return {
        name: ahead.forecast.power_kw["load"]
        for name, ahead in sorted(days_ahead.items())
        if "load" in ahead.forecast.power_kw
        and any(name not in each for each in lacking)
        and optional_load.sends_load(past, name, "load-following", least_days)
    }


def _prospect(ahead: DayAhead, hours: int) -> Prospect:
    forecast_mw, capacity_mw = as_mw(ahead.forecast.power_kw, hours), np.zeros(len(RESOURCES))
    for row in GENERATION:
        capacity_mw[row] = ahead.capacity_kw.get(RESOURCES[row], 0) / 1000
        if RESOURCES[row] not in ahead.forecast.power_kw:
            forecast_mw[row] = 0
    forecast = ahead.forecast
    return Prospect(
        forecast_mw,
        capacity_mw,
        largest_loss_mw=ahead.largest_loss_kw / 1000,
        clear_sky_mw=None if forecast.clear_sky_kw is None else np.array(forecast.clear_sky_kw) / 1000,
        spread_mw=spread_of(forecast, hours) if forecast.quantiles_kw else None,
    )


def _estimate(
    past: Past, day: date, prospects: dict[str, Prospect], rulebook: Rulebook, memory: dict[str, Memory]
) -> dict[Product, Estimate]:
    """Run each method once, on the members that have enough history."""
    least_days = rulebook.forecasts.min_history_days
    first = past.first_of(max(YEAR_DAYS, least_days))
    ready = {name: each for name, each in prospects.items() if past.usable_days(name, first) >= least_days}
    by_method: dict[tuple[Method, int], list[Product]] = {}
    for product in rulebook.products:
        by_method.setdefault((product.method, product.method_version), []).append(product)
    estimates: dict[Product, Estimate] = {}
    for (name, version), products in by_method.items():
        if members := prospects if name in _NEED_NO_HISTORY else ready:
            levels = tuple(Level(product, level_sigmas(product) or 0.0) for product in products)
            task = Task(day, past, members, levels, least_days, memory.setdefault(f"{name}/{version}", {}))
            estimates.update(zip(products, METHODS[name, version](task), strict=True))
    return estimates


class _Stack:
    """What is held so far. Each product adds what its level needs beyond that."""

    def __init__(self, capacity_kw: dict[str, int], hours: int) -> None:
        self._capacity_kw = capacity_kw
        self._nothing_kw: _HourlyKw = np.zeros(hours, dtype=np.int64)
        self._held_kw = dict.fromkeys(capacity_kw, self._nothing_kw)
        self._pooled_kw = self._nothing_kw

    def add(self, product: Product, estimate: Estimate) -> Sized:
        needed_kw = {name: _kw(mw) for name, mw in estimate.standalone_mw.items() if _is_finite(mw)}
        lacking = {
            name: RESULT if name in estimate.standalone_mw else estimate.lacking.get(name, HISTORY)
            for name in self._capacity_kw
            if name not in needed_kw
        }
        added_kw = {
            name: self._by_capacity_kw(name, product) if name in lacking else _beyond(needed_kw[name], held)
            for name, held in self._held_kw.items()
        }
        if product.floor_mw or product.floor_capacity_percent:
            added_kw = {
                name: np.maximum(kw, _floor_kw(product, self._capacity_kw[name]))
                for name, kw in added_kw.items()
            }
        if estimate.pooled_mw is not None and _is_finite(estimate.pooled_mw):
            pool_needs_kw = _kw(estimate.pooled_mw)
        else:
            pool_needs_kw = sum(needed_kw.values(), self._nothing_kw)
        # Members that cannot be sized bring no saving: what they hold is added whole.
        others_hold_kw = self._pooled_kw - sum(self._held_kw[name] for name in lacking)
        pooled_kw = _beyond(pool_needs_kw, others_hold_kw) + sum(added_kw[name] for name in lacking)
        pooled_kw = np.maximum(pooled_kw, _floor_kw(product, sum(self._capacity_kw.values())))
        self._pooled_kw = self._pooled_kw + pooled_kw
        self._held_kw = {name: held + added_kw[name] for name, held in self._held_kw.items()}
        standalone_kw = {name: tuple(kw.tolist()) for name, kw in added_kw.items()}
        return Sized(standalone_kw, tuple(pooled_kw.tolist()), lacking)

    def _by_capacity_kw(self, member: str, product: Product) -> _HourlyKw:
        return self._nothing_kw + ceil(self._capacity_kw[member] * product.capacity_percent / 100)


def _floor_kw(product: Product, capacity_kw: int) -> int:
    return ceil(max(product.floor_mw * 1000, capacity_kw * product.floor_capacity_percent / 100))


def _is_finite(power_mw: Floats) -> bool:
    return bool(np.isfinite(power_mw).all())


def _kw(power_mw: Floats) -> _HourlyKw:
    return np.asarray(np.rint(np.minimum(np.maximum(power_mw * 1000, 0), MAX_KW)), dtype=np.int64)


def _beyond(needed_kw: _HourlyKw, held_kw: _HourlyKw) -> _HourlyKw:
    return np.asarray(np.maximum(needed_kw - held_kw, 0))
