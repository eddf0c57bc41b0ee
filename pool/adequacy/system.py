"""Read one system's metered load and generation onto an even run of times."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from participants.readers.errors import Faults, InputError, quoted
from participants.readers.options import ReadOptions
from participants.readers.table import Table, read_table
from participants.readers.times import TIME_COLUMN, find_times
from participants.readers.values import find_values
from rules.record import RESOURCES, Record, Resource
from rules.sizing.history import Floats

CONTROLLABLE_COLUMNS = ("hydro_mw", "thermal_mw", "nuclear_mw", "controllable_mw")
MAX_YEARS = 30


class System(Record, frozen=True):
    """Mean MW in each step from the start, with NaN for what is missing."""

    source: str
    start: datetime
    step_minutes: int
    power_mw: dict[Resource, Floats]
    controllable_mw: Floats | None
    notices: tuple[str, ...]


def read_system(path: Path, zone: str | None) -> System:
    table = read_table(path)
    times = find_times(table, ReadOptions(tz=zone))
    start, step = min(times.starts), timedelta(minutes=times.step_minutes)
    span = max(times.starts) - start
    if span > timedelta(days=366 * MAX_YEARS):
        raise InputError(f"{table.source} spans more than the limit of {MAX_YEARS} years; check its times")
    names = _actual_columns(table)
    controllable = [name for name in CONTROLLABLE_COLUMNS if name in table.header]
    faults, notices, columns_mw = Faults(table.source), list(times.notices), {}
    for name in (*names.values(), *controllable):
        values_mw, column_notices = find_values(table, name, times.starts, faults)
        notices += column_notices
        columns_mw[name] = np.full(span // step + 1, np.nan)
        columns_mw[name][[(time - start) // step for time in values_mw]] = list(values_mw.values())
    faults.raise_if_any()
    if empty := [name for name, column_mw in columns_mw.items() if np.isnan(column_mw).all()]:
        raise InputError(
            f"{table.source} has no values in {', '.join(empty)}; fill them in or remove the column"
        )
    if unread := [name for name in table.header if name != TIME_COLUMN and name not in columns_mw]:
        notices.append(f"columns not read: {', '.join(map(quoted, unread))}")
    return System(
        table.source,
        start,
        times.step_minutes,
        {resource: columns_mw[name] for resource, name in names.items()},
        np.sum([columns_mw[name] for name in controllable], axis=0) if controllable else None,
        tuple(notices),
    )


def _actual_columns(table: Table) -> dict[Resource, str]:
    names = {}
    for resource in RESOURCES:
        found = [name for name in (f"{resource}_actual_mw", f"{resource}_mw") if name in table.header]
        if len(found) > 1:
            raise InputError(f"{table.source} has both {' and '.join(found)}; keep one")
        if found:
            names[resource] = found[0]
        # Leaving out a resource that the file does mention would give another system's answer.
        elif resource == "load" or any(resource in name for name in table.header):
            raise InputError(
                f"{table.source} has no column {resource}_actual_mw; net load needs metered {resource} under that name"
            )
    return names
