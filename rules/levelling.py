"""Move non-firm energy until every member has the same margin over its expected error.

A member's cover is its own reserve plus what it receives, less what it supplies. With μ its expected error
and σ its spread, levelling finds the greatest margin z, up to 3, at which every cover can be μ + z·σ.
Those below that receive. Those above it supply, in proportion to what they have above it.

1. Nobody is brought above its stand-alone requirement, or μ + 2σ if that is more; nor above what it can lose.
   That bound is taken up to a whole step.
2. A supplier keeps μ + σ/2. It lends a surplus too, but only the part beyond σ.
3. Firm energy received stands.
4. Nobody receives more non-firm energy than its limits would let it supply.
5. One interchange serves both directions. A member too narrow for both margins sits midway between them.
6. Where a cut is full, each side finds its own margin.
"""

from collections.abc import Mapping
from typing import NamedTuple

from rules.apportion import apportion
from rules.limits import Room, whole_steps_kw, within
from rules.network.flow import Area, within_ties
from rules.network.graph import islands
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


class LevelledArea(NamedTuple):
    area: Area
    # To the spread of each member.
    added_kw: int
    # In percent of a spread.
    margin_percent: dict[Direction, int]


class Levelled(NamedTuple):
    """Each member's net interchange, before it is rounded."""

    interchange_kw: dict[str, int]
    areas: list[LevelledArea]


def level(stances: Stances, room: Room, firm_kw: dict[str, int]) -> Levelled:
    claims: dict[Direction, _Claims] = {}
    added_kw: dict[str, int] = {}
    margins = {}
    for island in islands(room.network) if room.network else [list(stances)]:
        joined = {name: stances[name] for name in island}
        added_kw |= dict.fromkeys(island, added := added_spread_kw(joined))
        for direction, each in claims_of(joined, room, firm_kw, added).items():
            claims.setdefault(direction, {}).update(each)

    def share(area: Area) -> dict[str, int]:
        interchange_kw, margins[tuple(area.members)] = _level_area(claims, firm_kw, area)
        return interchange_kw

    interchange_kw, areas = within_ties(room.network, stances, share)
    return Levelled(
        interchange_kw,
        [
            LevelledArea(each, added_kw[each.members[0]], margins[tuple(each.members)])
            for each in areas
            if each.members
        ],
    )


def _level_area(
    claims: Mapping[Direction, _Claims], firm_kw: dict[str, int], area: Area
) -> tuple[dict[str, int], dict[Direction, int]]:
    margins, wanted, interchange_kw = {}, {}, {name: firm_kw[name] for name in area.members}
    for direction, each in claims.items():
        sign, local = SIGNS[direction], {name: each[name] for name in area.members}
        margins[direction], wanted[direction] = greatest_margin(local, sign * area.import_kw)
        for name, kw in wanted[direction].items():
            interchange_kw[name] = sign * max(sign * interchange_kw[name], kw)
    if lacking_kw := sum(interchange_kw.values()) - area.import_kw:
        direction = "up" if lacking_kw > 0 else "down"
        above_kw = {
            name: SIGNS[direction] * interchange_kw[name] - kw for name, kw in wanted[direction].items()
        }
        for name, kw in apportion(lacking_kw, above_kw).items():
            interchange_kw[name] -= kw
    return interchange_kw, margins


def claims_of(
    stances: Stances, room: Room, firm_kw: dict[str, int], added_kw: int
) -> dict[Direction, _Claims]:
    claims: dict[Direction, _Claims] = {}
    for name, sides in stances.items():
        limits = room.own_limits(name)
        for direction, stance in sides.items():
            claims.setdefault(direction, {})[name] = claim_of(
                stance,
                SIGNS[direction] * firm_kw[name],
                added_kw,
                room.increment_kw,
                *limits.facing(direction),
            )
    if len(claims) == len(SIGNS):
        _reconcile(claims["up"], claims["down"], firm_kw)
    return claims


def added_spread_kw(stances: Stances) -> int:
    """A tenth of the members' mean spread is added to each."""
    spreads_kw = [each.spread_kw for sides in stances.values() for each in sides.values() if each.spread_kw]
    return sum(spreads_kw) // (len(spreads_kw) * _SPREADS_PER_ADDED_SPREAD) if spreads_kw else 0


def claim_of(
    stance: Stance,
    firm_kw: int,
    added_kw: int,
    increment_kw: int,
    receiving_kw: int | None,
    supplying_kw: int | None,
) -> Claim:
    reserve, error_kw = stance.reserve, stance.error_kw
    own_kw, alone_kw = reserve.own_kw, reserve.standalone_kw
    spread_kw = stance.spread_kw and stance.spread_kw + added_kw
    top_kw = min(max(alone_kw, error_kw + 2 * spread_kw), max(alone_kw, reserve.exposed_kw))
    # Up to a whole step, or a member that lacks less than one would never be made whole.
    wanted_kw = -whole_steps_kw(own_kw - top_kw, increment_kw)
    least_kw = most_kw = firm_kw
    if stance.lends and error_kw <= own_kw:
        surplus_kw = max(0, -error_kw - spread_kw) if spread_kw else 0
        idle_kw = min(own_kw - min(top_kw, error_kw + spread_kw // 2), reserve.held_kw + surplus_kw)
        least_kw = min(firm_kw, -within(whole_steps_kw(max(0, idle_kw), increment_kw), supplying_kw))
    if stance.borrows:
        most_kw = max(firm_kw, within(within(wanted_kw, receiving_kw), supplying_kw))
    need_kw = error_kw - own_kw
    rationing_kw = max(spread_kw, -((firm_kw - need_kw) * 100 // MOST_MARGIN_PERCENT))
    return Claim(need_kw, spread_kw, rationing_kw, least_kw, max(least_kw, min(most_kw, wanted_kw)))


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


def greatest_margin(claims: _Claims, received_kw: int) -> tuple[int, dict[str, int]]:
    """The margin, and what each member asks for at it. Those never sum to more than the area receives."""
    beyond_kw = asked_at(claims, MOST_MARGIN_PERCENT)
    if sum(beyond_kw.values()) <= received_kw:
        return MOST_MARGIN_PERCENT, beyond_kw
    low, high = -MOST_MARGIN_PERCENT, MOST_MARGIN_PERCENT
    while high - low > 1:
        middle = (low + high) // 2
        if sum((asked_kw := asked_at(claims, middle)).values()) <= received_kw:
            low = middle
        else:
            high, beyond_kw = middle, asked_kw
    asked_kw = asked_at(claims, low)
    # What is too little for a whole step more is still handed out, to the last kW.
    steps_kw = {name: beyond_kw[name] - kw for name, kw in asked_kw.items()}
    rest_kw = apportion(received_kw - sum(asked_kw.values()), steps_kw)
    return low, {name: kw + rest_kw[name] for name, kw in asked_kw.items()}


def asked_at(claims: _Claims, margin_percent: int) -> dict[str, int]:
    asked_kw = {}
    for name, (need_kw, spread_kw, rationing_kw, least_kw, most_kw) in claims.items():
        kw = need_kw + margin_percent * (spread_kw if margin_percent > 0 else rationing_kw) // 100
        asked_kw[name] = least_kw if kw < least_kw else most_kw if kw > most_kw else kw
    return asked_kw
