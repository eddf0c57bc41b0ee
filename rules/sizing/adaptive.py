"""Load following from each member's learnt bias and scale; docs/sizing.md describes the method.

A requirement is the bias plus a multiple of the scale. `learning.regression` predicts those two for
each resource, `learning.groups` composes them, and `learning.tails` finds the multiple for a level.
"""

from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from math import pi, sqrt

import numpy as np

from rules.calendar import DAY, clock_hours
from rules.record import DIRECTIONS
from rules.sizing.history import GENERATING, Floats, Model
from rules.sizing.learning import groups, members, regression, tails
from rules.sizing.method import METHOD, Estimate, Level, Task
from rules.sizing.past import YEAR_DAYS, Past

# Tails and correlations are refitted this many times over the shortest record: daily at first.
FITS_PER_RECORD = 20
# No resource's scale is under this share of its capacity, even if it has never produced.
LEAST_SCALE_OF_CAPACITY = 0.0005
# One member's surplus is not dispatched to meet another's shortfall, so errors cancel less in deployment
# than in their sum. The pool keeps this share of the saving that their sum promises.
SAVING_KEPT_BACK = 0.05
# As for a normal distribution.
_SIGMAS_PER_SCALE = sqrt(pi / 2)
_POOL = "pool"


def size(task: Task) -> list[Estimate]:
    levels = [level for level in task.levels if level.product.kind == "load-following"]
    estimates = dict(zip(levels, _estimates(task, levels), strict=True)) if levels else {}
    unsized = Estimate({}, None, dict.fromkeys(task.prospects, METHOD))
    return [estimates.get(level, unsized) for level in task.levels]


def _estimates(task: Task, levels: list[Level]) -> list[Estimate]:
    models = _recall(task)
    hourly_mw = _expected_mw(task, members.caught_up(task.past, models))
    pool = task.memory[_POOL]
    _keep_fitted(task.past, pool, models)
    standalone_mw = {
        member: _requirements_mw(model, hourly_mw[:, :, row : row + 1], levels)
        for row, (member, model) in enumerate(models.items())
    }
    summed_mw = _requirements_mw(pool, hourly_mw, levels)
    pooled_mw = summed_mw + SAVING_KEPT_BACK * np.maximum(sum(standalone_mw.values()) - summed_mw, 0)
    risk_mw = dict(zip(models, _risk_mw(pool, hourly_mw[-1]), strict=True))
    return [
        Estimate({member: rows[row] for member, rows in standalone_mw.items()}, pooled_mw[row], {}, risk_mw)
        for row in range(len(levels))
    ]


def _recall(task: Task) -> dict[str, Model]:
    """Each member's memory. The pool's is kept only while all of them are, and no others."""
    earlier = dict(task.memory)
    task.memory.clear()
    models = {}
    for member in task.prospects:
        key = f"member/{member}"
        models[member] = task.memory[key] = members.recalled(task.past, member, earlier.get(key))
    unchanged = len(earlier) == len(models) + 1 and all(
        earlier.get(key) is kept for key, kept in task.memory.items()
    )
    task.memory[_POOL] = earlier[_POOL] if unchanged else {}
    return models


def _expected_mw(task: Task, state: Model) -> Floats:
    """Capacity, forecast, bias and scale, each by resource, member and hour."""
    prospects = task.prospects.values()
    forecast_mw = np.array([each.forecast_mw[GENERATING] for each in prospects])
    unsent = np.full_like(forecast_mw[0], np.nan)
    spread_mw = np.array(
        [unsent if each.spread_mw is None else each.spread_mw[GENERATING] for each in prospects]
    )
    stated_mw = np.array([each.capacity_mw[GENERATING, None] for each in prospects])
    said = regression.predict(state, forecast_mw, spread_mw, clock_hours(task.day, task.past.zone))
    # A resource that is gone has no errors, whatever it had before.
    present = (stated_mw > 0) | forecast_mw.any(axis=2, keepdims=True)
    scale_mw = np.maximum(said.scale_mw, LEAST_SCALE_OF_CAPACITY * stated_mw)
    capacity_mw = np.broadcast_to(np.maximum(stated_mw, said.peak_mw), forecast_mw.shape)
    return np.asarray(present * np.array([capacity_mw, forecast_mw, said.bias_mw, scale_mw])).swapaxes(1, 2)


def _keep_fitted(past: Past, pool: Model, models: dict[str, Model]) -> None:
    """The calendar says which days a fit covers, so it does not matter when it is made."""

    # The pool and its members are mostly refitted on the same day, and then share each track.
    @lru_cache(maxsize=1)
    def track(member: str, last: date) -> groups.Track:
        return members.track_record(past, member, models[member], last)

    def refit_members(pools_last: date | None) -> Iterator[groups.Track]:
        for member, model in models.items():
            if due := _refit_due(past, model, [member]):
                model.update(groups.fit([track(member, due[0])]), basis=due[1])
            if pools_last:
                yield track(member, pools_last)

    if due := _refit_due(past, pool, list(models)):
        pool.update(groups.fit(refit_members(due[0])), basis=due[1])
    else:
        list(refit_members(None))


def _refit_due(past: Past, group: Model, names: list[str]) -> tuple[date, Floats] | None:
    """The last day that the group's fit should cover and what it would rest on, unless it does already."""
    record_days = min(past.usable_days(member, past.first_of(YEAR_DAYS)) for member in names)
    last = past.last_day - past.last_day.toordinal() % (record_days // FITS_PER_RECORD or 1) * DAY
    # A change to a settled day has already cleared the memory.
    digests = [past.digest(member, last - members.SETTLING_DAYS * DAY, last) for member in names]
    basis = np.array([last.toordinal(), *digests], dtype=np.float64)
    return None if np.array_equal(group.get("basis", ()), basis) else (last, basis)


def _requirements_mw(group: Model, hourly_mw: Floats, levels: list[Level]) -> Floats:
    capacity_mw, forecast_mw, bias_mw = hourly_mw[:-1].sum(axis=2)
    scale_mw, terms = groups.composed(groups.variances(group["correlation"], hourly_mw[-1]), forecast_mw)
    # Output can fall no further than to zero.
    signs, limits_mw = (1, -1), (forecast_mw.sum(axis=0), capacity_mw.sum(axis=0))
    rows = []
    for level in levels:
        way = DIRECTIONS.index(level.product.direction)
        needed_mw = signs[way] * bias_mw.sum(axis=0) + tails.reach(group, terms, way, level.sigmas) * scale_mw
        rows.append(np.minimum(np.maximum(needed_mw, 0), limits_mw[way]))
    return np.array(rows)


def _risk_mw(pool: Model, scales_mw: Floats) -> Floats:
    """Euler contributions by member and hour, which sum to the pool's standard deviation."""
    parts = groups.variances(pool["correlation"], scales_mw).sum(axis=0)
    return np.asarray(_SIGMAS_PER_SCALE * parts / np.sqrt(parts.sum(axis=0) + 1e-18))
