"""Size reserve power and energy for a loss-of-load probability, from a system's metered net load."""

from datetime import date, timedelta
from math import ceil

import numpy as np

from participants.readers.errors import InputError
from pool.adequacy.distribution import Distribution, fit_distribution
from pool.adequacy.filtering import (
    BRIDGED_GAP_MINUTES,
    SPECTRUM_DAYS,
    bridged,
    fast_part,
    spectrum_cutoff_hours,
)
from pool.adequacy.system import CONTROLLABLE, System
from rules.calendar import day_end, day_of, day_start, days_from
from rules.record import Record, Resource
from rules.sizing.history import Floats
from rules.sizing.past import YEAR_DAYS

LEAST_DAYS = 30
# Daily maxima closer together than a kW, or a kWh, differ only by rounding.
_LEAST_SPREAD = 0.001
# From one day in ten to one in thirty years.
_CURVE_LOLPS = (0.1, 0.01, 0.0027, 0.00091, 0.00027, 0.000091)


class Sizing(Record, frozen=True):
    """What one daily loss-of-load probability calls for, and the energy index of reliability that results."""

    lolp: float
    power_mw: float
    energy_mwh: float
    eir: float


class Adequacy(Record, frozen=True):
    """Everything computed. The distributions hold the tail fits, and one maximum for each of `days`."""

    source: str
    zone: str
    step_minutes: int
    cutoff_hours: float
    scales: dict[Resource, float]
    sizing: Sizing
    curve: tuple[Sizing, ...]
    days: tuple[date, ...]
    power: Distribution  # MW
    energy: Distribution  # MWh
    worst_day: date
    worst_day_mw: float
    worst_day_mwh: float  # the most energy of any day, which may be another one
    notices: tuple[str, ...]


def assess(
    system: System, lolp: float, cutoff_hours: float | None, zone: str, scales: dict[Resource, float]
) -> Adequacy:
    """`scales` multiply solar and wind, for a year with more of them installed."""
    cutoff_hours = _cutoff_hours(system, cutoff_hours)
    metered_mw = _net_load_mw(system, scales)
    net_load_mw = bridged(metered_mw, system.step_minutes)
    power_mw, energy_mwh = fast_part(net_load_mw, system.step_minutes, cutoff_hours)
    steps = _steps_by_day(system, zone, len(power_mw))
    days = tuple(day for day, run in steps.items() if np.isfinite(power_mw[run]).all())
    if len(days) < LEAST_DAYS:
        raise InputError(
            f"{system.source} has {len(days)} whole days of net load in {zone}, and {LEAST_DAYS} are needed; "
            f"give a longer span, or fill its gaps of over {BRIDGED_GAP_MINUTES} minutes"
        )
    power, energy = (_fit(system, [series[steps[day]] for day in days]) for series in (power_mw, energy_mwh))
    filled_steps = int(np.isnan(metered_mw).sum() - np.isnan(net_load_mw).sum())
    return Adequacy(
        source=system.source,
        zone=zone,
        step_minutes=system.step_minutes,
        cutoff_hours=cutoff_hours,
        scales=scales,
        sizing=_sizing(power, energy, lolp),
        curve=tuple(_sizing(power, energy, each) for each in sorted({*_CURVE_LOLPS, lolp}, reverse=True)),
        days=days,
        power=power,
        energy=energy,
        worst_day=days[int(np.argmax(power.maxima))],
        worst_day_mw=max(power.maxima),
        worst_day_mwh=max(energy.maxima),
        notices=(*_cautions(system, len(days), len(steps) - len(days), filled_steps), *system.notices),
    )


def _cutoff_hours(system: System, given_hours: float | None) -> float:
    hours = given_hours
    if hours is None and system.controllable_mw is not None:
        hours = spectrum_cutoff_hours(
            bridged(system.controllable_mw, system.step_minutes), system.step_minutes
        )
    if hours is None:
        raise InputError(
            f"{system.source} shows no cut-off: give --cutoff-hours, or {SPECTRUM_DAYS} unbroken days of varying "
            f"controllable generation in any of {', '.join(CONTROLLABLE)}"
        )
    if hours * 60 <= 2 * system.step_minutes:
        raise InputError(
            f"{system.source} has steps of {system.step_minutes} minutes, too coarse for a cut-off of {hours:g} hours; "
            f"give --cutoff-hours above {system.step_minutes / 30:.3g}, or finer readings"
        )
    return hours


def _net_load_mw(system: System, scales: dict[Resource, float]) -> Floats:
    for resource in scales:
        if resource not in system.power_mw:
            raise InputError(f"{system.source} has no {resource} to scale; add {resource}_actual_mw")
    generation_mw = (scales.get(name, 1) * mw for name, mw in system.power_mw.items() if name != "load")
    return system.power_mw["load"] - sum(generation_mw)


def _steps_by_day(system: System, zone: str, count: int) -> dict[date, slice]:
    """The days that lie wholly inside the file's span."""
    step = timedelta(minutes=system.step_minutes)
    steps = {}
    for day in days_from(day_of(system.start, zone), day_of(system.start + count * step, zone)):
        first, end = (ceil((edge(day, zone) - system.start) / step) for edge in (day_start, day_end))
        if 0 <= first < end <= count:
            steps[day] = slice(first, end)
    return steps


def _fit(system: System, by_day: list[Floats]) -> Distribution:
    maxima = tuple(float(np.abs(day).max()) for day in by_day)
    if max(maxima) - min(maxima) < _LEAST_SPREAD:
        raise InputError(
            f"{system.source}: net load is alike on every day, so no probability follows; check the meters"
        )
    return fit_distribution(maxima)


def _sizing(power: Distribution, energy: Distribution, lolp: float) -> Sizing:
    energy_mwh, needed_mwh = energy.size(lolp), np.array(energy.maxima)
    unserved_share = np.maximum(needed_mwh - energy_mwh, 0).sum() / needed_mwh.sum()
    return Sizing(lolp, power.size(lolp), energy_mwh, float(1 - unserved_share))


def _cautions(system: System, days: int, lost_days: int, filled_steps: int) -> list[str]:
    cautions = (
        (filled_steps, f"missing steps filled by a straight line: {filled_steps:,}"),
        (lost_days, f"days left out for gaps: {lost_days:,}"),
        (days < YEAR_DAYS, f"{days} days are under a year, so the hardest season may be missing"),
        (system.step_minutes == 60, "hourly readings hide swings within the hour, so the sizes are too low"),
    )
    return [text for applies, text in cautions if applies]
