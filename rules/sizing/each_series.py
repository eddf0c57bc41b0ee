"""Make a sizing method from a model that is fitted to each member's series and to their sum."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from hashlib import sha256

import msgspec
import numpy as np
from msgspec.structs import replace

from rules.calendar import DAY
from rules.errors import RulesError
from rules.record import Record
from rules.rulebook.model import ProductKind
from rules.sizing import optional_load
from rules.sizing.history import Floats, Memory, Model
from rules.sizing.method import METHOD, Estimate, Level, Prospect, SizingMethod, Task
from rules.sizing.past import GENERATION, SOLAR, YEAR_DAYS, Window, summed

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
    # See `optional_load`.
    load_is_optional: bool = False


def on_each_series(kinds: Mapping[ProductKind, SeriesMethod]) -> SizingMethod:
    """A fit is kept until it is due, its members or levels change, or older history arrives."""

    def size(task: Task) -> list[Estimate]:
        # Only the fits in use today go back in, so those of members that left do not pile up.
        earlier = dict(task.memory)
        task.memory.clear()
        estimates: dict[Level, Estimate] = {}
        for kind, method in kinds.items():
            if levels := [level for level in task.levels if level.product.kind == kind]:
                counted = optional_load.counted(task, kind) if method.load_is_optional else task
                estimates.update(zip(levels, _Run(method, levels, counted, earlier).estimates(), strict=True))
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
        pooled_mw = self._pooled_mw(standalone_mw)
        return [
            Estimate(
                {member: rows[row] for member, rows in standalone_mw.items()},
                None if pooled_mw is None else pooled_mw[row],
                lacking,
            )
            for row in range(len(self.levels))
        ]

    def _pooled_mw(self, standalone_mw: dict[str, Floats]) -> Floats | None:
        """Where histories overlap too little, those who spoil the overlap add their own requirement whole."""
        members, past = list(standalone_mw), self.task.past
        first = past.first_of(self.method.window_days)
        while len(members) > 1:
            apart_mw = [mw for member, mw in standalone_mw.items() if member not in members]
            try:
                return sum(apart_mw, self._size(f"pool/{len(members)}", members))
            except LackingError:
                rests = [[other for other in members if other != member] for member in members]
                members = max(rests, key=lambda rest: past.shared_days(rest, first))
        return None

    def _size(self, series: str, members: list[str]) -> Floats:
        key = f"{self.levels[0].product.kind}/{series}"
        model = self.earlier.get(key)
        if model is None or not self._is_current(model, members):
            model = self._fit(members)
        self.task.memory[key] = model
        prospect = _summed_prospect([self.task.prospects[member] for member in members])
        return self.method.predict(model, prospect, self.levels, self.task)

    def _fit(self, members: list[str]) -> Model:
        past = self.task.past
        window = summed(map(self._window, members))
        return self.method.fit(window, self.levels) | {
            "fitted_through": np.array([past.last_day.toordinal()], dtype=np.float64),
            "fitted_basis": self._basis(members, past.last_day),
        }

    def _window(self, member: str) -> Window:
        """A member's series, in which what it does not have takes nothing away from a sum."""
        task = self.task
        window = task.window(member, task.past.first_of(self.method.window_days))
        absent = task.prospects[member].absent_generation()
        if SOLAR in absent:
            window = replace(window, clear_sky_mw=np.zeros_like(window.actual_mw[SOLAR]))
        if len(absent) == len(GENERATION):
            # No solar and no wind is as exact as a reading at any step.
            window = replace(window, day_step_minutes=np.ones(len(window.span.days), dtype=np.intp))
        return window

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
        without_load = [member for member in members if member in task.without_load]
        products = [level.product for level in self.levels]
        digest = sha256(msgspec.json.encode((series, without_load, products))).digest()
        return np.frombuffer(digest, dtype="<u4").astype(np.float64)


def _summed_prospect(prospects: list[Prospect]) -> Prospect:
    """It has clear-sky power if every member with solar sent it."""
    first, *others = prospects
    solar = [each for each in prospects if SOLAR not in each.absent_generation()]
    sent_mw = [each.clear_sky_mw for each in solar if each.clear_sky_mw is not None]
    return Prospect(
        sum((other.forecast_mw for other in others), first.forecast_mw),
        sum((other.capacity_mw for other in others), first.capacity_mw),
        clear_sky_mw=np.sum(sent_mw, axis=0) if solar and len(sent_mw) == len(solar) else None,
    )
