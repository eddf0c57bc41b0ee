"""Read a file of solar, wind and load into series of mean power."""

import gc
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache, partial
from math import fsum, gcd
from pathlib import Path

from msgspec.structs import replace

from participants.readers.cells.words import Role, words
from participants.readers.errors import Faults, InputError, listed, quoted
from participants.readers.options import ReadOptions
from participants.readers.table.table import Table, read_table
from participants.readers.times.intervals import Intervals, find_intervals, utc
from participants.readers.times.row_times import Labels, read_labels
from participants.readers.values.by_interval import filled_rows
from participants.readers.values.candidates import Candidate, find_candidates, likeliest_values, value_columns
from participants.readers.values.choice import CLEAR_SKY, HELD_BACK, Choice, choose, resource_of
from participants.readers.values.power import read_power
from rules.calendar import utc_text
from rules.messages.series import Generation
from rules.record import RESOURCES, Record, Resource

__all__ = ["CLEAR_SKY", "Reading", "Role", "Series", "in_role", "pick", "read_series", "series_in_role"]


class Series(Record, frozen=True):
    """Mean power by UTC interval start, in time order and whole steps apart. Missing values are absent."""

    step_minutes: int
    power_mw: dict[datetime, float]


class Reading(Record, frozen=True):
    """A file's series, under keys like `solar` or `wind_forecast`. An empty column gives no series."""

    series: dict[str, Series]
    notices: tuple[str, ...]
    # The starts of the file's rows that hold no value.
    empty_starts: tuple[datetime, ...] = ()
    # The names of the file's other series, and of its empty columns.
    unread: tuple[str, ...] = ()
    empty: tuple[str, ...] = ()


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading makes millions of small objects and no cycles, so searching them for some is wasted time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_collector_paused()
def read_series(
    path: Path, options: ReadOptions, role: Role | None = None, also: Sequence[str] = ()
) -> Reading:
    """Columns that `options` names serve `role`. `also` names further series to read, like `hydro`."""
    table = read_table(path, options)
    labels = read_labels(table, options)
    wanted = (*options.solar, *options.wind, *options.load)
    candidates = find_candidates(table, *value_columns(table, labels.places), wanted)
    choice, passed_over = choose(table, candidates, options, role)
    choice |= {
        words(each.name): [each]
        for each in candidates
        if words(each.name) in also and table.sample(each.column)
    }
    timing = _time_parts(table, labels, choice, options)
    faults, series, notices = Faults(table.source), {}, list[str]()
    # The series share their keys, since a time with a zone is slow to make, to hash and to compare.
    as_time = cache(partial(datetime.fromtimestamp, tz=UTC))
    for key, parts in choice.items():
        one, said = _add_up(table, key, parts, timing, options, faults, as_time)
        notices += said
        if one.power_mw:
            series[key] = one
    faults.raise_if_any()
    if blank := [each.name for key, parts in choice.items() if key not in series for each in parts]:
        raise InputError(
            f"{table.source} has no values in {listed(blank)}; fill them in, or choose other columns"
        )
    if not series:
        raise InputError(
            f"{table.source} has no values under a name that says solar or wind; choose with --solar or --wind "
            f"from {listed(each.name for each in candidates) or 'columns of numbers, once it has some'}"
        )
    empty = tuple(dict.fromkeys(each.heading for each in candidates if not table.sample(each.column)))
    unread = tuple(each.name for each in likeliest_values(candidates) if each.kinds and each not in timing)
    unread += tuple(
        each.name for each in candidates if not each.kinds and each not in timing and each.name not in empty
    )
    notices = [
        *table.notices,
        f"{labels.text}; {_span_text(series.values())}",
        *dict.fromkeys(text for intervals in timing.values() for text in intervals.notices),
        *notices,
        *passed_over,
        *(f"{quoted(name)} is empty" for name in empty if resource_of(name)),
        *([f"not read: {listed(unread)}"] if unread else []),
    ]
    return Reading(
        series,
        tuple(f"{table.source}: {text}" for text in notices),
        _empty_starts(timing, series),
        unread,
        empty,
    )


