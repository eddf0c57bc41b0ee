"""Where each member stands when a block clears: its reserve, the error that it expects, and what it offers."""

from collections.abc import Mapping, Sequence

from rules.messages.computed import Outlook, ProductAllocation
from rules.record import DIRECTIONS, SIGNS, Direction, Record
from rules.rulebook.model import Rulebook
from rules.telemetry.course import Bounds


class Reserve(Record, frozen=True):
    """One member's load following in one hour and direction."""

    # These three are of the shared products.
    held_kw: int
    entitlement_kw: int
    obligation_kw: int
    # It meets the member's own error first, and is never lent.
    unshared_kw: int
    # Shared or not, what it would hold alone.
    standalone_kw: int
    # The greatest error that it can have: upward its forecast, downward its capacity less that.
    exposed_kw: int

    @property
    def own_kw(self) -> int:
        return self.held_kw + self.unshared_kw


class Stance(Record, frozen=True):
    """One member in one block and direction. One of which nothing is known owes its firm obligation."""

    reserve: Reserve
    # The error in this direction, as expected or as stated by hand, and the spread of that expectation.
    error_kw: int = 0
    spread_kw: int = 0
    # Whether it supplies non-firm energy, and whether it may receive any.
    lends: bool = False
    borrows: bool = False

    @property
    def need_kw(self) -> int:
        """What its own reserve leaves uncovered."""
        return max(0, self.error_kw - self.reserve.own_kw)


class Notices(Record, frozen=True):
    """What a member sent by hand for one block."""

    requested_kw: dict[Direction, int] = {}
    own_use_kw: dict[Direction, int] = {}
    declining: frozenset[Direction] = frozenset()

    def replace_outlook(self, outlook: Outlook | None) -> bool:
        """An own use of zero leaves an outlook in force. Without one, it says that all reserve is idle."""
        return bool(self.requested_kw or any(self.own_use_kw.values())) or (
            bool(self.own_use_kw) and not (outlook and outlook.is_used)
        )

    def credited(
        self, reserves: Mapping[Direction, Reserve], errors_kw: Mapping[Direction, int]
    ) -> "Notices":
        """Cut down to these errors. A request that leaves no need becomes a notice of own use."""
        requested_kw, own_use_kw = {}, {}
        for direction, reserve in reserves.items():
            error_kw = min(_stated_kw(reserve, self, direction), errors_kw[direction])
            own_use_kw[direction] = max(0, error_kw - reserve.unshared_kw)
            if error_kw > reserve.own_kw:
                requested_kw[direction] = error_kw - reserve.own_kw
        return Notices(requested_kw, own_use_kw, self.declining)


NO_NOTICES = Notices()
# By each direction that is shared.
Reserves = dict[Direction, Reserve]
Stances = Mapping[str, Mapping[Direction, Stance]]


def reserves_in_hour(
    products: Sequence[ProductAllocation], rulebook: Rulebook, member: str, hour: int, bounds: Bounds
) -> Reserves:
    reserves = {}
    for direction in DIRECTIONS:
        held_kw = entitlement_kw = obligation_kw = unshared_kw = alone_kw = 0
        is_shared = False
        for allocated, product in zip(products, rulebook.products, strict=True):
            if product.kind != "load-following" or product.direction != direction:
                continue
            alone_kw += allocated.standalone_kw[member][hour]
            if product.shared:
                is_shared = True
                held_kw += allocated.held_kw(member, hour)
                entitlement_kw += allocated.entitlement_kw[member][hour]
                obligation_kw += allocated.obligation_kw[member][hour]
            else:
                unshared_kw += allocated.held_kw(member, hour)
        if is_shared:
            exposed_kw = bounds.shortfall_kw if direction == "up" else bounds.surplus_kw
            reserves[direction] = Reserve(
                held_kw, entitlement_kw, obligation_kw, unshared_kw, alone_kw, exposed_kw
            )
    return reserves


def standalone_kw(reserves: Reserves) -> int:
    """The yardstick of a member's errors: the larger of what it would hold alone in each direction."""
    return max((each.standalone_kw for each in reserves.values()), default=0)


def stances_of(
    reserves: Reserves, outlook: Outlook | None, notices: Notices = NO_NOTICES, *, firm_only: bool = False
) -> dict[Direction, Stance]:
    """One member's. What it sent by hand replaces its outlook, with a spread of zero."""
    if notices.replace_outlook(outlook):
        stated_kw = {direction: _stated_kw(each, notices, direction) for direction, each in reserves.items()}
        return {
            direction: Stance(
                reserve,
                stated_kw[direction] or -max(stated_kw.values()),
                lends=not notices.requested_kw and direction not in notices.declining,
                borrows=not firm_only,
            )
            for direction, reserve in reserves.items()
        }
    if outlook is None or not outlook.is_used:
        return {direction: Stance(reserve) for direction, reserve in reserves.items()}
    fresh = outlook.state == "fresh"
    return {
        direction: Stance(
            reserve,
            SIGNS[direction] * outlook.expected_kw,
            outlook.spread_kw * fresh,
            lends=fresh and direction not in notices.declining,
            borrows=fresh and not firm_only,
        )
        for direction, reserve in reserves.items()
    }


def _stated_kw(reserve: Reserve, notices: Notices, direction: Direction) -> int:
    """A request declares that all of the member's own reserve is in use."""
    if notices.requested_kw:
        return reserve.own_kw + notices.requested_kw[direction] if direction in notices.requested_kw else 0
    own_use_kw = min(reserve.held_kw, notices.own_use_kw.get(direction, 0))
    return reserve.unshared_kw + own_use_kw if own_use_kw else 0
