"""Each member's forecast bias. One that under-reports its forecast shrinks its share of the requirement."""

from datetime import date
from math import sqrt
from typing import NamedTuple

import numpy as np

from rules.book.state import Book
from rules.calendar import DAY, day_start, days_from
from rules.sizing.history import ArchivedDay
from rules.sizing.past import GENERATION

DEFAULT_DAYS = 60
LEAST_DAYS = 7
# Flagged when the bias is both this large and this unlikely to be weather.
FLAG_PERCENT = 5
FLAG_STANDARD_ERRORS = 3
# A member could hide a bias by living on substitutes, or by sending no readings.
FLAG_MISSING_PERCENT = 25


class Bias(NamedTuple):
    """Forecast minus actual, solar and wind together, over the hours that have both."""

    member: str
    days: int
    # Days of membership, past their metering deadline, without its own forecast or without readings.
    missing_days: int
    forecast_mw: float
    actual_mw: float
    bias_mw: float
    bias_percent: float | None
    flag: str


def forecast_bias(book: Book, today: date, days: int = DEFAULT_DAYS) -> list[Bias]:
    report = []
    window, midnight = list(days_from(today - days * DAY, today)), day_start(today, book.zone)
    for name, member in sorted(book.members.items()):
        kept = book.archive.days.get(name, {})
        daily_mw = {
            day: means_mw
            for day in window
            if day in kept and kept[day].usable and (means_mw := _means_mw(kept[day]))
        }
        due = [day for day in window if member.is_active(day) and book.metering_deadline(day) <= midnight]
        missing_days = sum(day not in daily_mw for day in due)
        bias = _bias(name, list(daily_mw.values()), missing_days)
        withholds = missing_days >= max(LEAST_DAYS, len(due) * FLAG_MISSING_PERCENT / 100)
        report.append(bias._replace(flag="withholds") if withholds and not bias.flag else bias)
    return report


def _means_mw(day: ArchivedDay) -> tuple[float, float] | None:
    forecast_mw, actual_mw = day.forecast_mw[list(GENERATION)], day.actual_mw[list(GENERATION)].mean(axis=2)
    known = np.isfinite(forecast_mw + actual_mw)
    hours = int(known.any(axis=0).sum())
    return (forecast_mw[known].sum() / hours, actual_mw[known].sum() / hours) if hours else None


def _bias(name: str, daily_mw: list[tuple[float, float]], missing_days: int) -> Bias:
    if not daily_mw:
        return Bias(name, 0, missing_days, 0.0, 0.0, 0.0, None, "")
    forecast_mw, actual_mw = np.array(daily_mw).T
    errors_mw = forecast_mw - actual_mw
    bias_mw, output_mw = float(errors_mw.mean()), float(actual_mw.mean())
    percent = 100 * bias_mw / output_mw if output_mw else None
    flagged = (
        len(daily_mw) >= LEAST_DAYS
        and (percent is None or abs(percent) > FLAG_PERCENT)
        and abs(bias_mw) > FLAG_STANDARD_ERRORS * errors_mw.std(ddof=1) / sqrt(len(daily_mw))
    )
    flag = ("under-reports" if bias_mw < 0 else "over-reports") if flagged else ""
    return Bias(
        name, len(daily_mw), missing_days, float(forecast_mw.mean()), output_mw, bias_mw, percent, flag
    )
