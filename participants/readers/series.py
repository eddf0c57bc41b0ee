"""Read a file of solar, wind and load into series of mean power."""

import gc
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from math import fsum, gcd
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from participants.readers.account import judges_text, parts_text, times_text
from participants.readers.errors import Faults, InputError, listed, quoted
from participants.readers.guessing.plan import Plan, Purpose
from participants.readers.guessing.saved import plan_for
from participants.readers.layout import Layout
from participants.readers.options import ReadOptions
from participants.readers.roles import CLEAR_SKY, HELD_BACK, Role, is_output, keys_in_role
from participants.readers.table.table import Table, read_table
from participants.readers.times.intervals import Intervals, utc
from participants.readers.times.wall_clock import read_wall_clock
from participants.readers.values.by_interval import Stepped, by_interval
from participants.readers.values.columns import (
    Column,
    Example,
    check_cells,
    examples,
    read_column,
    time_columns,
)
from participants.readers.values.power import to_power
from participants.readers.values.registers import doubt_register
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
    # How the file was read, and a few of its rows beside what they became.
    layout: Layout | None = None
    examples: tuple[Example, ...] = ()


class _Applied(NamedTuple):
    """A reading in flat arrays, which lets the file's cells be freed before the series are built."""

    source: str
    plan: Plan
    totals: dict[str, Stepped[float]]
    empty_starts: list[int]
    times_text: str
    before: list[str]
    after: list[str]
    examples: list[Example]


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
    found = _apply(read_table(path, options), options, Purpose(role, also=also))
    # Series with the same starts share their keys, since a time with a zone is slow to make, to hash and to compare.
    series, starts, times = {}, None, list[datetime]()
    for key, total in found.totals.items():
        if total.starts != starts:
            starts, times = total.starts, list(map(utc, total.starts))
        series[key] = Series(total.step // 60, dict(zip(times, total.values, strict=True)))
    plan = found.plan
    notices = [
        *found.before,
        f"{found.times_text}; {_span_text(series.values())}",
        *found.after,
        *plan.notices,
        *([f"not read: {listed(plan.unread)}"] if plan.unread else []),
    ]
    return Reading(
        series,
        tuple(f"{found.source}: {text}" for text in dict.fromkeys(notices)),
        tuple(map(utc, found.empty_starts)),
        plan.unread,
        plan.empty,
        plan.layout,
        tuple(found.examples),
    )


def _apply(table: Table, options: ReadOptions, purpose: Purpose) -> _Applied:
    plan = plan_for(table, options, purpose)
    layout, faults = plan.layout, Faults(table.source)
    clock = read_wall_clock(table, layout.time)
    columns = [read_column(table, layout, part, clock, float) for part, _ in plan.parts]
    columns, notices = _filled(table, columns, plan, options)
    timing = time_columns(table, layout, clock, columns, options.issued_by)
    notices += [text for groups in timing for each in groups for text in each.notices]
    pieces, said, shown = defaultdict(list), defaultdict[str, list[str]](list), list[Example]()
    for column, groups in zip(columns, timing, strict=True):
        part, values = column.part, column.numbers.by_row
        # The owner of a profile has seen its sign. A whole day of sun may still show that it has changed.
        is_sign_known = bool(options.layout) and not part.series.startswith("solar")
        said[part.series] += check_cells(table, column, groups, faults)
        said[part.series] += to_power(
            table, column, groups, faults, walls=None if is_sign_known else clock.walls
        )
        for intervals in groups:
            stepped = by_interval(table, part, values, intervals, faults)
            pieces[part.series].append(stepped._replace(values=array("d", stepped.values)))
            said[part.series] += stepped.notices
            said[part.series] += doubt_register(
                table.source,
                part,
                *(_unaveraged(values, intervals) if intervals.onto else stepped[:2]),
                is_vouched_for=bool(options.layout or options.overrule),
            )
        if part.sum_over:
            plants = listed(" ".join(each) for each in column.groups)
            said[part.series].append(f"{quoted(part.name)} is the sum of {len(groups):,}: {plants}")
        shown += examples(table, layout.time, part, values, groups[0])
        values.clear()
    faults.raise_if_any()
    totals = {key: _add_up(each) for key, each in pieces.items()}
    for key, total in totals.items():
        parts = [each for each in plan.parts if each[0].series == key]
        if not total.values:
            is_thin = any(each.onto for groups in timing for each in groups) and len(pieces[key]) == 1
            remedy = (
                "its rows must cover half of a step" if is_thin else "fill them in, or choose other columns"
            )
            raise InputError(
                f"{table.source} has no time with a value in {'all of ' * (len(pieces[key]) > 1)}"
                f"{listed(part.name for part, _ in parts)}; {remedy}"
            )
        own = [
            each
            for column, groups in zip(columns, timing, strict=True)
            if column.part.series == key
            for each in groups
        ]
        missing = len(_lacking(own, [total]))
        notices.append(
            f"{key} is {parts_text(parts)}{judges_text(parts)}: {len(total.values):,} values"
            f"{f', {missing:,} missing' if missing else ''}, {fsum(total.values) * total.step / 3600:,.1f} MWh"
        )
        notices += said[key]
    empty_starts = _lacking([each for groups in timing for each in groups], list(totals.values()))
    return _Applied(
        table.source, plan, totals, empty_starts, times_text(plan, clock), [*table.notices], notices, shown
    )


def _unaveraged(values: Sequence[float | None], intervals: Intervals) -> tuple[list[int], list[float]]:
    """Starts and values in time order. A mean would blur a register's reset."""
    by_start = {
        start: value
        for row, start in zip(intervals.rows, intervals.starts, strict=True)
        if (value := values[row]) is not None
    }
    starts = sorted(by_start)
    return starts, [by_start[start] for start in starts]


def _filled(
    table: Table, columns: list[Column[float]], plan: Plan, options: ReadOptions
) -> tuple[list[Column[float]], list[str]]:
    """Without the series that are empty throughout, unless an option names them or there is no other."""

    def is_blank(column: Column[float]) -> bool:
        return not column.numbers.unreadable and all(each is None for each in column.numbers.by_row)

    keys = {each.part.series for each in columns if not is_blank(each)}
    blank = [each for each in columns if is_blank(each)]
    needed = [
        each for each in blank if each.part.series in keys or _is_named(each.part.series, options, plan)
    ]
    if needed or not keys:
        reasons = [
            text for each in needed or blank for text in check_cells(table, each, [], Faults(table.source))
        ]
        raise InputError(
            f"{table.source} has no values in {listed(each.part.name for each in needed or blank)}; "
            f"{reasons[0] if reasons else 'fill them in, or choose other columns'}"
        )
    notices = [f"{quoted(each.part.name)} is empty" for each in blank if each.part.name not in plan.empty]
    return [each for each in columns if each.part.series in keys], notices


def _is_named(key: str, options: ReadOptions, plan: Plan) -> bool:
    """Named columns come first among the parts, before any that a guess adds for the same resource."""
    resource = key.partition("_")[0]
    own = (
        part.series for part, _ in plan.parts if is_output(part.series) and part.series.startswith(resource)
    )
    return bool(getattr(options, resource, None)) and key == next(own, None)


def _add_up(pieces: Sequence[Stepped[float]]) -> Stepped[float]:
    """The sum is missing wherever one of its parts is."""
    if len(pieces) == 1:
        return pieces[0]
    step = gcd(*(each.step for each in pieces))
    if all(each.step == step and each.starts == pieces[0].starts for each in pieces):
        return Stepped(
            pieces[0].starts, array("d", map(fsum, zip(*(each.values for each in pieces), strict=True))), step
        )
    held = [
        {
            start + offset: value
            for start, value in zip(each.starts, each.values, strict=True)
            for offset in range(0, each.step, step)
        }
        for each in pieces
    ]
    starts = array("q", (start for start in held[0] if all(start in each for each in held)))
    return Stepped(starts, array("d", (fsum(each[start] for each in held) for start in starts)), step)


def _lacking(timing: Sequence[Intervals], totals: Sequence[Stepped[float]]) -> list[int]:
    """The starts of rows at which none of the series has a value."""
    partial = [
        each for each in timing if not (each.onto or any(each.starts == total.starts for total in totals))
    ]
    starts = {start for each in partial for start in each.starts}
    for total in totals if starts else ():
        starts.difference_update(total.starts)
    return sorted(starts)


def _span_text(series: Iterable[Series]) -> str:
    first, last, steps = [], [], set()
    for one in series:
        first.append(next(iter(one.power_mw)))
        last.append(next(reversed(one.power_mw)))
        steps.add(one.step_minutes)
    minutes = " and ".join(map(str, sorted(steps)))
    return f"steps of {minutes} minutes, starting {utc_text(min(first))} to {utc_text(max(last))}"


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


def pick(reading: Reading, role: Role) -> dict[Resource, Series]:
    if found := keys_in_role(reading.series, role):
        return {resource: reading.series[key] for resource, key in found.items()}
    raise InputError(
        f"the file has no {role} values, only {', '.join(reading.series)}; "
        "name the columns to take with --solar and --wind"
    )
