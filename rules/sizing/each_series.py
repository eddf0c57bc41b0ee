"""Make a sizing method from a model that is fitted to each member's series and to their sum."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from hashlib import sha256

import msgspec
import numpy as np

from rules.calendar import DAY
from rules.errors import RulesError
from rules.record import Record
from rules.rulebook.model import ProductKind
from rules.sizing.history import Floats, Memory, Model
from rules.sizing.method import METHOD, Estimate, Level, Prospect, SizingMethod, Task
from rules.sizing.past import YEAR_DAYS, Window, summed

# Readings this recent arrive in the ordinary course of things, and wait for the next refit.
_SETTLING_DAYS = 7


class LackingError(RulesError):
    """A series lacks an input. The text is the input's short, stable name."""


class SeriesMethod(Record, frozen=True):
    """How to size one kind of reserve from one series. Either step may raise `LackingError`."""

    fit: Callable[[Window, Sequence[Level]], Model]
    # One row of hourly MW for each level. The task gives the day, zone and least history.
    predict: Callable[[Model, Prospect, Sequence[Level], Task], Floats]
    window_days: int = YEAR_DAYS
    refit_days: int = 7


def on_each_series(kinds: Mapping[ProductKind, SeriesMethod]) -> SizingMethod:
    """A fit is kept until it is due, its members or levels change, or older history arrives."""

    def size(task: Task) -> list[Estimate]:
        # Only the fits in use today go back in, so those of members that left do not pile up.
        earlier = dict(task.memory)
        task.memory.clear()
        estimates: dict[Level, Estimate] = {}
        for kind, method in kinds.items():
            if levels := [level for level in task.levels if level.product.kind == kind]:
                estimates.update(zip(levels, _Run(method, levels, task, earlier).estimates(), strict=True))
        unsized = Estimate({}, None, dict.fromkeys(task.prospects, METHOD))
        return [estimates.get(level, unsized) for level in task.levels]

    return size


class _Run(Record, frozen=True):
    """One day's sizing of one kind of reserve."""

    method: SeriesMethod
    levels: list[Level]
    task: Task
    earlier: Memory

    def estimates(self) -> list[Estimate]:
        standalone_mw, lacking = {}, {}
        for member in self.task.prospects:
            try:
                standalone_mw[member] = self._size(f"member/{member}", [member])
            except LackingError as error:
                lacking[member] = str(error)
        pooled_mw = None
        if len(standalone_mw) > 1:
            # Histories that overlap too little show no saving.
            with suppress(LackingError):
                pooled_mw = self._size("pool", list(standalone_mw))
        return [
            Estimate(
                {member: rows[row] for member, rows in standalone_mw.items()},
                None if pooled_mw is None else pooled_mw[row],
                lacking,
            )
            for row in range(len(self.levels))
        ]

    def _size(self, series: str, members: list[str]) -> Floats:
        key = f"{self.levels[0].product.kind}/{series}"
        model = self.earlier.get(key)
        if model is None or not self._is_current(model, members):
            model = self._fit(members)
        self.task.memory[key] = model
        first, *others = (self.task.prospects[member] for member in members)
        prospect = Prospect(
            sum((other.forecast_mw for other in others), first.forecast_mw),
            sum((other.capacity_mw for other in others), first.capacity_mw),
        )
        return self.method.predict(model, prospect, self.levels, self.task)

    def _fit(self, members: list[str]) -> Model:
        past = self.task.past
        window = summed(self.task.window(each, past.first_of(self.method.window_days)) for each in members)
        return self.method.fit(window, self.levels) | {
            "fitted_through": np.array([past.last_day.toordinal()], dtype=np.float64),
            "fitted_basis": self._basis(members, past.last_day),
        }

    def _is_current(self, model: Model, members: list[str]) -> bool:
        through = date.fromordinal(int(model["fitted_through"][0]))
        # A fit from a later day has seen what this day may not.
        if not 0 <= (self.task.past.last_day - through).days < self.method.refit_days:
            return False
        return np.array_equal(model["fitted_basis"], self._basis(members, through))

    def _basis(self, members: list[str], through: date) -> Floats:
        """A digest of everything whose change calls for an early refit."""
        # Both ends are left out: days age out of the archive at one and trickle in at the other.
        first = through - (self.method.window_days - self.method.refit_days) * DAY
        last = through - _SETTLING_DAYS * DAY
        task = self.task
        series = [
            (member, task.prospects[member].absent_generation(), task.past.usable_days(member, first, last))
            for member in members
        ]
        products = [level.product for level in self.levels]
        digest = sha256(msgspec.json.encode((series, products))).digest()
        return np.frombuffer(digest, dtype="<u4").astype(np.float64)
