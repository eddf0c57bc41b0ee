"""How a member fared in each step of the clearing, in words: need, firm energy, levelling, rounding."""

from collections.abc import Iterator, Mapping

from participants.auditor.reasons.aims import Aim, Bound
from participants.auditor.reasons.part import Border, Part, Side
from participants.auditor.reasons.phrases import firm_receipt, firm_supply, power
from rules.levelling import MOST_MARGIN_PERCENT
from rules.messages.computed import Dispatch
from rules.network.flow import Area
from rules.record import OPPOSITE, Direction

_BOUNDS: dict[Bound, str] = {
    "both-directions": "One interchange has to leave it a margin in both directions",
    "not-borrowing": "It may have no non-firm energy",
    "receiving-limit": "Nobody receives more non-firm energy than its limits would let it import or export",
    "exposure": "Nobody is covered for more than it can lose, or than it would hold alone if that is more",
    "stand-alone": (
        "Nobody is brought above what it would hold alone, rounded up to a step, unless it is expected to need more"
    ),
    "spreads": "Beyond what it would hold alone, a member's margin is capped",
    "firm-stands": "Firm energy received stands, and a member in need supplies nothing",
    "not-lending": "It offers no non-firm energy",
    "supplying-limit": "Its limits leave room to supply no more",
    "own-use": "A supplier keeps back what it may well use itself",
    "all-lent": "It lends no more than the shared reserve that it holds, and a surplus that is sure enough",
}


def clearing(part: Part, dispatch: Dispatch, interchange_kw: int) -> Iterator[str]:
    told = _directions_told(part.sides, dispatch)
    if part.area:
        yield _area(part.area)
    for direction in told:
        side = part.sides[direction]
        if side.need_kw or not dispatch.missed:
            yield _reserve(direction, side, is_known=part.is_known)
        if not dispatch.missed:
            yield _firm(direction, side, part)
        if side.aim and part.is_levelled:
            yield _aim(direction, side, side.aim)
            yield _levelled(side, side.aim)
    if power(abs(part.exact_kw)) != power(abs(interchange_kw)):
        yield f"Schedules are in whole steps, so its {_net(part.exact_kw)} becomes {power(abs(interchange_kw))}."
    for side in part.sides.values():
        if side.need_kw > max(0, side.received_kw):
            yield f"That leaves {power(side.need_kw - side.received_kw)} of its need unserved."
    for direction, flows in dispatch.flows.items():
        if direction not in told and flows.suppliers() and part.sides[direction].received_kw:
            yield (
                f"The dispatch lists all of a block's energy under one direction, here {direction}ward. "
                f"To receive {OPPOSITE[direction]}ward is to supply {direction}ward, and the other way round."
            )
    if part.borders and dispatch.ties_kw:
        yield f"By border: {', '.join(map(_border, part.borders))}."


def _area(area: Area) -> str:
    how = f"are full, with a net {_net(area.import_kw)}" if area.import_kw else "can carry no more"
    others = "it is levelled by itself" if len(area.members) == 1 else "they are levelled among themselves"
    return f"The ties around {', '.join(area.members)} {how}, so {others}."


def _net(import_kw: int) -> str:
    return f"{'import' if import_kw > 0 else 'export'} of {power(abs(import_kw))}"


def _border(border: Border) -> str:
    full = " (the tie is full)" * (abs(border.import_kw) == border.limit_kw)
    return f"{power(abs(border.import_kw))} {'from' if border.import_kw > 0 else 'to'} {border.counterparty}{full}"


def _directions_told(sides: Mapping[Direction, Side], dispatch: Dispatch) -> list[Direction]:
    """Those that bore on the member, its need first. If none did, the one that the block went in."""
    bearing = [
        direction
        for direction, side in sides.items()
        if side.need_kw or side.firm_supplied_kw or side.raised_kw or side.lent_kw
    ]
    return sorted(bearing, key=lambda each: not sides[each].need_kw) or [*dispatch.flows, *sides][:1]


def _reserve(direction: Direction, side: Side, *, is_known: bool) -> str:
    reserve = side.stance.reserve
    unshared = f", {power(reserve.unshared_kw)} of it not shared" * bool(reserve.unshared_kw)
    holds = f"Its own {direction}ward reserve is {power(reserve.own_kw)}{unshared}"
    if not is_known:
        return f"{holds}. The pool cannot know whether it needs more."
    needs = f"so it needs {power(side.need_kw)}" if side.need_kw else "and it has no need beyond that"
    return f"{holds}, {needs}."


def _firm(direction: Direction, side: Side, part: Part) -> str:
    reserve = side.stance.reserve
    if side.need_kw:
        return firm_receipt(
            direction,
            side.need_kw,
            side.firm_received_kw,
            reserve.entitlement_kw,
            side.receiving_limit_kw,
            part.increment_kw,
            has_ties=part.has_ties,
        )
    if side.firm_supplied_kw:
        return firm_supply(direction, side.firm_supplied_kw, reserve.obligation_kw, side.supplying_limit_kw)
    return f"None of its {direction}ward obligation of {power(reserve.obligation_kw)} is called on."


def _aim(direction: Direction, side: Side, aim: Aim) -> str:
    margin, error = f"{aim.margin_percent / 100:.2f}".replace("-", "−"), power(side.stance.error_kw)
    reached = f"Levelling reached a margin of {margin} spreads {direction}ward"
    if aim.margin_percent < 0:
        reached += ", as the pool is short"
    elif aim.margin_percent == MOST_MARGIN_PERCENT:
        reached += ", the most there is"
    if aim.cover_kw == side.stance.error_kw and not aim.spread_kw:
        working = "what it stated, which has no spread"
    elif aim.margin_percent < 0:
        working = f"its {error} less its share of what is lacking"
    else:
        working = (
            f"{error} + {margin} × {power(aim.spread_kw)} (its spread, plus a tenth of the members' mean)"
        )
    bounded = f" {_BOUNDS[aim.bound]}, so the aim is {power(aim.bounded_kw)}." if aim.bound else ""
    return f"{reached}. That aims at a cover of {power(aim.cover_kw)}: {working}.{bounded}"


def _levelled(side: Side, aim: Aim) -> str:
    own_kw = side.stance.reserve.own_kw
    had = f"Its cover {'after firm energy ' * bool(side.firm_kw)}is {power(own_kw + side.firm_kw)}"
    if side.raised_kw:
        relief = ", which first relieves its firm supply" * (side.firm_kw < 0)
        return f"{had}, so it gets {power(side.raised_kw)} of non-firm energy{relief}."
    if side.lent_kw:
        return (
            f"{had}. Members above their aim supply the others in proportion to what they have above it: "
            f"its part is {power(side.lent_kw)}, non-firm."
        )
    above = own_kw + side.firm_kw > aim.bounded_kw
    return f"{had}, {'and nobody draws on what is above its aim' if above else 'so levelling moves nothing'}."
