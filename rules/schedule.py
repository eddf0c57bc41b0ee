"""Allocate a whole day: every product in every hour, within the ties and each member's limits.

The daemon, the auditor and the study all come through here.
"""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from msgspec import UNSET

from rules.allocation import Position, Share, allocate, pooled_requirement
from rules.errors import InvariantError
from rules.holding import Trades, allocate_with_trades
from rules.limits import Limits, Room
from rules.messages.computed import ProductAllocation
from rules.messages.series import Order
from rules.network.graph import Border, network_of, turned_round, with_limits
from rules.reach import Reach, Shares, reserved_kw
from rules.record import DIRECTIONS, Direction
from rules.rulebook.model import Product, Rulebook
from rules.sizing.requirements import Sized
from rules.sizing.subgroups import Correlations, Subgroups
from rules.units import kw_from_mw

# Faster products have the ties first.
_SPEED_ORDER = ("regulation", "contingency", "load-following")


def allocate_day(
    sized: Sequence[Sized],
    forecast_kw: Mapping[str, Sequence[int]],
    rooms: Sequence[Room],
    rulebook: Rulebook,
    orders: Sequence[tuple[str, Order]] = (),
    correlations: Correlations | None = None,
) -> tuple[ProductAllocation, ...]:
    """One allocation for each of the rulebook's products, from a room for each hour.

    Version 2 needs `correlations` if any room has a limit or a tie.
    """
    hours = [_Hour(hour, room, forecast_kw, rulebook, correlations) for hour, room in enumerate(rooms)]
    allocated = {}
    for position, product in sorted(
        enumerate(rulebook.products), key=lambda p: _SPEED_ORDER.index(p[1].kind)
    ):
        key = product.name, product.direction
        placed = {member: order for member, order in orders if (order.product, order.direction) == key}
        results = [each.allocate(product, sized[position], placed) for each in hours]
        allocated[position] = _gathered(product, sized[position], results)
    return tuple(allocated[position] for position in sorted(allocated))


def open_room(rulebook: Rulebook, members: Iterable[str], limits: Mapping[str, Limits]) -> Room:
    """The rulebook's ties among these members, before any is cut."""
    network = network_of(rulebook.ties, members) if rulebook.ties else None
    return Room(limits, network, kw_from_mw(rulebook.deployment.increment_mw or 0) or 1)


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
    products: Sequence[ProductAllocation], rulebook: Rulebook, hour: int, room: Room
) -> Room:
    """What is left once the faster products have their part, in whole steps."""
    for allocated, product in zip(products, rulebook.products, strict=True):
        if product.kind != "load-following":
            shares = {
                name: Share(0, allocated.entitlement_kw[name][hour], allocated.obligation_kw[name][hour])
                for name in (*room.limits, *room.left_by_cuts)
            }
            kept_kw = {
                (source, sink): kw[hour]
                for source, ties in (allocated.ties_kw or {}).items()
                for sink, kw in ties.items()
            }
            room = _left(room, product.direction, shares, kept_kw)
    return room.in_whole_steps()


class _Result(NamedTuple):
    """One product in one hour."""

    pooled_kw: int
    shares: dict[str, Share]
    trades: Trades
    reserved_kw: dict[Border, int]


