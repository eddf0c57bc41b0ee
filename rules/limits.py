"""The limits on what a member imports and exports, and the room that they and the ties leave."""

from collections.abc import Mapping

from rules.network.graph import Network
from rules.record import Direction, Record


class Limits(Record, frozen=True):
    """What a member can still import and export, net over all its borders. None is no limit."""

    import_kw: int | None = None
    export_kw: int | None = None

    def facing(self, direction: Direction) -> tuple[int | None, int | None]:
        """The limits on receiving and on supplying. Downward, energy flows the other way."""
        return (self.import_kw, self.export_kw) if direction == "up" else (self.export_kw, self.import_kw)

    def least_with(self, other: "Limits") -> "Limits":
        ways_kw = zip(self.facing("up"), other.facing("up"), strict=True)
        return Limits(*(min((kw for kw in each if kw is not None), default=None) for each in ways_kw))


UNLIMITED = Limits()


def within(power_kw: int, limit_kw: int | None) -> int:
    return power_kw if limit_kw is None else min(power_kw, limit_kw)


def whole_steps_kw(power_kw: int, increment_kw: int) -> int:
    """Rounded down."""
    return power_kw - power_kw % increment_kw


class Room(Record, frozen=True):
    """All that bounds the interchange of one block or hour."""

    # Of the members that have any.
    limits: Mapping[str, Limits] = {}
    # None where the rulebook lists no ties, and everyone reaches everyone.
    network: Network | None = None
    # Every member's interchange, and every flow, is a multiple of it.
    increment_kw: int = 1
    # Of the members that have cut a tie: all that their own cuts leave. Firm energy goes by the ties alone, or a cut
    # that holds nothing back would still shrink its author's share.
    left_by_cuts: Mapping[str, Limits] = {}

    def own_limits(self, name: str) -> Limits:
        """With what its own cuts leave, so that it cannot borrow more than it has left itself able to lend."""
        limits, left = self.limits.get(name, UNLIMITED), self.left_by_cuts.get(name)
        return limits.least_with(left) if left else limits

    def in_whole_steps(self) -> "Room":
        """Part of a step is of no use, and rounding could take a flow past it."""
        step_kw = self.increment_kw
        if not (self.limits or self.network):
            return self
        limits, left_by_cuts = (
            {
                name: Limits(*(kw and whole_steps_kw(kw, step_kw) for kw in each.facing("up")))
                for name, each in table.items()
            }
            for table in (self.limits, self.left_by_cuts)
        )
        network = self.network and {
            name: {other: whole_steps_kw(kw, step_kw) for other, kw in ties.items()}
            for name, ties in self.network.items()
        }
        return Room(limits, network, step_kw, left_by_cuts)
