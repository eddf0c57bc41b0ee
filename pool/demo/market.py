"""Made-up costs of holding reserve, and the offers and bids that follow from them."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from rules.calendar import hours_in
from rules.messages.series import Order
from rules.rulebook.model import Rulebook

LEAST_COST_CENTS_PER_MWH, MOST_COST_CENTS_PER_MWH = 200, 1500
# Of a member's solar and wind capacity, for each product.
ORDER_PERCENT = 2


def orders_for(
    day: date, capacity_kw: Mapping[str, int], rulebook: Rulebook, seed: int
) -> dict[str, tuple[Order, ...]]:
    """For each shared product, the cheaper half of the members offer at their cost and the others bid at theirs."""
    orders: dict[str, tuple[Order, ...]] = dict.fromkeys(capacity_kw, ())
    if rulebook.allocation.held != "anywhere":
        return orders
    random, hours = np.random.default_rng([seed, day.toordinal()]), hours_in(day, rulebook.timezone)
    for product in (each for each in rulebook.products if each.shared):
        costs = random.integers(LEAST_COST_CENTS_PER_MWH, MOST_COST_CENTS_PER_MWH, len(orders)).tolist()
        for rank, (cost_cents, name) in enumerate(sorted(zip(costs, sorted(orders), strict=True))):
            power_kw = (capacity_kw[name] * ORDER_PERCENT // 100,) * hours
            is_cheap = rank < len(orders) // 2
            orders[name] += (
                Order("offer" if is_cheap else "bid", product.name, product.direction, power_kw, cost_cents),
            )
    return orders
