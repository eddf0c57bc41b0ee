"""Allocate a whole day: every product in every hour, within each member's ties.

The daemon, the auditor and the study all come through here.
"""

from collections.abc import Mapping, Sequence
from decimal import Decimal

from rules.allocation import Position, Share, allocate, pooled_requirement
from rules.holding import Trades, allocate_with_trades
from rules.limits import UNLIMITED, Limits
from rules.messages.computed import ProductAllocation
from rules.messages.series import Order
from rules.record import Direction
from rules.rulebook.model import Product, Rulebook
from rules.sizing.requirements import Sized

# Faster products have the ties first.
_SPEED_ORDER = ("regulation", "contingency", "load-following")


def allocate_day(
    sized: Sequence[Sized],
    forecast_kw: Mapping[str, Sequence[int]],
    limits: Sequence[Mapping[str, Limits]],
    rulebook: Rulebook,
    orders: Sequence[tuple[str, Order]] = (),
) -> tuple[ProductAllocation, ...]:
    """One allocation for each of the rulebook's products. `limits` has, by hour, the members with any."""
    room = [dict(hour) for hour in limits]
    allocated = {}
    for position, product in sorted(
        enumerate(rulebook.products), key=lambda p: _SPEED_ORDER.index(p[1].kind)
    ):
        key = product.name, product.direction
        placed = {member: order for member, order in orders if (order.product, order.direction) == key}
        allocated[position] = _allocate_product(product, sized[position], forecast_kw, room, rulebook, placed)
    return tuple(allocated[position] for position in sorted(allocated))


def deployable(
    products: Sequence[ProductAllocation], rulebook: Rulebook, direction: Direction
) -> list[ProductAllocation]:
    """The products that requests draw on: shared load following."""
    return [
        allocated
        for allocated, product in zip(products, rulebook.products, strict=True)
        if product.shared and product.kind == "load-following" and product.direction == direction
    ]


def held_in_hour(products: Sequence[ProductAllocation], member: str, hour: int) -> int:
    return sum(product.held_kw(member, hour) for product in products)


def room_for_requests(
    products: Sequence[ProductAllocation], rulebook: Rulebook, hour: int, limits: Mapping[str, Limits]
) -> dict[str, Limits]:
    """What the ties can carry once the faster products have their part."""
    room = dict(limits)
    for allocated, product in zip(products, rulebook.products, strict=True):
        if product.kind != "load-following":
            for member, ties in room.items():
                used_kw = allocated.entitlement_kw[member][hour], allocated.obligation_kw[member][hour]
                room[member] = _after(ties, product.direction, *used_kw)
    return room


def _allocate_product(
    product: Product,
    sized: Sized,
    forecast_kw: Mapping[str, Sequence[int]],
    room: list[dict[str, Limits]],
    rulebook: Rulebook,
    orders: Mapping[str, Order],
) -> ProductAllocation:
    members = sorted(forecast_kw)
    pooled_kw, hours, trades = [], [], [Trades()] * len(room)
    kept_back_percent = (
        product.kind == "load-following" and rulebook.allocation.kept_back_percent
    ) or Decimal(0)
    # A member that could not be sized brings no saving. It holds its own figure, and neither draws nor owes.
    alone = [
        name for name in members if not product.shared or (rulebook.version > 1 and name in sized.lacking)
    ]
    orders = {name: order for name, order in orders.items() if name not in alone}
    for hour, ties in enumerate(room):
        positions = {
            member: Position(
                sized.standalone_kw[member][hour],
                forecast_kw[member][hour],
                *ties.get(member, UNLIMITED).facing(product.direction),
                risk_kw=sized.risk_kw[member][hour] if member in sized.risk_kw else None,
            )
            for member in members
        }
        shares = {member: Share(positions.pop(member).standalone_kw, 0, 0) for member in alone}
        alone_kw, shared_kw = sum(share.requirement_kw for share in shares.values()), 0
        if positions:
            shared_kw = pooled_requirement(sized.pooled_kw[hour] - alone_kw, positions, kept_back_percent)
            if orders:
                traded, trades[hour] = allocate_with_trades(
                    shared_kw, positions, rulebook.allocation, orders, hour
                )
                shares |= traded
            else:
                shares |= allocate(shared_kw, positions, rulebook.allocation)
        pooled_kw.append(alone_kw + shared_kw)
        for member, left in ties.items():
            share = shares[member]
            ties[member] = _after(left, product.direction, share.entitlement_kw, share.obligation_kw)
        hours.append(shares)
    traders = sorted({member for hour in trades for member in hour.traded_kw})
    return ProductAllocation(
        product=product.name,
        direction=product.direction,
        sized_kw=sized.pooled_kw,
        standalone_kw={member: sized.standalone_kw[member] for member in members},
        risk_kw=sized.risk_kw,
        lacking=dict(sorted(sized.lacking.items())),
        pooled_kw=tuple(pooled_kw),
        requirement_kw={member: tuple([hour[member].requirement_kw for hour in hours]) for member in members},
        entitlement_kw={member: tuple([hour[member].entitlement_kw for hour in hours]) for member in members},
        obligation_kw={member: tuple([hour[member].obligation_kw for hour in hours]) for member in members},
        traded_kw={member: tuple(hour.traded_kw.get(member, 0) for hour in trades) for member in traders},
        holding_cents_per_mwh=tuple(hour.price_cents_per_mwh for hour in trades if traders),
    )


def _after(limits: Limits, direction: Direction, entitlement_kw: int, obligation_kw: int) -> Limits:
    used_kw = (entitlement_kw, obligation_kw) if direction == "up" else (obligation_kw, entitlement_kw)
    import_kw, export_kw = (
        None if limit is None else max(0, limit - used)
        for limit, used in zip((limits.import_kw, limits.export_kw), used_kw, strict=True)
    )
    return Limits(import_kw, export_kw)