def _time_parts(
    table: Table, labels: Labels, choice: Choice, options: ReadOptions
) -> dict[Candidate, Intervals]:
    """Series that stand in the same rows share their intervals."""
    chosen = [each for parts in choice.values() for each in parts]
    filled = filled_rows(table, sorted({each.column for each in chosen}))
    groups = {each.kinds: each.rows for each in chosen}
    found = {kinds: find_intervals(table, labels, rows, filled, options) for kinds, rows in groups.items()}
    return {each: found[each.kinds] for each in chosen}


def _add_up(
    table: Table,
    key: str,
    parts: list[Candidate],
    timing: dict[Candidate, Intervals],
    options: ReadOptions,
    faults: Faults,
    as_time: Callable[[int], datetime],
) -> tuple[Series, list[str]]:
    """The sum is missing wherever one of its parts is."""
    step = gcd(*(timing[each].step for each in parts))
    held, names, notices = [], [], []
    for each in parts:
        power_mw, unit, said = read_power(table, each, timing[each], options, faults)
        offsets = range(0, timing[each].step, step)
        if len(offsets) > 1:
            power_mw = {start + offset: value for start, value in power_mw.items() for offset in offsets}
        held.append(power_mw)
        names.append(f"{quoted(each.name)} in {unit}")
        notices += said
    total_mw = held[0]
    if len(held) > 1:
        common = (start for start in total_mw if all(start in each for each in held))
        total_mw = {start: fsum(each[start] for each in held) for start in common}
    missing = len(set().union(*(timing[each].starts.values() for each in parts)).difference(total_mw))
    summary = (
        f"{key} is {' + '.join(names)}: {len(total_mw):,} values{f', {missing:,} missing' if missing else ''}, "
        f"{fsum(total_mw.values()) * step / 3600:,.1f} MWh"
    )
    power_at = dict(zip(map(as_time, total_mw), total_mw.values(), strict=True))
    return Series(step // 60, power_at), [summary, *notices]


def _span_text(series: Iterable[Series]) -> str:
    first, last, steps = [], [], set()
    for one in series:
        first.append(next(iter(one.power_mw)))
        last.append(next(reversed(one.power_mw)))
        steps.add(one.step_minutes)
    minutes = " and ".join(map(str, sorted(steps)))
    return f"steps of {minutes} minutes, starting {utc_text(min(first))} to {utc_text(max(last))}"


def _empty_starts(timing: dict[Candidate, Intervals], series: dict[str, Series]) -> tuple[datetime, ...]:
    starts = {start for intervals in timing.values() for start in intervals.starts.values()}
    if any(len(one.power_mw) >= len(starts) for one in series.values()):
        return ()
    moments = map(utc, sorted(starts))
    return tuple(each for each in moments if not any(each in one.power_mw for one in series.values()))


def series_in_role(reading: Reading, role: Role) -> dict[Resource, Series]:
    """Only the series whose columns name this role."""
    return {name: reading.series[key] for name in RESOURCES if (key := f"{name}_{role}") in reading.series}


def in_role(reading: Reading, role: Role) -> Reading:
    """The reading, with what `pick` takes from it named for that role."""
    others = {
        key: each
        for key, each in reading.series.items()
        if key.partition("_")[2] not in ("", "forecast", "actual")
    }
    return replace(
        reading, series=others | {f"{name}_{role}": each for name, each in pick(reading, role).items()}
    )


def held_back_in(reading: Reading) -> dict[Generation, Series]:
    return {resource: reading.series[key] for resource, key in HELD_BACK.items() if key in reading.series}


def keys_in_role(keys: Collection[str], role: Role) -> dict[Resource, str]:
    """Those that name this role or none; never those of the other role, as bare names beside this role's are."""
    named = {resource: key for resource in RESOURCES if (key := f"{resource}_{role}") in keys}
    bare: dict[Resource, str] = {resource: resource for resource in RESOURCES if resource in keys}
    found = named if named.keys() & bare.keys() else bare | named
    return {resource: found[resource] for resource in RESOURCES if resource in found}


def pick(reading: Reading, role: Role) -> dict[Resource, Series]:
    if found := keys_in_role(reading.series, role):
        return {resource: reading.series[key] for resource, key in found.items()}
    raise InputError(
        f"the file has no {role} values, only {', '.join(reading.series)}; "
        "name the columns to take with --solar and --wind"
    )
