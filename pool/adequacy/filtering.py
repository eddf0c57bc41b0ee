"""Split off the part of net load that is too fast for controllable generation to follow."""

from itertools import pairwise

import numpy as np
from scipy import signal

from rules.sizing.history import Floats

BRIDGED_GAP_MINUTES = 60
SPECTRUM_DAYS = 7
# The source reads its cut-off from a plot by eye. This share makes a rule of that.
FOLLOWED_SHARE_OF_VARIANCE = 0.95


def bridged(power_mw: Floats, step_minutes: int) -> Floats:
    """Short gaps between two readings are filled by a straight line; longer ones stay."""
    filled_mw = power_mw.copy()
    runs = _runs(power_mw)
    for before, after in pairwise(runs):
        if (after.start - before.stop) * step_minutes <= BRIDGED_GAP_MINUTES:
            first, last = before.stop - 1, after.start
            filled_mw[first : last + 1] = np.linspace(power_mw[first], power_mw[last], last - first + 1)
    return filled_mw


def spectrum_cutoff_hours(controllable_mw: Floats, step_minutes: int) -> float | None:
    """The period below which generation hardly varies. None without an unbroken week in which it does vary."""
    week = SPECTRUM_DAYS * 24 * 60 // step_minutes
    variance = np.zeros(week // 2 + 1)
    for run in _runs(controllable_mw):
        if run.stop - run.start >= week and np.ptp(controllable_mw[run]):
            variance += signal.welch(controllable_mw[run], nperseg=week)[1] * (run.stop - run.start)
    if not variance.any():
        return None
    cycles_per_week = np.searchsorted(variance.cumsum(), FOLLOWED_SHARE_OF_VARIANCE * variance.sum())
    return SPECTRUM_DAYS * 24 / max(1, int(cycles_per_week))


def fast_part(net_load_mw: Floats, step_minutes: int, cutoff_hours: float) -> tuple[Floats, Floats]:
    """The power and energy asked of reserves, in MW and MWh. Each unbroken run is filtered by itself."""
    period_steps = cutoff_hours * 60 / step_minutes
    sections = signal.butter(2, 1 / period_steps, "highpass", fs=1, output="sos")
    settling_steps = round(3 * period_steps)
    power_mw, energy_mwh = np.full((2, len(net_load_mw)), np.nan)
    for run in _runs(net_load_mw):
        if run.stop - run.start > settling_steps:
            # Forward and backward, so that the slow part does not lag and leak into the fast one.
            power_mw[run] = signal.sosfiltfilt(sections, net_load_mw[run], padlen=settling_steps)
            drawn_mwh = power_mw[run].cumsum() * step_minutes / 60
            # Counted from its mean, the integral does not depend on where the file happens to begin.
            energy_mwh[run] = drawn_mwh - drawn_mwh.mean()
    return power_mw, energy_mwh


def _runs(power_mw: Floats) -> list[slice]:
    """The stretches without a gap."""
    edges = np.flatnonzero(np.diff(np.isfinite(power_mw), prepend=False, append=False))
    return [slice(first, end) for first, end in edges.reshape(-1, 2).tolist()]
