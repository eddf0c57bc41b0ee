"""Walk members through the days that they have not yet learnt, and keep what was predicted for each.

A member's memory holds its state as of its last settled day. A later day may still gain readings,
so it is learnt on a copy, afresh at every sizing.
"""

from datetime import date

import numpy as np
from numpy.typing import NDArray

from rules.calendar import DAY, clock_hours, day_start, days_from, hours_in
from rules.sizing.history import RETAINED_DAYS, Floats, Model
from rules.sizing.learning import regression
from rules.sizing.past import GENERATION, YEAR_DAYS, Past

# So long a day with gaps waits for its readings.
SETTLING_DAYS = 5
ROWS = slice(len(GENERATION))
_TRACK_HOURS = (YEAR_DAYS + 1) * 24
_STATE = tuple(regression.untaught())


def recalled(past: Past, member: str, model: Model | None) -> Model:
    """The member's memory, or a new one if the archive no longer bears it out."""
    if model is not None and past.first_of(YEAR_DAYS) <= _settled(model) <= past.last_day:
        # Counted from well inside the archive, whose oldest days drop away.
        days = (_settled(model) - past.first_of(YEAR_DAYS)).days + 1
        if model["usable"][-days:].sum() == past.usable_days(
            member, past.first_of(YEAR_DAYS), _settled(model)
        ):
            return model
    retained = days_from(past.first_of(RETAINED_DAYS), past.last_day)
    first = next((day for day in retained if past.archived(member, day)), past.last_day)
    return regression.untaught() | {
        "settled": np.array([first.toordinal() - 1.0]),
        "usable": np.zeros(YEAR_DAYS),
        "track_mw": np.full((2, len(GENERATION), _TRACK_HOURS), np.nan),
    }


def caught_up(past: Past, models: dict[str, Model]) -> Model:
    """Learn up to the last day that may be known, and return all the members' states, stacked."""
    members = list(models)
    state = {name: np.array([model[name] for model in models.values()]) for name in _STATE}
    settled = np.array([model["settled"][0] for model in models.values()])
    for day in days_from(date.fromordinal(int(settled.min())) + DAY, past.last_day):
        rows = np.flatnonzero(settled < day.toordinal())
        learners = {members[row]: models[members[row]] for row in rows}
        learnt = _learn_day(past, day, learners, {name: values[rows] for name, values in state.items()})
        for name, values in learnt.items():
            state[name][rows] = values
    return state


def track_record(past: Past, member: str, model: Model) -> tuple[Floats, Floats, Floats]:
    """The last year's forecasts, residuals (by step) and scales in MW, by resource and hour.

    Each residual is from a bias predicted before the day was learnt. It is NaN where nothing was learnt.
    """
    window = past.window(member, past.first_of(YEAR_DAYS))
    forecast_mw, actual_mw = window.forecast_mw[ROWS], window.actual_mw[ROWS]
    bias_mw, scale_mw = model["track_mw"].take(
        _slots(past, window.span.days[0], forecast_mw.shape[1]), axis=2
    )
    residual_mw = (forecast_mw - bias_mw)[..., None] - actual_mw
    residual_mw[scale_mw == 0] = 0
    return np.nan_to_num(forecast_mw), residual_mw, scale_mw


def _learn_day(past: Past, day: date, models: dict[str, Model], state: Model) -> Model:
    clock = clock_hours(day, past.zone)
    forecast_mw, spread_mw, errors_mw, usable = _observed(past, day, list(models))
    said = regression.predict(state, forecast_mw, spread_mw, clock)
    state = regression.learn(state, said, forecast_mw, spread_mw, errors_mw, clock)
    # A resource that the member has never had is no gap.
    gaps = np.isnan(errors_mw[0]) & (said.peak_mw > 0)
    track_mw = np.where(gaps[:, None], np.nan, np.stack([said.bias_mw, said.scale_mw], axis=1))
    final = (usable & ~gaps.any(axis=(1, 2))) | ((past.last_day - day).days >= SETTLING_DAYS)
    slots, ordinal = _slots(past, day, len(clock)), day.toordinal()
    for row, model in enumerate(models.values()):
        model["track_mw"][:, :, slots] = track_mw[row]
        if final[row] and model["settled"][0] == ordinal - 1:
            model.update({name: values[row].copy() for name, values in state.items()})
            model["settled"][0] = ordinal
            model["usable"] = np.concatenate([model["usable"][1:], usable[row : row + 1]])
    return state


def _observed(past: Past, day: date, members: list[str]) -> tuple[Floats, Floats, Floats, NDArray[np.bool]]:
    """Forecasts, spreads, each hour's mean, largest and smallest error, and whether the day is usable."""
    shape = (len(members), len(GENERATION), hours_in(day, past.zone))
    forecast_mw, spread_mw = np.full((2, *shape), np.nan)
    actuals_mw, usable = np.full((3, *shape), np.nan), np.zeros(len(members), dtype=bool)
    for row, member in enumerate(members):
        if kept := past.archived(member, day):
            forecast_mw[row], usable[row] = kept.forecast_mw[ROWS], kept.usable
            actuals_mw[:, row] = _mean_least_most(kept.actual_mw[ROWS])
            if kept.spread_mw is not None:
                spread_mw[row] = kept.spread_mw[ROWS]
    # A meter that shows one value all day, while the forecast moves, is taken to be stuck.
    flat = actuals_mw[1].min(axis=2) == actuals_mw[2].max(axis=2)
    actuals_mw[:, flat & (np.ptp(forecast_mw, axis=2) > 0)] = np.nan
    return forecast_mw, spread_mw, forecast_mw - actuals_mw, usable


def _mean_least_most(actual_mw: Floats) -> Floats:
    if actual_mw.shape[2] == 1:
        return actual_mw[..., 0]
    by_step = np.ascontiguousarray(actual_mw.transpose(2, 0, 1))
    return np.array([by_step.sum(axis=0) / len(by_step), by_step.min(axis=0), by_step.max(axis=0)])


def _settled(model: Model) -> date:
    return date.fromordinal(int(model["settled"][0]))


def _slots(past: Past, first: date, hours: int) -> NDArray[np.intp]:
    """The track is a ring, in which each hour overwrites that of a year before."""
    return (int(day_start(first, past.zone).timestamp()) // 3600 + np.arange(hours)) % _TRACK_HOURS
