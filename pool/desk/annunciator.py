"""Alarms, kept as on a control room's panel.

1. A condition raises one alarm, which flashes and sounds until an operator acknowledges it.
2. An acknowledged trouble stays lit while it lasts. If it ends and comes again, that is a new alarm.
3. One that ends unacknowledged stays too, marked as over, so that nothing passes unseen.
4. An acknowledgement names its alarms, so it never covers one that came after the page was drawn.
"""

from collections.abc import Collection, Iterable
from datetime import datetime
from itertools import count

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

    def acknowledge(self, numbers: Collection[int]) -> list[Condition]:
        named = [each for each in self._alarms.values() if each.number in numbers]
        for each in named:
            each.is_acknowledged = True
        return [each.condition for each in named]

    def lit(self) -> list[Alarm]:
        """The most urgent first."""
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
                -each.number,
            ),
        )
