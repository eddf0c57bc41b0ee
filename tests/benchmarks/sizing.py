"""`adaptive` beside conformal quantile regression (MAPIE on LightGBM), on a folder of two years' hourly data.

The first year is history. The peer is refitted fortnightly for each member and the pool, on the last year's
forecasts, ramps, hours and seasons. A score is pinball loss over that of a weekly static percentile.
"""

import logging
import tempfile
import time
import warnings
from unittest.mock import patch

import numpy as np
import pandas as pd
from typer.testing import CliRunner

from pool.cli.main import build_app
from rules.sizing.requirements import size_day
from tests.benchmarks.running import COMMAND, run

COVERAGE = 0.975
YEAR_DAYS = 365
# The last readings in hand when a day is sized.
LAG_DAYS = 2
SIGNS = {"up": 1, "down": -1}


def measure(data):
    tables = {
        path.stem: pd.read_csv(path, index_col="time", parse_dates=True)
        for path in sorted(data.glob("*.csv"))
    }
    tables["pool"] = sum(tables.values())
    first = tables["pool"].index[0] + pd.Timedelta(days=YEAR_DAYS)
    with tempfile.TemporaryDirectory() as out:
        study = [
            COMMAND,
            "study",
            data,
            "--method",
            "adaptive",
            "--coverage",
            COVERAGE,
            "--from",
            first.date(),
        ]
        ours_s, _ = run([*study, "--out", out])
        sizing_s = _sizing_alone(list(map(str, study[1:])))
        written = pd.read_csv(f"{out}/requirements.csv", index_col="time", parse_dates=True)
    ours = {key: rows.requirement_mw for key, rows in written.groupby(["member", "direction"])}
    began = time.perf_counter()
    peer = {(name, way): held for name, table in tables.items() for way, held in _conformal(table).items()}
    peer_s = time.perf_counter() - began
    yield "adaptive, the whole study with its report", ours_s, "s"
    yield "adaptive, sizing alone", sizing_s, "s"
    yield "MAPIE on LightGBM, sizing alone", peer_s, "s"
    yield "MAPIE over adaptive, sizing alone", peer_s / sizing_s, "times"
    yield "adaptive, score", _score(tables, ours), ""
    yield "MAPIE, score", _score(tables, peer), ""


def _sizing_alone(arguments):
    """As for the peer, without reading files, dispatching or reporting."""
    taken_s = []

    def timed_size_day(*given):
        began = time.perf_counter()
        sized = size_day(*given)
        taken_s.append(time.perf_counter() - began)
        return sized

    with patch("pool.study.walk.size_day", timed_size_day):
        CliRunner().invoke(build_app("study"), arguments, catch_exceptions=False)
    return sum(taken_s)


def _shortfall(table):
    return table.solar_forecast_mw + table.wind_forecast_mw - table.solar_actual_mw - table.wind_actual_mw


def _walk(index, every_days):
    """The hours known, and the hours to size, at each refit."""
    day = (index - index[0]).days
    for first in range(YEAR_DAYS, day.max() + 1, every_days):
        yield (
            (day <= first - LAG_DAYS) & (day > first - LAG_DAYS - YEAR_DAYS),
            (day >= first) & (day < first + every_days),
        )


def _conformal(table):
    from lightgbm import LGBMRegressor
    from mapie.regression import ConformalizedQuantileRegressor

    logging.disable(logging.INFO)
    forecasts, errors = table[["solar_forecast_mw", "wind_forecast_mw"]], _shortfall(table)
    inputs = np.c_[forecasts, forecasts.diff().fillna(0), table.index.hour, table.index.dayofyear]
    whole = np.isfinite(inputs).all(axis=1)
    # Every fourth day calibrates, so that both parts have every season.
    calibrating = table.index.dayofyear % 4 == 0
    held = pd.DataFrame(np.nan, table.index, list(SIGNS))
    for known, sized in _walk(table.index, 14):
        known &= whole & errors.notna().to_numpy()
        model = ConformalizedQuantileRegressor(
            LGBMRegressor(objective="quantile", alpha=0.5, verbose=-1), 2 * COVERAGE - 1
        )
        with warnings.catch_warnings(action="ignore"):
            model.fit(inputs[known & ~calibrating], errors[known & ~calibrating])
            model.conformalize(inputs[known & calibrating], errors[known & calibrating])
            _, bounds = model.predict_interval(np.nan_to_num(inputs[sized]))
        held.loc[sized] = np.maximum(np.c_[bounds[:, 1, 0], -bounds[:, 0, 0]], 0)
    return held


def _score(tables, held):
    scores = []
    for (name, direction), held_mw in held.items():
        errors = SIGNS[direction] * _shortfall(tables[name])
        static_mw = pd.Series(np.nan, errors.index)
        for known, sized in _walk(errors.index, 7):
            static_mw[sized] = max(errors[known].quantile(COVERAGE), 0)
        scored = (errors - static_mw).dropna().index
        excesses = [errors[scored] - each[scored] for each in (held_mw, static_mw)]
        ours, static = (
            np.maximum(COVERAGE * each, (COVERAGE - 1) * each).mean(skipna=False) for each in excesses
        )
        scores.append(ours / static)
    return np.mean(scores)
