"""Flexibility (load following) and regulation of the Western Wind and Solar Integration Study, phase 2.

After Ibanez et al. (2012): a percentile of error, each direction apart, for wind in bins of output and
for solar in 10 by 10 bins of clear-sky index and clear-sky ramp. They add in quadrature, with load's
percentile for flexibility and with 1% of load for regulation. The product's level sets the percentile:
the source's 70% interval for flexibility is `coverage = 0.85` with `errors = "persistence"`, and its
95% interval for regulation is `coverage = 0.975`. Where the source leaves a choice:

- Bins are deciles, and the day-ahead forecast stands in for real-time output, so an hour has one bin.
  Idle hours, such as solar's nights, form a bin of their own.
- Flexibility uses day-ahead errors by default. With sub-hourly actuals an hour's error is its largest
  deviation in each direction. No resource falls short of its day-ahead forecast by more than all of it.
- Load has one bin. Its hour-ahead forecast is the day-ahead one, less the last hour's error. A member
  with too little history of load, or none, is sized for flexibility on its solar and wind alone.
- Regulation uses 10-minute persistence errors, or 15-minute ones where the readings are no finer.
- A percentile below zero counts as zero.
"""

from collections.abc import Sequence
from math import ceil
from statistics import NormalDist

import numpy as np

from rules.sizing import bins, clear_sky, inputs, persistence
from rules.sizing.each_series import LackingError, SeriesMethod, on_each_series
from rules.sizing.history import Floats, Model
from rules.sizing.method import HISTORY, Level, Prospect, Task
from rules.sizing.past import GENERATION, LOAD, SOLAR, Window

REGULATION_LEAD_MINUTES = 10
# A leap year, which is also the most history that a rulebook can ask for.
WINDOW_DAYS = 366


def fit_flexibility(window: Window, levels: Sequence[Level]) -> Model:
    model = inputs.count_days(window, LOAD) | _fit_generation(window, levels)
    errors_mw = [_known(_errors_mw(window, LOAD, level, None)) for level in levels]
    model["load_mw"] = np.array([_percentile_mw(*each) for each in zip(errors_mw, levels, strict=True)])
    return model


def flexibility_mw(model: Model, prospect: Prospect, levels: Sequence[Level], task: Task) -> Floats:
    inputs.check_history(model, prospect, task)
    if model[f"{LOAD}/days"][0] < task.min_history_days:
        raise LackingError(HISTORY)
    return np.asarray(
        np.hypot(model["load_mw"].clip(0)[:, None], _generation_mw(model, prospect, levels, task))
    )


def fit_regulation(window: Window, levels: Sequence[Level]) -> Model:
    model = inputs.keep_sub_hourly(window)
    return model | _fit_generation(window, levels)


def regulation_mw(model: Model, prospect: Prospect, levels: Sequence[Level], task: Task) -> Floats:
    for_load_mw = inputs.regulation_for_load_mw(model, prospect, task)
    return np.asarray(np.hypot(for_load_mw, _generation_mw(model, prospect, levels, task)))


size = on_each_series(
    {
        "load-following": SeriesMethod(fit_flexibility, flexibility_mw, WINDOW_DAYS, load_is_optional=True),
        "regulation": SeriesMethod(fit_regulation, regulation_mw, WINDOW_DAYS),
    }
)


def _fit_generation(window: Window, levels: Sequence[Level]) -> Model:
    model = clear_sky.fit(window)
    for row in GENERATION:
        model |= inputs.count_days(window, row)
        if inputs.has_produced(model, row):
            model |= _fit_bins(window, row, levels)
    return model


