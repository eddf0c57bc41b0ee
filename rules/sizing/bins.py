"""Percentiles of error in bins of one or more explanatory variables (Ibanez et al., 2012, section V.B)."""

import numpy as np
from numpy.typing import NDArray

from rules.sizing.history import Floats

DIVISIONS = 10
LEAST_SAMPLES = 20


def edges_of(variables: Floats) -> Floats:
    """The inner edges of each variable's deciles. Variables are rows."""
    return np.sort(variables, axis=1)[:, np.arange(1, DIVISIONS) * variables.shape[1] // DIVISIONS]


def bins_of(variables: Floats, edges: Floats) -> NDArray[np.intp]:
    places = [np.searchsorted(inner, values, "right") for values, inner in zip(variables, edges, strict=True)]
    return np.asarray(np.ravel_multi_index(places, (DIVISIONS,) * len(edges)))


def table_mw(variables: Floats, edges: Floats, errors_mw: Floats, coverage: float) -> Floats:
    """By bin, from a row of errors for each hour. A thin bin takes its nearest full one."""
    bins = bins_of(variables, edges)
    hours = np.bincount(bins, minlength=DIVISIONS ** len(edges))
    full = np.flatnonzero(hours * errors_mw.shape[1] >= LEAST_SAMPLES)
    if not len(full):
        return np.full(len(hours), percentile_mw(errors_mw, coverage))
    by_bin = np.split(errors_mw[np.argsort(bins, kind="stable")], np.cumsum(hours))
    full_mw = np.array([percentile_mw(by_bin[each], coverage) for each in full])
    places = np.indices((DIVISIONS,) * len(edges)).reshape(len(edges), -1)
    distances = ((places[:, :, None] - places[:, None, full]) ** 2).sum(axis=0)
    return np.asarray(full_mw[distances.argmin(axis=1)])


def percentile_mw(errors_mw: Floats, coverage: float) -> float:
    """The k-th of n errors covers k / (n + 1) of those to come, which keeps small bins honest."""
    ranked_mw = np.sort(errors_mw, axis=None)
    return float(np.interp(coverage * (len(ranked_mw) + 1) - 1, np.arange(len(ranked_mw)), ranked_mw))
