"""Move non-firm energy until every member has the same margin over its expected error.

A member's cover is its own reserve plus what it receives, less what it supplies. With μ its expected error
and σ its spread, levelling finds the greatest margin z, up to 3, at which every cover can be μ + z·σ.
Those below that receive. Those above it supply, in proportion to what they have above it.

1. Nobody is brought above its stand-alone requirement, or μ + 2σ if that is more; nor above what it can lose.
2. A supplier keeps μ + σ/2. It lends a surplus too, but only the part beyond σ.
3. Firm energy received stands.
4. Nobody receives more non-firm energy than its limits would let it supply.
5. One interchange serves both directions. A member too narrow for both margins sits midway between them.
"""

from collections.abc import Mapping
from typing import NamedTuple

from rules.apportion import apportion
from rules.limits import UNLIMITED, Limits, within
from rules.record import SIGNS, Direction
from rules.stances import Stance, Stances

MOST_MARGIN_PERCENT = 300
# The smallest member would otherwise be the worst served. It costs the large ones almost nothing.
_SPREADS_PER_ADDED_SPREAD = 10


class Claim(NamedTuple):
    """What one member asks for in one direction, at any margin. Less than zero is an offer."""

    need_kw: int
    spread_kw: int
    # Stands for the spread below a margin of zero, so that at -3 nobody asks for more than is firm.
    rationing_kw: int
    least_kw: int
    most_kw: int


_Claims = dict[str, Claim]


def level(
    stances: Stances, limits: Mapping[str, Limits], firm_kw: dict[str, int]
) -> tuple[dict[str, int], dict[Direction, int]]:
    """Each member's net interchange, and the margin reached in each direction, in percent of a spread."""
    margins, interchange_kw, wanted = {}, dict(firm_kw), {}
    for direction, each in claims_of(stances, limits, firm_kw).items():
        sign = SIGNS[direction]
        margins[direction], wanted[direction] = greatest_margin(each)
        for name, kw in wanted[direction].items():
            interchange_kw[name] = sign * max(sign * interchange_kw[name], kw)
    if lacking_kw := sum(interchange_kw.values()):
        direction = "up" if lacking_kw > 0 else "down"
        above_kw = {
            name: SIGNS[direction] * interchange_kw[name] - kw for name, kw in wanted[direction].items()
        }
        for name, kw in apportion(lacking_kw, above_kw).items():
            interchange_kw[name] -= kw
    return interchange_kw, margins


def claims_of(
    stances: Stances, limits: Mapping[str, Limits], firm_kw: dict[str, int]
) -> dict[Direction, _Claims]:
    added_kw = added_spread_kw(stances)
    claims: dict[Direction, _Claims] = {}
    for name, sides in stances.items():
        ties = limits.get(name, UNLIMITED)
        for direction, stance in sides.items():
            claim = claim_of(stance, SIGNS[direction] * firm_kw[name], added_kw, *ties.facing(direction))
            claims.setdefault(direction, {})[name] = claim
    if len(claims) == len(SIGNS):
        _reconcile(claims["up"], claims["down"], firm_kw)
    return claims


def added_spread_kw(stances: Stances) -> int:
    """A tenth of the members' mean spread is added to each."""
    spreads_kw = [each.spread_kw for sides in stances.values() for each in sides.values() if each.spread_kw]
    return sum(spreads_kw) // (len(spreads_kw) * _SPREADS_PER_ADDED_SPREAD) if spreads_kw else 0


def claim_of(
    stance: Stance, firm_kw: int, added_kw: int, receiving_kw: int | None, supplying_kw: int | None
) -> Claim:
    reserve, error_kw = stance.reserve, stance.error_kw
    own_kw, alone_kw = reserve.own_kw, reserve.standalone_kw
    spread_kw = stance.spread_kw and stance.spread_kw + added_kw
    top_kw = min(max(alone_kw, error_kw + 2 * spread_kw), max(alone_kw, reserve.exposed_kw))
    least_kw = most_kw = firm_kw
    if stance.lends and error_kw <= own_kw:
        surplus_kw = max(0, -error_kw - spread_kw) if spread_kw else 0
        idle_kw = min(own_kw - min(top_kw, error_kw + spread_kw // 2), reserve.held_kw + surplus_kw)
        least_kw = min(firm_kw, -within(max(0, idle_kw), supplying_kw))
    if stance.borrows:
        most_kw = max(firm_kw, within(within(top_kw - own_kw, receiving_kw), supplying_kw))
    need_kw = error_kw - own_kw
    rationing_kw = max(spread_kw, -((firm_kw - need_kw) * 100 // MOST_MARGIN_PERCENT))
    return Claim(need_kw, spread_kw, rationing_kw, least_kw, max(least_kw, min(most_kw, top_kw - own_kw)))


def _reconcile(upward: _Claims, downward: _Claims, firm_kw: dict[str, int]) -> None:
    """Where a member's two margins would overlap, neither claim may pass the point midway between them."""
    most_up_kw, most_down_kw = (asked_at(each, MOST_MARGIN_PERCENT) for each in (upward, downward))
    for name, up in upward.items():
        if most_up_kw[name] + most_down_kw[name] > 0:
            down = downward[name]
            midway_kw = min(max((up.need_kw - down.need_kw) // 2, -most_down_kw[name]), most_up_kw[name])
            if up.need_kw > 0:
                midway_kw = max(midway_kw, firm_kw[name])
            elif down.need_kw > 0:
                midway_kw = min(midway_kw, firm_kw[name])
            upward[name], downward[name] = _up_to(up, midway_kw), _up_to(down, -midway_kw)


def _up_to(claim: Claim, most_kw: int) -> Claim:
    return Claim(*claim[:3], min(claim.least_kw, most_kw), min(claim.most_kw, most_kw))


def greatest_margin(claims: _Claims) -> tuple[int, dict[str, int]]:
    """The margin, and what each member asks for at it. Those never sum to more than zero."""
    beyond_kw = asked_at(claims, MOST_MARGIN_PERCENT)
    if sum(beyond_kw.values()) <= 0:
        return MOST_MARGIN_PERCENT, beyond_kw
    low, high = -MOST_MARGIN_PERCENT, MOST_MARGIN_PERCENT
    while high - low > 1:
        middle = (low + high) // 2
        if sum((asked_kw := asked_at(claims, middle)).values()) <= 0:
            low = middle
        else:
            high, beyond_kw = middle, asked_kw
    asked_kw = asked_at(claims, low)
    # What is too little for a whole step more is still handed out, to the last kW.
    steps_kw = {name: beyond_kw[name] - kw for name, kw in asked_kw.items()}
    rest_kw = apportion(-sum(asked_kw.values()), steps_kw)
    return low, {name: kw + rest_kw[name] for name, kw in asked_kw.items()}


def asked_at(claims: _Claims, margin_percent: int) -> dict[str, int]:
    asked_kw = {}
    for name, (need_kw, spread_kw, rationing_kw, least_kw, most_kw) in claims.items():
        kw = need_kw + margin_percent * (spread_kw if margin_percent > 0 else rationing_kw) // 100
        asked_kw[name] = least_kw if kw < least_kw else most_kw if kw > most_kw else kw
    return asked_kw