class _Hour:
    """Each product takes its part of the room, and leaves the rest to the next.

    Under version 2 a member has one interchange, so load following in one direction takes nothing from the other.
    """

    def __init__(
        self,
        hour: int,
        room: Room,
        forecast_kw: Mapping[str, Sequence[int]],
        rulebook: Rulebook,
        correlations: Correlations | None,
    ) -> None:
        self._hour, self._rulebook, self._correlations = hour, rulebook, correlations
        self._rooms = dict.fromkeys(DIRECTIONS, room)
        self._forecast_kw = forecast_kw
        self._following: dict[Direction, list[tuple[Reach, Shares]]] = {"up": [], "down": []}

    def allocate(self, product: Product, sized: Sized, orders: Mapping[str, Order]) -> _Result:
        hour, rules, follows = self._hour, self._rulebook.allocation, product.kind == "load-following"
        room = self._rooms[product.direction].in_whole_steps()
        positions = self._positions(product, sized, room)
        shares = {
            name: Share(kw[hour], 0, 0) for name, kw in sized.standalone_kw.items() if name not in positions
        }
        alone_kw = sum(share.requirement_kw for share in shares.values())
        if not positions:
            return _Result(alone_kw, shares, Trades(), {})
        sized_kw, kept_back_percent = (
            sized.pooled_kw[hour] - alone_kw,
            (follows and rules.kept_back_percent) or 0,
        )
        shared_kw = pooled_requirement(sized_kw, positions, Decimal(kept_back_percent))
        network = room.network and (room.network if product.direction == "up" else turned_round(room.network))
        below, reach, trades, kept_kw = self._following[product.direction], None, Trades(), {}
        if self._rulebook.version > 1 and (network or room.limits):
            if self._correlations is None:
                raise InvariantError("limits and ties need the members' correlations")
            standalone_kw = {name: each.standalone_kw for name, each in positions.items()}
            subgroups = Subgroups(sized_kw, standalone_kw, self._correlations)
            reach = Reach(positions, network, subgroups, Decimal(kept_back_percent), tuple(below))
        if orders := {name: order for name, order in orders.items() if name in positions}:
            pooled, trades = allocate_with_trades(shared_kw, positions, rules, orders, hour, reach)
        else:
            pooled = (
                reach.shares(reach.required_kw(rules)) if reach else allocate(shared_kw, positions, rules)
            )
        if reach and follows:
            below.append((reach, pooled))
        elif network:
            kept_kw = {
                (sender, taker) if product.direction == "up" else (taker, sender): kw
                for (sender, taker), kw in reserved_kw(network, pooled).items()
            }
        shares |= pooled
        left = _left(self._rooms[product.direction], product.direction, shares, kept_kw)
        ways = (product.direction,) if follows and self._rulebook.version > 1 else DIRECTIONS
        self._rooms |= dict.fromkeys(ways, left)
        return _Result(alone_kw + shared_kw, shares, trades, kept_kw)

    def _positions(self, product: Product, sized: Sized, room: Room) -> dict[str, Position]:
        """A member that could not be sized brings no saving. It holds its own figure, and neither draws nor owes."""
        return {
            name: Position(
                sized.standalone_kw[name][self._hour],
                kw[self._hour],
                *room.own_limits(name).facing(product.direction),
                risk_kw=sized.risk_kw[name][self._hour] if name in sized.risk_kw else None,
            )
            for name, kw in sorted(self._forecast_kw.items())
            if product.shared and not (self._rulebook.version > 1 and name in sized.lacking)
        }


def _gathered(product: Product, sized: Sized, hours: Sequence[_Result]) -> ProductAllocation:
    members = sorted(sized.standalone_kw)
    traders = sorted({member for hour in hours for member in hour.trades.traded_kw})
    ties_kw: dict[str, dict[str, tuple[int, ...]]] = {}
    for border in sorted({border for hour in hours for border in hour.reserved_kw}):
        ties_kw.setdefault(border[0], {})[border[1]] = tuple(
            hour.reserved_kw.get(border, 0) for hour in hours
        )
    return ProductAllocation(
        product=product.name,
        direction=product.direction,
        sized_kw=sized.pooled_kw,
        standalone_kw={name: sized.standalone_kw[name] for name in members},
        risk_kw=sized.risk_kw,
        lacking=dict(sorted(sized.lacking.items())),
        pooled_kw=tuple(hour.pooled_kw for hour in hours),
        requirement_kw={
            name: tuple([hour.shares[name].requirement_kw for hour in hours]) for name in members
        },
        entitlement_kw={
            name: tuple([hour.shares[name].entitlement_kw for hour in hours]) for name in members
        },
        obligation_kw={name: tuple([hour.shares[name].obligation_kw for hour in hours]) for name in members},
        traded_kw={name: tuple(hour.trades.traded_kw.get(name, 0) for hour in hours) for name in traders},
        holding_cents_per_mwh=tuple(hour.trades.price_cents_per_mwh for hour in hours if traders),
        ties_kw=ties_kw or UNSET,
    )


def _left(room: Room, direction: Direction, shares: Shares, kept_kw: Mapping[Border, int]) -> Room:
    limits, left_by_cuts = (
        {
            name: _after(each, direction, shares[name].entitlement_kw, shares[name].obligation_kw)
            for name, each in table.items()
        }
        for table in (room.limits, room.left_by_cuts)
    )
    if (network := room.network) and kept_kw:
        network = with_limits(
            network,
            {(one, other): network.get(one, {}).get(other, 0) - kw for (one, other), kw in kept_kw.items()},
        )
    return Room(limits, network, room.increment_kw, left_by_cuts)


def _after(limits: Limits, direction: Direction, entitlement_kw: int, obligation_kw: int) -> Limits:
    used_kw = (entitlement_kw, obligation_kw) if direction == "up" else (obligation_kw, entitlement_kw)
    import_kw, export_kw = (
        None if limit is None else max(0, limit - used)
        for limit, used in zip((limits.import_kw, limits.export_kw), used_kw, strict=True)
    )
    return Limits(import_kw, export_kw)
