"""A profile's layout, checked against a new file and amended by the options given with it.

Nothing here changes how a file is read unless an option asks for it. What the file states is only compared with
what it stated when the profile was saved.
"""

import re
from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from participants.readers.cells.words import plain
from participants.readers.errors import InputError, listed, quoted
from participants.readers.guessing.candidates import Candidate
from participants.readers.guessing.multiplier import stated_multiplier, with_multiplier
from participants.readers.guessing.plan import (
    Plan,
    Purpose,
    guess_plan,
    guess_values,
    summed_columns,
    with_sign,
    with_width,
)
from participants.readers.guessing.prices import settle_price_unit, stated_price_unit
from participants.readers.guessing.quality import told_flags, unheeded_flags, with_whole_names
from participants.readers.guessing.time_layout import (
    TimeGuess,
    ends_of,
    guess_time,
    period_seconds,
    unheeded_zone_column,
)
from participants.readers.guessing.time_statements import disagreements, said_of_times, with_zone
from participants.readers.guessing.units import settle_unit, stated_unit
from participants.readers.layout import PRICE, Layout, Part, Quality, TimeLayout
from participants.readers.options import ReadOptions
from participants.readers.roles import CAPACITY_KEY, is_output, keys_in_role
from participants.readers.table.table import Table
from participants.readers.times.time_cells import read_periods
from participants.readers.values.columns import rows_with
from rules.record import RESOURCES

_AGAIN = (
    "if that is as it should be, read it without --profile, check the result, and save it with --save-profile"
)


def check_ranges(options: ReadOptions) -> None:
    if options.step is not None and not 1 <= options.step <= 60:
        raise InputError(f"--step {options.step} is not from 1 to 60 minutes")
    if options.station_load is not None and not 0 <= options.station_load <= 1e6:
        raise InputError(f"--station-load {options.station_load} is not from 0 to 1,000,000 MW")
    if options.multiplier is not None and not 0 < options.multiplier <= 1e9:
        raise InputError(f"--multiplier {options.multiplier} is not above 0 and up to 1,000,000,000")


def plan_for(table: Table, options: ReadOptions, purpose: Purpose) -> Plan:
    """By the options' layout if they have one, and otherwise by a guess."""
    check_ranges(options)
    options = with_whole_names(table, options)
    if (saved := options.layout) is None:
        return guess_plan(table, options, purpose)
    told = [name for name in (*RESOURCES, PRICE) if getattr(options, name)]
    kept = [each for each in saved.values if each.series.partition("_")[0] not in told]
    wanted = _serving(table, kept, purpose, is_enough=bool(told))
    if purpose.is_live:
        wanted = _in_this_file(table, wanted)
    time = _guessed_time(table, saved.time, options) if options.time else saved.time
    _refuse(table, list(_changed_columns(table, Layout(table=saved.table, time=time, values=tuple(wanted)))))
    _refuse(table, list(_changed_meaning(table, time, wanted, options, purpose)))
    time = _amended_time(table, time, options)
    parts, notices = [_amended(table, each, options) for each in wanted], list[str]()
    if told:
        places = frozenset(place for name in time.columns if (place := table.place_of(name)) is not None)
        values = guess_values(table, TimeGuess(time, places, []), options, purpose)
        parts += [each for each in values.parts if each[0].series.partition("_")[0] in told]
    every = (*(part for part, _ in parts), *(each for each in kept if each not in wanted))
    layout = Layout(table=table.layout, time=time, values=every)
    if told or options.time:
        layout = with_width(table, layout)
    notices += disagreements(ends_of(table, range(len(table.lines))), time, options)
    notices += unheeded_flags(table, layout.values)
    unread = tuple(
        name for at in range(len(table.header)) if (name := table.name_of(at)) not in layout.columns
    )
    return Plan(layout, parts, notices, unread=unread)


def _serving(table: Table, parts: Sequence[Part], purpose: Purpose, *, is_enough: bool) -> list[Part]:
    """`is_enough` says that options name further columns, so that none need serve."""
    keys = {each.series for each in parts if (each.series == PRICE) == purpose.is_price}
    keys = {key for key in keys if key in purpose.also or not re.fullmatch(CAPACITY_KEY, key)}
    if purpose.role:
        outputs = set(keys_in_role(keys, purpose.role).values())
        keys = outputs and outputs | {key for key in keys if not is_output(key)}
    if not (keys or is_enough):
        what, option = (
            ("prices", "--price")
            if purpose.is_price
            else (f"{purpose.role or 'solar or wind'} values", "--solar or --wind")
        )
        raise InputError(
            f"{table.source}: the profile reads no {what}, only {listed(each.series for each in parts)}; "
            f"name the column with {option}, or use another profile"
        )
    return [each for each in parts if each.series in keys]


def _in_this_file(table: Table, parts: list[Part]) -> list[Part]:
    """A control system may write a file for each resource. One that never comes is missed by the agent."""
    there = {each.series.partition("_")[0] for each in parts if table.place_of(each.column) is not None}
    return [each for each in parts if each.series.partition("_")[0] in there] or parts


def _refuse(table: Table, differences: list[str]) -> None:
    if differences:
        raise InputError(f"{table.source} no longer fits its profile: {'; '.join(differences[:5])}; {_AGAIN}")