def _fit_bins(window: Window, row: int, levels: Sequence[Level]) -> Model:
    """A table by level and bin, whose last bin is that of idle hours."""
    clear_sky_mw = clear_sky.past_mw(window) if row == SOLAR else None
    forecast_mw = window.forecast_mw[row]
    variables = _variables(forecast_mw, None if clear_sky_mw is None else clear_sky_mw.mean(axis=1))
    idle_mw = inputs.IDLE_SHARE_OF_PEAK * np.nanmax(forecast_mw)
    edges, tables_mw = [], []
    for level in levels:
        errors_mw = _errors_mw(window, row, level, clear_sky_mw)
        known = np.isfinite(variables.sum(axis=0) + errors_mw.sum(axis=1))
        active, idle = known & (forecast_mw > idle_mw), known & (forecast_mw <= idle_mw)
        if not active.any():
            raise LackingError(HISTORY)
        edges.append(bins.edges_of(variables[:, active]))
        table_mw = bins.table_mw(variables[:, active], edges[-1], errors_mw[active], _coverage(level))
        thin = errors_mw[idle].size < bins.LEAST_SAMPLES
        tables_mw.append([*table_mw, table_mw[0] if thin else _percentile_mw(errors_mw[idle], level)])
    return {
        f"{row}/idle_mw": np.array([idle_mw]),
        f"{row}/edges": np.array(edges),
        f"{row}/table_mw": np.array(tables_mw).clip(0),
    }


def _generation_mw(model: Model, prospect: Prospect, levels: Sequence[Level], task: Task) -> Floats:
    """Solar and wind together, by level and hour."""
    joint_mw = np.zeros((len(levels), prospect.forecast_mw.shape[1]))
    for row in GENERATION:
        if not inputs.has_produced(model, row):
            continue
        forecast_mw = prospect.forecast_mw[row]
        variables = _variables(
            forecast_mw, clear_sky.ahead_mw(model, prospect, task) if row == SOLAR else None
        )
        idle = forecast_mw <= model[f"{row}/idle_mw"]
        for index, level in enumerate(levels):
            hour_bins = np.where(idle, -1, bins.bins_of(variables, model[f"{row}/edges"][index]))
            needed_mw = model[f"{row}/table_mw"][index, hour_bins]
            product = level.product
            if (product.kind, product.errors, product.direction) == ("load-following", "day-ahead", "up"):
                needed_mw = np.minimum(needed_mw, forecast_mw)
            joint_mw[index] = np.hypot(joint_mw[index], needed_mw)
    return joint_mw


def _variables(forecast_mw: Floats, clear_sky_mw: Floats | None) -> Floats:
    """What the bins divide, by variable and hour."""
    if clear_sky_mw is None:
        return forecast_mw[None]
    # An envelope lags behind spring and behind new plants.
    clear_sky_mw = np.fmax(clear_sky_mw, forecast_mw)
    return np.array([clear_sky.index(forecast_mw, clear_sky_mw), np.gradient(clear_sky_mw)])


def _errors_mw(window: Window, row: int, level: Level, clear_sky_mw: Floats | None) -> Floats:
    """A row of samples for each hour, positive where they call on the product."""
    product, actual_mw = level.product, window.actual_mw[row]
    sign = 1 if (product.direction == "up") != (row == LOAD) else -1
    if product.kind == "regulation":
        lag = ceil(REGULATION_LEAD_MINUTES / window.step_minutes)
        return sign * persistence.step_errors_mw(actual_mw, lag, clear_sky_mw)
    errors_mw = window.forecast_mw[row, :, None] - actual_mw
    if product.errors == "persistence":
        errors_mw = persistence.hour_errors_mw(-errors_mw if row == LOAD else actual_mw, clear_sky_mw)
    return np.asarray((sign * errors_mw).max(axis=1, keepdims=True))


def _known(errors_mw: Floats) -> Floats:
    if np.isnan(errors_mw).all():
        raise LackingError(HISTORY)
    return errors_mw[np.isfinite(errors_mw)]


def _percentile_mw(errors_mw: Floats, level: Level) -> float:
    return bins.percentile_mw(errors_mw, _coverage(level))


def _coverage(level: Level) -> float:
    return NormalDist().cdf(level.sigmas)
