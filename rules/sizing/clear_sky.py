"""Clear-sky power: what a member sent, else the envelope of its recent solar readings."""

from datetime import date, timedelta

import numpy as np

from rules.calendar import DAY, hour_starts
from rules.sizing.history import Floats, Model
from rules.sizing.method import Prospect, Task
from rules.sizing.past import SOLAR, Window

# Long enough to hold a clear day in most climates, short enough to follow the seasons.
ENVELOPE_DAYS = 14


def past_mw(window: Window) -> Floats:
    """By hour and step. The envelope fills what was not sent; it is NaN until there are readings."""
    enveloped_mw = envelope_mw(window.actual_mw[SOLAR])[:-24]
    sent_mw = window.clear_sky_mw
    return enveloped_mw if sent_mw is None else np.where(np.isnan(sent_mw), enveloped_mw, sent_mw)


def envelope_mw(power_mw: Floats) -> Floats:
    """The most seen at the same time on the days before, for each hour given and 24 more.

    Days are runs of 24 hours, because the sun ignores clock changes.
    """
    largest_mw = np.full((len(power_mw) + 24, *power_mw.shape[1:]), np.nan)
    for days in range(1, ENVELOPE_DAYS + 1):
        later_mw = largest_mw[24 * days :]
        np.fmax(later_mw, power_mw[: len(later_mw)], out=later_mw)
    return largest_mw


def fit(window: Window) -> Model:
    """What `ahead_mw` needs to continue the window's clear-sky power."""
    recent = slice(-24 * ENVELOPE_DAYS, None)
    power_mw = window.actual_mw[SOLAR, recent].mean(axis=1)
    was_sent = False
    if window.clear_sky_mw is not None:
        sent_mw = window.clear_sky_mw[recent].mean(axis=1)
        was_sent = bool(np.isfinite(sent_mw).any())
        power_mw = np.where(np.isnan(sent_mw), power_mw, sent_mw)
    return {
        "clear_sky/envelope_mw": np.nan_to_num(envelope_mw(power_mw)[-24:]),
        "clear_sky/next_day": np.array([(window.span.days[-1] + DAY).toordinal()], dtype=np.float64),
        "clear_sky/was_sent": np.array([was_sent], dtype=np.float64),
    }


def ahead_mw(model: Model, prospect: Prospect, task: Task) -> Floats:
    """By hour of the day being sized. What is sent counts only if the history was on the same footing."""
    next_day = date.fromordinal(int(model["clear_sky/next_day"][0]))
    starts = hour_starts(task.day, task.past.zone)
    hours_on = (starts[0] - hour_starts(next_day, task.past.zone)[0]) // timedelta(hours=1)
    enveloped_mw = model["clear_sky/envelope_mw"][(hours_on + np.arange(len(starts))) % 24]
    if prospect.clear_sky_mw is None or not model["clear_sky/was_sent"][0]:
        return enveloped_mw
    return np.where(np.isnan(prospect.clear_sky_mw), enveloped_mw, prospect.clear_sky_mw)


def index(power_mw: Floats, clear_sky_mw: Floats) -> Floats:
    """The clear-sky index of Ibanez et al. (2012), equation 1, taken as zero in the dark."""
    return np.asarray(np.minimum(power_mw, clear_sky_mw) / np.where(clear_sky_mw > 0, clear_sky_mw, np.inf))
