"""What the members hold through the period, and what that leaves uncovered."""

from collections.abc import Callable
from itertools import compress

import numpy as np

from pool.study.walk import Allocations
from rules.record import DIRECTIONS, Direction, Record
from rules.rulebook.model import Product, Rulebook
from rules.sizing.history import Floats


class Reserve(Record, frozen=True):
    """Some products, summed."""

    standalone_mw: Floats  # member, hour
    held_mw: Floats  # member, hour
    # By hour: the method's own figure for what is shared, before allocation bounds it, plus the rest.
    sized_mw: Floats


def reserve_of(days: Allocations, rulebook: Rulebook, wanted: Callable[[Product], bool]) -> Reserve:
    names = list(days[0][0].standalone_kw)
    hours = sum(len(products[0].sized_kw) for products in days)
    standalone_kw, held_kw = np.zeros((2, len(names), hours))
    sized_kw = np.zeros(hours)
    for position, product in compress(enumerate(rulebook.products), map(wanted, rulebook.products)):
        daily = [products[position] for products in days]
        standalone_kw += np.hstack([[day.standalone_kw[name] for name in names] for day in daily])
        held_kw += np.hstack([[day.requirement_kw[name] for name in names] for day in daily])
        sized_kw += np.hstack([day.sized_kw if product.shared else day.pooled_kw for day in daily])
    return Reserve(standalone_kw / 1000, held_kw / 1000, sized_kw / 1000)


def follows(product: Product, direction: Direction) -> bool:
    return product.direction == direction and product.kind == "load-following"


def shared_directions(rulebook: Rulebook) -> list[Direction]:
    """Those in which the pool deploys reserve."""
    return [
        direction
        for direction in DIRECTIONS
        if any(each.shared and follows(each, direction) for each in rulebook.products)
    ]


def beyond(error_mw: Floats, cover_mw: Floats) -> Floats:
    """To the kW, so that the last bit of a float never counts as a miss."""
    return np.asarray(np.maximum(np.round(error_mw - cover_mw, 3), 0))
