"""The value of sharing, by the two-settlement costing of Kahrl et al. (2024), equation 6.

A product costs its day-ahead quantity at the day-ahead price, plus the change in real time at the
real-time price. Reserve is bought a day ahead and has no real-time price. Energy against a shortfall
has no day-ahead quantity, so all of it is priced in real time; what is unserved, at the scarcity price.
Only the upward direction is costed: a surplus can be curtailed.
"""

from collections.abc import Sequence
from math import isnan

import numpy as np
from msgspec.structs import replace

from participants.readers.cells.steps import MINUTE
from participants.readers.errors import InputError
from participants.readers.prices import PriceSeries
from pool.study.backtest import Backtest, Side
from pool.study.period import Period
from pool.study.results import Cost, NetCost, Tariff, Value
from pool.study.scores import mwh
from rules.calendar import BLOCK, BLOCKS_PER_HOUR, day_start, utc_text
from rules.rulebook.model import Rulebook
from rules.settlement.price import common_price
from rules.sizing.history import Floats

DEAREST_HOURS = 100

# Every step of prices, and a block too, is a whole number of these.
_SLOT = 5 * MINUTE


def block_prices(prices: PriceSeries, period: Period, zone: str) -> Floats:
    """The mean price of each scored block; NaN where any of it is missing."""
    start, slots_per_price = day_start(period.days[0], zone), prices.step_minutes * MINUTE // _SLOT
    slots = np.full(len(period.scored) * (BLOCK // _SLOT), np.nan)
    for moment, price in prices.per_mwh.items():
        first, off_grid = divmod(moment - start, _SLOT)
        if off_grid:
            raise InputError(f"the price at {utc_text(moment)} starts off the 5-minute grid; check its time")
        slots[max(first, 0) : max(first + slots_per_price, 0)] = float(price)
    per_mwh = slots.reshape(len(period.scored), -1).mean(axis=1)[period.scored]
    if np.isnan(per_mwh).all():
        raise InputError(
            f"no price falls in the days studied, {period.days[0]} to {period.days[-1]}; give prices for them"
        )
    return np.asarray(per_mwh)


def value_of_sharing(
    names: Sequence[str], period: Period, side: Side, energy_per_mwh: Floats, tariff: Tariff
) -> Value:
    cap = np.inf if tariff.cap is None else tariff.cap
    hours = np.flatnonzero(period.scored) // BLOCKS_PER_HOUR

    def costs(reserve_mw: Floats, unserved_mw: Floats) -> Floats:
        """By part, member and block."""
        reserve = period.in_scored_blocks(reserve_mw) * min(tariff.reserve_per_mw_hour, cap)
        energy = (np.maximum(side.error_mw, 0) - unserved_mw) * np.minimum(energy_per_mwh, cap)
        return np.array([reserve, energy, unserved_mw * min(tariff.scarcity_per_mwh, cap)]) / BLOCKS_PER_HOUR

    def summed(parts: Floats) -> Cost:
        reserve, energy, scarcity = parts.sum(axis=(1, 2)).tolist()
        total = reserve + energy + scarcity
        dearest = float(np.sort(np.bincount(hours, parts.sum(axis=(0, 1))))[-DEAREST_HOURS:].sum())
        return Cost(reserve, energy, scarcity, total, dearest / total if total > 0 else None)

    alone = costs(side.every_product.standalone_mw, side.unserved_alone_mw)
    pooled = costs(side.every_product.held_mw, side.unserved_pooled_mw)
    savings = (alone - pooled).sum(axis=(0, 2)).tolist()
    value = Value(
        alone=summed(alone),
        pooled=summed(pooled),
        pooled_on_last_seen=summed(costs(side.every_product.held_mw, side.unserved_on_last_seen_mw)),
        saving=sum(savings),
        saving_by_member=dict(zip(names, savings, strict=True)),
    )
    if side.live is None:
        return value
    live = costs(side.every_product.held_mw, side.live.unserved_mw)
    saved = dict(zip(names, (alone - live).sum(axis=(0, 2)).tolist(), strict=True))
    return replace(value, live=summed(live), saving_live=sum(saved.values()), saving_live_by_member=saved)


def common_prices(period: Period, rulebook: Rulebook, index_per_mwh: Floats) -> Floats:
    """By scored block, without the scarcity step. Where the index has a price, it replaces the rulebook's source."""
    indexed = replace(rulebook, price=replace(rulebook.price, source="index"))
    midnight, cents = day_start(period.days[0], rulebook.timezone), []
    for block, per_mwh in zip(np.flatnonzero(period.scored).tolist(), index_per_mwh.tolist(), strict=True):
        rules, index_cents = (rulebook, None) if isnan(per_mwh) else (indexed, round(per_mwh * 100))
        cents.append(common_price(rules, rules.timezone, midnight + block * BLOCK, index_cents, scarce=False))
    return np.asarray(np.array(cents) / 100)


def net_costs(
    names: Sequence[str], period: Period, tested: Backtest, common_per_mwh: Floats, tariff: Tariff | None
) -> dict[str, NetCost]:
    """Of a backtest with live figures."""
    up, costs = tested.sides["up"], {}
    assert up.live and tested.deployment
    cap = np.inf if tariff is None or tariff.cap is None else tariff.cap
    held_mw = period.in_scored_blocks(up.every_product.held_mw)
    for row, name in enumerate(names):
        import_mw = tested.deployment.interchange_mw[row, period.scored]
        energy = float(import_mw @ np.minimum(common_per_mwh, cap)) / BLOCKS_PER_HOUR
        reserve = scarcity = None
        if tariff:
            reserve = mwh(held_mw[row]) * min(tariff.reserve_per_mw_hour, cap)
            scarcity = mwh(up.live.unserved_mw[row]) * min(tariff.scarcity_per_mwh, cap)
        bought_mwh, sold_mwh = mwh(np.maximum(import_mw, 0)), mwh(np.maximum(-import_mw, 0))
        total = energy + (reserve or 0) + (scarcity or 0)
        costs[name] = NetCost(bought_mwh, sold_mwh, energy, reserve, scarcity, total)
    return costs
