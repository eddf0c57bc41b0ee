"""Read one system's metered load and generation onto an even run of times."""

from datetime import datetime, timedelta
from math import gcd
from pathlib import Path

import numpy as np

from participants.readers.cells.steps import MINUTE
from participants.readers.cells.words import words
from participants.readers.errors import InputError, listed
from participants.readers.formats.unpack import source_name
from participants.readers.options import ReadOptions
from participants.readers.series import Reading, Series, pick, read_series
from participants.readers.values.choice import resource_of
from rules.record import RESOURCES, Record, Resource
from rules.sizing.history import Floats

CONTROLLABLE = ("hydro", "thermal", "nuclear", "controllable")
MAX_YEARS = 30


class System(Record, frozen=True):
    """Mean MW in each step from the start, with NaN for what is missing."""

    source: str
    start: datetime
    step_minutes: int
    power_mw: dict[Resource, Floats]
    controllable_mw: Floats | None
    notices: tuple[str, ...]


def read_system(path: Path, options: ReadOptions) -> System:
    source, reading = source_name(path), read_series(path, options, "actual", also=CONTROLLABLE)
    metered = _metered(reading, source)
    controllable = [reading.series[name] for name in CONTROLLABLE if name in reading.series]
    every = [*metered.values(), *controllable]
    step_minutes = gcd(*(each.step_minutes for each in every))
    start = min(next(iter(each.power_mw)) for each in every)
    end = max(next(reversed(each.power_mw)) + each.step_minutes * MINUTE for each in every)
    if end - start > timedelta(days=366 * MAX_YEARS):
        raise InputError(f"{source} spans more than the limit of {MAX_YEARS} years; check its times")

    def laid_out(series: Series) -> Floats:
        step = step_minutes * MINUTE
        column_mw = np.full((end - start) // step, np.nan)
        places = np.array([(time - start) // step for time in series.power_mw])
        for offset in range(series.step_minutes // step_minutes):
            column_mw[places + offset] = list(series.power_mw.values())
        return column_mw

    return System(
        source,
        start,
        step_minutes,
        {resource: laid_out(series) for resource, series in metered.items()},
        np.sum([laid_out(series) for series in controllable], axis=0) if controllable else None,
        tuple(text.removeprefix(f"{source}: ") for text in reading.notices),
    )


def _metered(reading: Reading, source: str) -> dict[Resource, Series]:
    """Leaving out a resource that the file does mention would give another system's answer."""
    metered = pick(reading, "actual")
    empty = [name for name in reading.empty if words(name) in CONTROLLABLE]
    for resource in RESOURCES:
        unread = [name for name in reading.unread if resource_of(name) == resource]
        if resource in metered:
            if doubled := [name for name in unread if words(name) == resource]:
                raise InputError(f"{source} has {listed(doubled)} beside other metered {resource}; keep one")
        elif blank := [name for name in reading.empty if resource_of(name) == resource]:
            empty += blank
        elif resource == "load" or unread:
            raise InputError(
                f"{source} has no column {resource}_actual_mw; net load needs metered {resource} "
                f"under that name, or named with --{resource}"
            )
    if empty:
        raise InputError(f"{source} has no values in {', '.join(empty)}; fill them in or remove the column")
    return metered