def _changed_columns(table: Table, layout: Layout) -> Iterator[str]:
    if absent := [name for name in layout.columns if table.place_of(name) is None]:
        doubled = [name for name in absent if name in table.header]
        others = [name for name in table.header if name not in layout.columns]
        if doubled:
            yield f"it has more than one column {listed(doubled)}"
        else:
            yield f"it has no column {listed(absent)}" + f", but has {listed(others)}" * bool(others)
    elif layout.table.width not in (None, len(table.header)):
        yield f"it has {len(table.header)} columns and had {layout.table.width}, and some go by their places"


def _changed_meaning(
    table: Table, time: TimeLayout, parts: Sequence[Part], options: ReadOptions, purpose: Purpose
) -> Iterator[str]:
    def change(what: str, now: str, then: str | None) -> str:
        return f"it states {quoted(now) if now else 'nothing'} {what}, and stated {quoted(then) if then else 'nothing'}"

    if (said := said_of_times(table)) != (time.file_says or "") and not (options.overrule and options.tz):
        yield change("of its times", said, time.file_says)
    if not (options.overrule and options.tz) and (name := unheeded_zone_column(table, time)):
        yield f"{quoted(name)} gives another zone than {time.zone}"
    if time.period and not time.hour and not options.step and time.step_minutes != time.row_minutes:
        numbers = {number for number, _ in read_periods(table, time.period)}
        # Only whole days show the length: the first 24 quarter hours of today look like hours.
        seconds = None if purpose.is_live else period_seconds(time.period, numbers, None)
        if seconds not in (None, 60 * (time.row_minutes or 0)) and max(numbers) != 0:
            yield (
                f"{quoted(time.period)} runs to {max(numbers)}, unlike periods of {time.row_minutes} minutes "
                f"(for part of a day, give --step {time.row_minutes})"
            )
    found = [(part, _candidate(table, part)) for part in parts]
    for part, series in found:
        is_metered = series.rows and is_output(part.series) and options.multiplier is None
        if is_metered and (multiplier := stated_multiplier(table, series)) != part.file_multiplier:
            yield change(f"as the multiplier of {quoted(part.name)}", multiplier or "", part.file_multiplier)
        if not series.rows:
            # A control system leaves out a tag that has not changed.
            if is_output(part.series) and not (purpose.is_live and any(each.rows for _, each in found)):
                cells = (f"{quoted(cell)} under {quoted(name)}" for name, cell in part.rows.items())
                yield f"no row has {' and '.join(cells)}"
        elif not (options.overrule and (options.unit or options.price_unit)):
            said = (
                str(stated_price_unit(table, series.column))
                if part.series == PRICE
                else stated_unit(table, series).text
            )
            if said != (part.file_says or "") and said != part.unit and not (said and part.unit_column):
                yield change(f"as the unit of {quoted(part.name)}", said, part.file_says)


def _candidate(table: Table, part: Part) -> Candidate:
    column = table.place_of(part.column) or 0
    return Candidate(column, table.header[column], tuple(part.rows.values()), rows_with(table, part.rows))


def _guessed_time(table: Table, saved: TimeLayout, options: ReadOptions) -> TimeLayout:
    known = replace(options, tz=options.tz or saved.zone, date_order=options.date_order or saved.date_order)
    time = guess_time(table, known).layout
    return replace(time, label=time.label or "start", step_minutes=saved.step_minutes)


def _amended_time(table: Table, time: TimeLayout, options: ReadOptions) -> TimeLayout:
    if options.tz:
        time = with_zone(table, time, replace(options, overrule=options.overrule or time.overrule))
        time = replace(time, file_says=said_of_times(table) or None)
    return replace(
        time,
        label=options.label if options.label and not (time.period and not time.hour) else time.label,
        date_order=options.date_order or time.date_order,
        issued_date_order=time.issued_date_order or (options.date_order if time.issued else None),
        step_minutes=options.step or time.step_minutes,
    )


def _amended(table: Table, part: Part, options: ReadOptions) -> tuple[Part, str]:
    text = part.unit or f"the unit under {quoted(part.unit_column or '')}"
    if options.unit or (options.price_unit and part.series == PRICE):
        series = _candidate(table, part)
        unit, unit_column, file_says, text = (
            settle_price_unit(table, series.column, options)
            if part.series == PRICE
            else settle_unit(table, series, options)
        )
        part = replace(part, unit=unit, unit_column=unit_column, file_says=file_says)
    if options.multiplier is not None and part.series != PRICE:
        part = with_multiplier(table, _candidate(table, part), part, options)
    quality = {plain(each.name): each for each in part.quality}
    for name, good in told_flags(options).items():
        column = next(
            (table.name_of(at) for at, each in enumerate(table.header) if plain(each) == name), None
        )
        if name in quality:
            quality[name] = replace(quality[name], good=good, bad=())
        elif column is None:
            raise InputError(
                f"{table.source}: --good names no column in {quoted(name)}; choose from {listed(table.header)}"
            )
        elif not any(column in each.columns for each in (options.layout.values if options.layout else ())):
            quality[name] = Quality(column, good)
    part = replace(
        part,
        decimal=options.decimal or part.decimal,
        sum_over=tuple(map(table.name_of, summed_columns(table, options))) or part.sum_over,
        quality=tuple(quality.values()),
    )
    return with_sign(part, options), text
