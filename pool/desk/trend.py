"""The last hours as shapes. Positions are in percent of a panel, so that the page can give it any size."""

import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

from participants.agent.block_plans import BlockPlan
from rules.calendar import BLOCK, MINUTE, SLOT_MINUTES
from rules.record import DIRECTIONS, SIGNS, Direction
from rules.zones import Zone, tzinfo_of

_SLOT = SLOT_MINUTES * MINUTE
_LEAST_SPAN_KW = 10_000


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float


class Scale:
    """From zero and these values outward to round figures."""

    def __init__(self, values_kw: Iterable[int], most_steps: int) -> None:
        values_kw = [0, *values_kw]
        low_kw, high_kw = min(values_kw), max(*values_kw, min(values_kw) + _LEAST_SPAN_KW)
        rough_kw = (high_kw - low_kw) / most_steps
        power: int = 10 ** math.floor(math.log10(rough_kw))
        step_kw = next(each * power for each in (1, 2, 5, 10) if each * power >= rough_kw)
        self._low_kw, self._high_kw = low_kw // step_kw * step_kw, -(-high_kw // step_kw) * step_kw
        self.ticks = {kw: self.y(kw) for kw in range(self._low_kw, self._high_kw + 1, step_kw)}

    def y(self, power_kw: int) -> float:
        return round(100.0 * (self._high_kw - power_kw) / (self._high_kw - self._low_kw), 2)


class Trend:
    def __init__(
        self, plans: Sequence[BlockPlan], shortfall_kw: Mapping[datetime, int], zone: Zone, now: datetime
    ) -> None:
        self._start, self._end = plans[0].start, plans[-1].start + BLOCK
        self.now = min(100.0, self._x(now.replace(second=0)))
        self.hours = {
            each.start: self._x(each.start)
            for each in plans[1:]
            if not each.start.astimezone(tzinfo_of(zone)).minute
        }
        held = [each for each in plans if each.reserves]
        outlooks = [(each, each.outlook) for each in plans if each.outlook]
        ranges_kw = [(each, o.expected_kw - o.spread_kw, o.expected_kw + o.spread_kw) for each, o in outlooks]
        cover_kw = [(each, _cover_kw(each, "down"), _cover_kw(each, "up")) for each in held]
        reached_kw = [kw for _, low_kw, high_kw in (*ranges_kw, *cover_kw) for kw in (low_kw, high_kw)]
        own_kw = [_own_kw(each, way) for each in held for way in DIRECTIONS]
        self.scale = scale = Scale([*shortfall_kw.values(), *reached_kw, *own_kw], 6)
        self.cover = [self._box(scale, *each) for each in cover_kw if each[0].is_known]
        self.spreads = [self._box(scale, *each) for each in ranges_kw]
        self.own = "".join(
            self._steps({each.start: _own_kw(each, way) for each in held if way in each.reserves})
            for way in DIRECTIONS
        )
        self.outlook = "".join(self._steps({each.start: o.expected_kw}) for each, o in outlooks)
        self.shortfall = self._line(shortfall_kw)
        margins_kw = [(each, kw) for each in plans if each.is_known and (kw := each.margin_kw) is not None]
        self.margin_scale = Scale((kw for _, kw in margins_kw), 3)
        self.margins = [(self._box(self.margin_scale, each, 0, kw), each.is_short) for each, kw in margins_kw]

    def _x(self, time: datetime) -> float:
        return round(100 * (time - self._start) / (self._end - self._start), 2)

    def _box(self, scale: Scale, plan: BlockPlan, one_kw: int, other_kw: int) -> Box:
        left, (top, bottom) = self._x(plan.start), sorted(map(scale.y, (one_kw, other_kw)))
        return Box(left, top, round(self._x(plan.start + BLOCK) - left, 2), round(bottom - top, 2))

    def _steps(self, by_block_kw: Mapping[datetime, int]) -> str:
        return "".join(
            f"{_pen(start - BLOCK in by_block_kw)}{self._x(start)} {self.scale.y(kw)}H{self._x(start + BLOCK)}"
            for start, kw in by_block_kw.items()
        )

    def _line(self, by_slot_kw: Mapping[datetime, int]) -> str:
        """A reading stands at its middle, and a gap stays a gap."""
        return "".join(
            f"{_pen(start - _SLOT in by_slot_kw)}{self._x(start + _SLOT / 2)} {self.scale.y(kw)}h0"
            for start, kw in by_slot_kw.items()
        )


def _own_kw(plan: BlockPlan, way: Direction) -> int:
    return SIGNS[way] * plan.reserves[way].own_kw if way in plan.reserves else 0


def _cover_kw(plan: BlockPlan, way: Direction) -> int:
    return plan.interchange_kw + _own_kw(plan, way) if way in plan.reserves else 0


def _pen(is_down: bool) -> str:
    return "L" if is_down else "M"
