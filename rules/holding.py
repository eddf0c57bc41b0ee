"""Reserve held anywhere: one hour's offers and bids for one product clear at one price."""

from collections.abc import Mapping

from rules.allocation import Positions, Share, least_held_kw, shares_of, split_requirement
from rules.apportion import apportion
from rules.errors import InvariantError
from rules.messages.series import Order
from rules.record import Record
from rules.rulebook.model import AllocationRules

# By price: how much each member would trade.
_Curve = dict[int, dict[str, int]]


class Trades(Record, frozen=True):
    price_cents_per_mwh: int = 0
    # Positive for a seller, who holds that much more.
    traded_kw: dict[str, int] = {}


def allocate_with_trades(
    sized_kw: int, positions: Positions, rules: AllocationRules, orders: Mapping[str, Order], hour: int
) -> tuple[dict[str, Share], Trades]:
    """Entitlements and obligations follow what is held. Requirements stay as they were before trading."""
    required_kw = split_requirement(sized_kw, positions, rules)
    untraded = shares_of(required_kw, positions)
    curves: dict[str, _Curve] = {"offer": {}, "bid": {}}
    for name, order in orders.items():
        position, power_kw = positions[name], order.power_kw[hour]
        if order.side == "bid":
            power_kw = min(power_kw, required_kw[name] - least_held_kw(position, rules))
        elif position.export_limit_kw is not None:
            # Reserve held for others is worth nothing behind a full tie.
            power_kw = min(power_kw, position.export_limit_kw - untraded[name].obligation_kw)
        if power_kw > 0:
            curves[order.side].setdefault(order.price_cents_per_mwh, {})[name] = power_kw
    trades = _match(curves["offer"], curves["bid"])
    traded_kw = trades.traded_kw
    if not traded_kw:
        return untraded, trades
    shares = shares_of({name: kw + traded_kw.get(name, 0) for name, kw in required_kw.items()}, positions)
    return {
        name: Share(share.requirement_kw - traded_kw.get(name, 0), share.entitlement_kw, share.obligation_kw)
        for name, share in shares.items()
    }, trades


def _match(offers: _Curve, bids: _Curve) -> Trades:
    """As much as can trade at one price, which lies midway between the last offer and bid taken."""
    volume_kw = max(
        (
            min(
                sum(sum(level.values()) for asked, level in offers.items() if asked <= price),
                sum(sum(level.values()) for bid, level in bids.items() if bid >= price),
            )
            for price in offers
        ),
        default=0,
    )
    if not volume_kw:
        return Trades()
    sold_kw, last_offer = _fill(volume_kw, sorted(offers.items()))
    bought_kw, last_bid = _fill(volume_kw, sorted(bids.items(), reverse=True))
    traded_kw = sold_kw | {name: -kw for name, kw in bought_kw.items()}
    return Trades((last_offer + last_bid) // 2, {name: kw for name, kw in sorted(traded_kw.items()) if kw})


def _fill(volume_kw: int, levels: list[tuple[int, dict[str, int]]]) -> tuple[dict[str, int], int]:
    """Take the best levels whole and the last in proportion. Returns the last one's price too."""
    taken_kw: dict[str, int] = {}
    for price, level in levels:
        part_kw = min(volume_kw, sum(level.values()))
        taken_kw |= apportion(part_kw, level)
        volume_kw -= part_kw
        if not volume_kw:
            return taken_kw, price
    raise InvariantError("more was matched than was ordered")
