"""Walk members through the days that they have not yet learnt, and keep what was predicted for each.

A member's memory holds its state as of its last settled day. A later day may still gain readings,
so it is learnt on a copy, afresh at every sizing. If a settled day changes, all is learnt again.
"""

from datetime import date

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from rules.calendar import DAY, clock_hours, day_start, days_from, hours_in
from rules.sizing.history import GENERATING, RETAINED_DAYS, Floats, Model
from rules.sizing.learning import regression
from rules.sizing.learning.groups import Track
from rules.sizing.past import GENERATION, YEAR_DAYS, Past

# So long a day with gaps waits for its readings.
SETTLING_DAYS = 5
# A meter that repeats one reading above zero for so long is taken to be stuck.
STUCK_HOURS = 5
# The days up to `Past.last_day` that the archive is sure to have kept.
_KEPT_DAYS = RETAINED_DAYS - 2
_TRACK_HOURS = RETAINED_DAYS * 24
_STATE = tuple(regression.untaught())
# The state of one day earlier is kept too. Predicting from it gives errors as large as those of a sizing,
# which knows nothing of the day before.
_EARLIER = {name: f"earlier/{name}" for name in _STATE}


def recalled(past: Past, member: str, model: Model | None) -> Model:
    """The member's memory, or a new one if the archive no longer bears it out."""
    oldest = past.first_of(_KEPT_DAYS)
    if model is not None and oldest <= (settled := _settled(model)) <= past.last_day:
        days = (settled - oldest).days + 1
        if model["digests"][-days:].sum() == past.digest(member, oldest, settled):
            return model
    first = next(
        (day for day in days_from(oldest, past.last_day) if past.archived(member, day)), past.last_day
    )
    return {
        **regression.untaught(),
        **{_EARLIER[name]: values for name, values in regression.untaught().items()},
        "settled": np.array([first.toordinal() - 1.0]),
        "digests": np.zeros(_KEPT_DAYS),
        "track_mw": np.full((2, len(GENERATION), _TRACK_HOURS), np.nan),
    }


def caught_up(past: Past, models: dict[str, Model]) -> Model:
    """Learn up to the last day that may be known, and return all the members' states, stacked."""
    members = list(models)
    names = (*_STATE, *_EARLIER.values())
    state = {name: np.array([model[name] for model in models.values()]) for name in names}
    settled = np.array([model["settled"][0] for model in models.values()])
    for day in days_from(date.fromordinal(int(settled.min())) + DAY, past.last_day):
        rows = np.flatnonzero(settled < day.toordinal())
        learners = {members[row]: models[members[row]] for row in rows}
        learnt = _learn_day(past, day, learners, {name: values[rows] for name, values in state.items()})
        for name, values in learnt.items():
            state[name][rows] = values
    return state


def track_record(past: Past, member: str, model: Model, last: date) -> Track:
    """A year's. Each residual is from a bias predicted before its day was learnt."""
    window = past.window(member, last - (YEAR_DAYS - 1) * DAY, last)
    forecast_mw = window.forecast_mw[GENERATING]
    slots = _slots(past, window.span.days[0], forecast_mw.shape[1])
    bias_mw, scale_mw = model["track_mw"].take(slots, axis=2)
    residual_mw = np.subtract(
        forecast_mw - bias_mw, window.actual_mw[GENERATING].transpose(2, 0, 1), order="C"
    )
    np.copyto(residual_mw, 0, where=scale_mw == 0)
    total_mw = residual_mw.sum(axis=1)
    known = np.isfinite(total_mw.sum(axis=0))
    scale_mw = np.where(known, scale_mw, 0)
    return Track(
        np.where(known & np.isfinite(forecast_mw), forecast_mw, 0),
        np.where(known, total_mw, 0),
        scale_mw,
        np.where(known, residual_mw.mean(axis=0), 0) / np.where(scale_mw > 0, scale_mw, np.inf),
    )


