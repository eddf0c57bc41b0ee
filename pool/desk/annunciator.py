"""Alarms, kept as on a control room's panel.

1. A condition raises one alarm, which flashes and sounds until an operator acknowledges it.
2. An acknowledged trouble stays lit while it lasts. If it ends and comes again, that is a new alarm.
3. One that ends unacknowledged stays too, marked as over, so that nothing passes unseen.
4. An acknowledgement names its alarms, so it never covers one that came after the page was drawn.
5. The pool takes word of one dispatch for all before it, so it hears of none while an earlier one still sounds.
"""

import math
from collections.abc import Collection, Iterable
from datetime import datetime
from itertools import count, takewhile

from msgspec import Struct

from pool.desk.conditions import Condition

MAX_OVER = 20


class Alarm(Struct):
    number: int
    condition: Condition
    raised: datetime
    is_acknowledged: bool = False
    is_over: bool = False


class Annunciator:
    def __init__(self) -> None:
        self._alarms: dict[str, Alarm] = {}
        self._numbers = count(1)

    def review(self, conditions: Iterable[Condition], now: datetime) -> None:
        present = {each.name: each for each in conditions}
        for name, condition in present.items():
            if (alarm := self._alarms.get(name)) and not alarm.is_over:
                alarm.condition = condition
            else:
                self._alarms[name] = Alarm(next(self._numbers), condition, now)
        for name, alarm in self._alarms.items():
            alarm.is_over = name not in present
        over = sorted(
            each.number for each in self._alarms.values() if each.is_over and not each.is_acknowledged
        )
        kept = over[-MAX_OVER:]
        self._alarms = {
            name: each for name, each in self._alarms.items() if not each.is_over or each.number in kept
        }

    def acknowledge(self, numbers: Collection[int]) -> datetime | None:
        """Returns the block up to which every dispatch that still matters has been acknowledged."""
        for each in self._alarms.values():
            each.is_acknowledged |= each.number in numbers
        is_seen = {
            each.condition.block: each.is_acknowledged
            for each in self._alarms.values()
            if each.condition.block and (each.is_acknowledged or not each.is_over)
        }
        return max(takewhile(is_seen.get, sorted(is_seen)), default=None)

    def lit(self) -> list[Alarm]:
        """The most urgent first: of troubles the newest, and of dispatches the soonest."""
        return sorted(
            (
                each
                for each in self._alarms.values()
                if not each.is_acknowledged or (each.condition.level == "trouble" and not each.is_over)
            ),
            key=lambda each: (
                each.is_acknowledged,
                each.is_over,
                each.condition.level != "trouble",
                each.condition.block.timestamp() if each.condition.block else math.inf,
                -each.number,
            ),
        )
