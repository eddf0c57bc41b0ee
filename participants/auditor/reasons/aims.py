"""The cover that levelling aimed at for each member, and the bound that kept it from that.

No bound is worked out here. Each is found by asking `rules.levelling` again with that bound lifted.
"""

from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from rules.levelling import Claim, LevelledArea, asked_at, claim_of, claims_of, greatest_margin
from rules.limits import Room
from rules.record import SIGNS, Direction
from rules.stances import Stance, Stances

Bound = Literal[
    # On what a member is brought up to.
    "both-directions",
    "not-borrowing",
    "receiving-limit",
    "exposure",
    "stand-alone",
    "spreads",
    # On what it is brought down to.
    "firm-stands",
    "not-lending",
    "supplying-limit",
    "own-use",
    "all-lent",
]
_BOUNDLESS_KW = 2**62


class Aim(Struct, frozen=True):
    """One member's levelling in one direction. A cover is its own reserve plus what it receives."""

    margin_percent: int
    # With what levelling adds to every member's.
    spread_kw: int
    # At that margin, and then within the member's bounds.
    cover_kw: int
    bounded_kw: int
    bound: Bound | None


def aims_of(
    everyone: Stances, room: Room, firm_kw: dict[str, int], levelled: LevelledArea
) -> dict[str, dict[Direction, Aim]]:
    """Of the members in one area."""
    stances = {name: everyone[name] for name in levelled.area.members}
    aims: dict[str, dict[Direction, Aim]] = {name: {} for name in stances}
    for direction, claims in claims_of(stances, room, firm_kw, levelled.added_kw).items():
        margin_percent, granted_kw = greatest_margin(claims, SIGNS[direction] * levelled.area.import_kw)
        free = {
            name: each._replace(least_kw=-_BOUNDLESS_KW, most_kw=_BOUNDLESS_KW)
            for name, each in claims.items()
        }
        for name, asked_kw in asked_at(free, margin_percent).items():
            claim, stance = claims[name], stances[name][direction]
            given = _Given(
                stance,
                SIGNS[direction] * firm_kw[name],
                levelled.added_kw,
                room.increment_kw,
                room.own_limits(name).facing(direction),
            )
            bound = None
            if asked_kw > claim.most_kw:
                bound = _upper_bound(claim, given)
            elif asked_kw < claim.least_kw == granted_kw[name]:
                bound = _lower_bound(claim, given)
            own_kw = stance.reserve.own_kw
            # What is too little for a whole step of margin is handed out as well.
            cover_kw = own_kw + (asked_kw if bound else granted_kw[name])
            aims[name][direction] = Aim(
                margin_percent, claim.spread_kw, cover_kw, own_kw + granted_kw[name], bound
            )
    return aims


class _Given(Struct, frozen=True):
    """What one claim is made from."""

    stance: Stance
    firm_kw: int
    added_kw: int
    increment_kw: int
    limits_kw: tuple[int | None, int | None]

    def claim(self, *, limited: bool = True, **changes: object) -> Claim:
        limits_kw = self.limits_kw if limited else (None, None)
        return claim_of(
            replace(self.stance, **changes), self.firm_kw, self.added_kw, self.increment_kw, *limits_kw
        )


def _upper_bound(claim: Claim, given: _Given) -> Bound:
    reserve = given.stance.reserve
    lifted: dict[Bound, Claim] = {
        "both-directions": given.claim(),
        "not-borrowing": given.claim(borrows=True),
        "receiving-limit": given.claim(borrows=True, limited=False),
        "exposure": given.claim(
            reserve=replace(reserve, exposed_kw=_BOUNDLESS_KW), borrows=True, limited=False
        ),
    }
    beyond_kw = reserve.own_kw + claim.most_kw - reserve.standalone_kw
    ceiling: Bound = "stand-alone" if 0 <= beyond_kw < given.increment_kw else "spreads"
    return next((bound for bound, each in lifted.items() if each.most_kw > claim.most_kw), ceiling)


def _lower_bound(claim: Claim, given: _Given) -> Bound:
    stance = given.stance
    if claim.least_kw > 0 or stance.need_kw:
        return "firm-stands"
    if not stance.lends:
        return "not-lending"
    if given.claim(limited=False).least_kw < claim.least_kw:
        return "supplying-limit"
    return "all-lent" if given.increment_kw - claim.least_kw > stance.reserve.held_kw else "own-use"
