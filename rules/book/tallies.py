"""Count what was held and how often it was enough, by the readings in hand when a day is settled."""

from collections.abc import Sequence
from datetime import date
from statistics import NormalDist

import numpy as np

from rules.book.state import Book, Tally
from rules.calendar import hours_in
from rules.messages.computed import ProductAllocation
from rules.names import POOL
from rules.record import DIRECTIONS, RESOURCES, Direction, Resource
from rules.rulebook.checks import level_sigmas
from rules.rulebook.model import Rulebook
from rules.sizing.history import Floats


def tally_day(book: Book, day: date) -> None:
    allocation, rulebook = book.allocation(day), book.rulebook_on(day)
    names = list(allocation.forecast_kw)
    shortfall_kw = np.array(list(allocation.forecast_kw.values())) - [
        1000 * metered_mw(book, name, day) for name in names
    ]
    for name, load_kw in allocation.load_kw.items():
        shortfall_kw[names.index(name)] += 1000 * metered_mw(book, name, day, ["load"]) - load_kw
    for direction in DIRECTIONS:
        if not (products := load_following(allocation.products, rulebook, direction)):
            continue
        error_kw = shortfall_kw if direction == "up" else -shortfall_kw
        standalone_kw = np.array([[each.standalone_kw[name] for name in names] for each in products]).sum(
            axis=0
        )
        held_kw = np.array([[each.requirement_kw[name] for name in names] for each in products]).sum(axis=0)
        tallies, promise = book.tallies.setdefault(direction, {}), _promised_coverage(rulebook, direction)
        for row, name in enumerate(names):
            _add(
                tallies.setdefault(name, Tally()),
                standalone_kw[row],
                held_kw[row],
                error_kw[row] - standalone_kw[row],
                promise,
            )
        pooled = [tallies.setdefault(POOL, Tally())]
        if direction == "up":
            pooled.append(book.upward_by_day.setdefault(day, Tally()))
        for tally in pooled:
            _add(
                tally,
                standalone_kw.sum(axis=0),
                held_kw.sum(axis=0),
                (error_kw - held_kw).sum(axis=0),
                promise,
            )


def load_following(
    products: tuple[ProductAllocation, ...], rulebook: Rulebook, direction: Direction
) -> list[ProductAllocation]:
    """Shared or not."""
    paired = zip(products, rulebook.products, strict=True)
    return [
        allocated
        for allocated, each in paired
        if each.kind == "load-following" and each.direction == direction
    ]


def metered_mw(book: Book, name: str, day: date, resources: Sequence[Resource] = ()) -> Floats:
    """The sum in each hour, by default of the member's solar and wind; NaN unless all were read."""
    kept = book.archive.days.get(name, {}).get(day)
    if kept is None:
        return np.full(hours_in(day, book.zone), np.nan)
    capacity_kw = book.members[name].terms_on(day).capacity_kw()
    rows = [RESOURCES.index(each) for each in resources or [each for each, kw in capacity_kw.items() if kw]]
    return np.asarray(kept.actual_mw[rows].sum(axis=(0, 2)) / kept.actual_mw.shape[2])


def _promised_coverage(rulebook: Rulebook, direction: Direction) -> float:
    levels = [
        level_sigmas(each)
        for each in rulebook.products
        if (each.kind, each.direction) == ("load-following", direction)
    ]
    return max((NormalDist().cdf(sigmas) for sigmas in levels if sigmas), default=0.0)


def _add(tally: Tally, standalone_kw: Floats, held_kw: Floats, excess_kw: Floats, promise: float) -> None:
    metered_hours = int(np.isfinite(excess_kw).sum())
    tally.hours += len(held_kw)
    tally.standalone_kwh += int(standalone_kw.sum())
    tally.held_kwh += int(held_kw.sum())
    tally.metered_hours += metered_hours
    # Half a kW absorbs the rounding of a mean.
    tally.covered_hours += int((excess_kw < 0.5).sum())
    tally.promised_microhours += metered_hours * round(promise * 1e6)
