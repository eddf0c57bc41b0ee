"""Read a file of available transfer capacity into a limit for each tie, way and block.

A limit must hold all through a block, so a block takes the least of the values that touch it, rounded down.
"""

from collections.abc import Iterator
from datetime import datetime
from math import floor
from pathlib import Path

from participants.readers.account import judges_text, parts_text, times_text
from participants.readers.errors import Faults, InputError, listed, quoted
from participants.readers.guessing.plan import Purpose
from participants.readers.guessing.saved import check_ranges, plan_for
from participants.readers.guessing.ties import WAYS, Ends, Way, guess_tie_plan, series_key
from participants.readers.layout import Layout
from participants.readers.options import ReadOptions
from participants.readers.table.table import Table, read_table
from participants.readers.times.intervals import Intervals, utc
from participants.readers.times.wall_clock import read_wall_clock
from participants.readers.values.by_interval import by_interval
from participants.readers.values.columns import Column, check_cells, read_column, rows_with, time_columns
from participants.readers.values.power import MAX_MW, converter
from rules.calendar import BLOCK, utc_text
from rules.record import Record
from rules.units import mw

__all__ = ["WAYS", "Capacity", "Ends", "Way", "read_capacity"]

_BLOCK_SECONDS = int(BLOCK.total_seconds())


class Capacity(Record, frozen=True):
    # By neighbour, way and block. Missing values are absent.
    limits_kw: dict[str, dict[Way, dict[datetime, int]]]
    notices: tuple[str, ...]
    warnings: tuple[str, ...]
    layout: Layout


def read_capacity(path: Path, options: ReadOptions, ends: Ends) -> Capacity:
    check_ranges(options)
    table = read_table(path, options)
    ties = {series_key(way, name): (name, way) for name in ends.neighbours for way in WAYS}
    if options.layout:
        keys = [part.series for part in options.layout.values]
        if len(set(keys)) < len(keys) or not set(keys) <= ties.keys():
            raise InputError(f"the profile reads {listed(keys)}; it may read each of {listed(ties)} once")
        if ends.columns:
            raise InputError("a profile names the columns itself; leave out --profile to name others")
        plan = plan_for(table, options, Purpose(also=keys))._replace(unread=())
    else:
        plan = guess_tie_plan(table, options, ends, path.stem)
    parts = [each for each in plan.parts if ends.tie in (None, ties[each[0].series][0])]
    layout, faults = plan.layout, Faults(table.source)
    clock = read_wall_clock(table, layout.time)
    # A later file of a profile's kind may have no row for some tie.
    parts = [each for each in parts if rows_with(table, each[0].rows)]
    columns = [read_column(table, layout, part, clock, float) for part, _ in parts]
    timing = time_columns(table, layout, clock, columns, options.issued_by)
    limits_kw: dict[str, dict[Way, dict[datetime, int]]] = {}
    notices, warnings = [*table.notices, times_text(plan, clock)], []
    if plan.unread:
        warnings.append(
            f"not read, since it does not plainly name one of your ties and one way: {listed(plan.unread)}"
        )
    for column, (intervals, *others), part in zip(columns, timing, parts, strict=True):
        if others:
            raise InputError("capacities cannot be added up; take sum_over out of the profile")
        notices += intervals.notices
        # A flag like `Outage` may stand beside the very value that matters.
        (warnings if column.flagged else notices).extend(check_cells(table, column, [intervals], faults))
        neighbour, way = ties[column.part.series]
        if by_block_kw := _by_block_kw(table, column, intervals, faults):
            limits_kw.setdefault(neighbour, {})[way] = by_block_kw
            notices.append(
                f"{way} {'from' if way == 'import' else 'to'} {neighbour} is {parts_text([part])}"
                f"{judges_text([part])}: {_span_text(by_block_kw)}"
            )
        else:
            notices.append(f"{quoted(column.part.name)} is empty")
    faults.raise_if_any()
    if not limits_kw:
        raise InputError(
            f"{table.source} has no values in {listed(part.name for part, _ in parts or plan.parts)}"
        )
    return Capacity(
        limits_kw,
        tuple(f"{table.source}: {text}" for text in dict.fromkeys((*notices, *plan.notices))),
        tuple(f"{table.source}: {text}" for text in warnings),
        layout,
    )


def _by_block_kw(
    table: Table, column: Column[float], intervals: Intervals, faults: Faults
) -> dict[datetime, int]:
    least_kw: dict[int, int] = {}
    for start, seconds, power_mw in _spans(table, column, intervals, faults):
        # Rounded first, since 4.35 MW is 4349.999… kW in floats.
        power_kw = floor(round(power_mw * 1000, 3))
        for block in range(start - start % _BLOCK_SECONDS, start + seconds, _BLOCK_SECONDS):
            least_kw[block] = min(power_kw, least_kw.get(block, power_kw))
    return {utc(block): least_kw[block] for block in sorted(least_kw)}


def _spans(
    table: Table, column: Column[float], intervals: Intervals, faults: Faults
) -> Iterator[tuple[int, int, float]]:
    """Each value in MW, after its start and length in seconds. None is averaged."""
    part, values, to_mw = column.part, column.numbers.by_row, converter(table, column.part)
    for row, seconds in zip(intervals.rows, intervals.lengths, strict=True):
        if (number := values[row]) is None:
            continue
        values[row] = power_mw = to_mw(row, number, seconds)
        if not 0 <= power_mw <= MAX_MW:
            cell, values[row] = quoted(table.cells(part.column)[row]), None
            fault = (
                "is negative; write 0 where nothing is available"
                if power_mw < 0
                else "is too large; check the unit"
            )
            faults.add(
                table.lines[row], f"{part.column} {cell} {fault}, or give --missing {cell} if it marks a gap"
            )
    stepped = by_interval(table, part, values, intervals, faults)
    if intervals.onto is None:
        yield from (
            (start, stepped.step, value) for start, value in zip(stepped.starts, stepped.values, strict=True)
        )
        return
    for row, start, seconds in zip(intervals.rows, intervals.starts, intervals.lengths, strict=True):
        if (value := values[row]) is not None:
            yield start, seconds, value


def _span_text(by_block_kw: dict[datetime, int]) -> str:
    first, end = min(by_block_kw), max(by_block_kw) + BLOCK
    least, most = (f"{mw(pick(by_block_kw.values())).normalize():,f}" for pick in (min, max))
    missing = (end - first) // BLOCK - len(by_block_kw)
    return (
        f"{f'{least} to ' * (least != most)}{most} MW, from {utc_text(first)} to {utc_text(end)}"
        + f", with no value in {missing:,} blocks" * bool(missing)
    )