def _learn_day(past: Past, day: date, models: dict[str, Model], state: Model) -> Model:
    clock = clock_hours(day, past.zone)
    forecast_mw, spread_mw, errors_mw = _observed(past, day, list(models))
    said = regression.predict({name: state[_EARLIER[name]] for name in _STATE}, forecast_mw, spread_mw, clock)
    earlier = {_EARLIER[name]: state[name] for name in _STATE}
    state = earlier | regression.learn(state, said, forecast_mw, spread_mw, errors_mw, clock)
    # A resource that the member has never had is no gap.
    gaps = np.isnan(errors_mw[0]) & (said.peak_mw > 0)
    track_mw = np.where(gaps[:, None], np.nan, np.stack([said.bias_mw, said.scale_mw], axis=1))
    overdue = (past.last_day - day).days >= SETTLING_DAYS
    slots, ordinal = _slots(past, day, len(clock)), day.toordinal()
    for row, (member, model) in enumerate(models.items()):
        model["track_mw"][:, :, slots] = track_mw[row]
        kept = past.archived(member, day)
        whole = kept is not None and kept.usable and not gaps[row].any()
        if (whole or overdue) and model["settled"][0] == ordinal - 1:
            model.update({name: values[row].copy() for name, values in state.items()})
            model["settled"][0] = ordinal
            model["digests"] = np.append(model["digests"][1:], kept.digest if kept else 0)
    return state


def _observed(past: Past, day: date, members: list[str]) -> tuple[Floats, Floats, Floats]:
    """Forecasts, spreads, and each hour's mean, largest and smallest error."""
    shape = (len(members), len(GENERATION), hours_in(day, past.zone))
    forecast_mw, spread_mw = np.full((2, *shape), np.nan)
    actuals_mw = np.full((3, *shape), np.nan)
    for row, member in enumerate(members):
        if kept := past.archived(member, day):
            forecast_mw[row] = kept.forecast_mw[GENERATING]
            actuals_mw[:, row] = _mean_least_most(kept.actual_mw[GENERATING])
            if kept.spread_mw is not None:
                spread_mw[row] = kept.spread_mw[GENERATING]
    actuals_mw[:, _stuck(forecast_mw, *actuals_mw[1:])] = np.nan
    return forecast_mw, spread_mw, forecast_mw - actuals_mw


def _stuck(forecast_mw: Floats, least_mw: Floats, most_mw: Floats) -> NDArray[np.bool]:
    """The hours in which the meter stood still though the day's forecast moved. Zero must last all day."""
    steady_mw = np.where(least_mw == most_mw, least_mw, np.nan)
    repeats = steady_mw[..., 1:] == steady_mw[..., :-1]
    stuck = np.zeros(steady_mw.shape, dtype=bool) | repeats.all(axis=2, keepdims=True)
    runs = sliding_window_view(repeats & (steady_mw[..., 1:] > 0), STUCK_HOURS - 1, axis=2).all(axis=3)
    for offset in range(STUCK_HOURS):
        stuck[..., offset : offset + runs.shape[2]] |= runs
    return np.asarray(stuck & (np.ptp(forecast_mw, axis=2, keepdims=True) > 0))


def _mean_least_most(actual_mw: Floats) -> Floats:
    if actual_mw.shape[2] == 1:
        return actual_mw[..., 0]
    by_step = np.ascontiguousarray(actual_mw.transpose(2, 0, 1))
    return np.array([by_step.sum(axis=0) / len(by_step), by_step.min(axis=0), by_step.max(axis=0)])


def _settled(model: Model) -> date:
    return date.fromordinal(int(model["settled"][0]))


def _slots(past: Past, first: date, hours: int) -> NDArray[np.intp]:
    """The track is a ring, in which each hour overwrites one that the archive has dropped."""
    return (int(day_start(first, past.zone).timestamp()) // 3600 + np.arange(hours)) % _TRACK_HOURS
