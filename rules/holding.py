"""Reserve held anywhere: one hour's offers and bids for one product clear at one price."""

from collections.abc import Mapping
from functools import partial
from itertools import chain

from msgspec.structs import replace

from rules.allocation import Positions, Share, least_held_kw, shares_of, split_requirement
from rules.apportion import apportion
from rules.errors import InvariantError
from rules.messages.series import Order
from rules.reach import Reach
from rules.record import Record
from rules.rulebook.model import AllocationRules

# By price: how much each member would trade.
_Curve = dict[int, dict[str, int]]
# Cutting one bid can let another through that overloads a tie too. After so many tries, nothing trades in that hour.
_MOST_MATCHINGS = 8


class Trades(Record, frozen=True):
    price_cents_per_mwh: int = 0
    # Positive for a seller, who holds that much more.
    traded_kw: dict[str, int] = {}


def allocate_with_trades(
    sized_kw: int,
    positions: Positions,
    rules: AllocationRules,
    orders: Mapping[str, Order],
    hour: int,
    reach: Reach | None = None,
) -> tuple[dict[str, Share], Trades]:
    """Entitlements and obligations follow what is held. Requirements stay as they were before trading."""
    required_kw = reach.required_kw(rules) if reach else split_requirement(sized_kw, positions, rules)
    shares_at = reach.shares if reach else partial(shares_of, positions=positions)
    untraded = shares_at(required_kw)
    ordered_kw = {}
    for name, order in orders.items():
        position, power_kw = positions[name], order.power_kw[hour]
        if order.side == "bid":
            power_kw = min(power_kw, required_kw[name] - least_held_kw(position, rules))
        elif position.export_limit_kw is not None:
            # Reserve held for others is worth nothing behind a full tie.
            power_kw = min(power_kw, position.export_limit_kw - untraded[name].obligation_kw)
        ordered_kw[name] = power_kw
    for _ in range(_MOST_MATCHINGS):
        trades = _match(*(_curve(side, orders, ordered_kw) for side in ("offer", "bid")))
        traded_kw = trades.traded_kw
        if not traded_kw:
            break
        held_kw = {name: kw + traded_kw.get(name, 0) for name, kw in required_kw.items()}
        shares = shares_at(held_kw)
        if not (reach and (cut_kw := _cut_bids_kw(reach, traded_kw, held_kw, shares))):
            return {
                name: replace(share, requirement_kw=share.requirement_kw - traded_kw.get(name, 0))
                for name, share in shares.items()
            }, trades
        ordered_kw |= cut_kw
    return untraded, Trades()


def _curve(side: str, orders: Mapping[str, Order], ordered_kw: Mapping[str, int]) -> _Curve:
    curve: _Curve = {}
    for name, order in orders.items():
        if order.side == side and ordered_kw[name] > 0:
            curve.setdefault(order.price_cents_per_mwh, {})[name] = ordered_kw[name]
    return curve


def _cut_bids_kw(
    reach: Reach, traded_kw: Mapping[str, int], held_kw: Mapping[str, int], shares: Mapping[str, Share]
) -> dict[str, int]:
    """The bids that bought more than the ties could bring in, each cut down to what they could."""
    undeliverable = (([name], share.requirement_kw - held_kw[name]) for name, share in shares.items())
    cut_kw: dict[str, int] = {}
    for group, short_kw in chain(undeliverable, reach.shortfalls_kw(held_kw)):
        bought_kw = {name: -kw for name in group if (kw := traded_kw.get(name, 0)) < 0}
        if short_kw and bought_kw and not bought_kw.keys() & cut_kw.keys():
            cut_kw |= apportion(max(0, sum(bought_kw.values()) - short_kw), bought_kw)
    return cut_kw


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
