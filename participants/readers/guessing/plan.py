"""The layout for a table that has no profile, and all that its owner should be told of the guess."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from math import isclose
from typing import NamedTuple

from msgspec.structs import replace

from participants.readers.cells.numbers import doubtful, plain_number, proven_mark
from participants.readers.cells.units import unit_in
from participants.readers.cells.words import (
    INSTRUMENT,
    PLANT,
    RESOURCE_WORDS,
    ROLE_WORDS,
    TOTAL,
    UNIT,
    WHOLE,
    meanings,
    only_match,
    says,
    words,
)
from participants.readers.errors import InputError, listed, quoted
from participants.readers.formats.grid import is_value
from participants.readers.guessing.candidates import (
    Candidate,
    find_candidates,
    likeliest_values,
    value_columns,
)
from participants.readers.guessing.choice import Choice, choose, empty_series, resource_of
from participants.readers.guessing.dropouts import unheeded_marks
from participants.readers.guessing.multiplier import with_multiplier
from participants.readers.guessing.prices import one_auction, price_column, settle_price_unit
from participants.readers.guessing.quality import (
    Flag,
    check_told,
    flag_columns,
    flag_rows,
    flags_of,
    quality_of,
)
from participants.readers.guessing.time_layout import TimeGuess, ends_of, guess_time, with_spacing
from participants.readers.guessing.time_statements import disagreements
from participants.readers.guessing.units import settle_unit
from participants.readers.layout import PRICE, DecimalMark, Layout, Part
from participants.readers.options import ReadOptions
from participants.readers.roles import Role, is_plant_output
from participants.readers.table.table import Table
from participants.readers.values.columns import bare_amounts, rows_with
from participants.readers.values.decimal_marks import decimal_mark

_MOST_BESIDE_KW = 500
_MOST_OF_ONE_PLANT_MW = 1000
_MOST_COMPARED = 3


class Purpose(NamedTuple):
    """What the file is read for."""

    role: Role | None = None
    # Telemetry, which is never mended and sent again.
    is_live: bool = False
    is_price: bool = False
    # Further series to read by name, like `hydro`.
    also: Sequence[str] = ()


class Plan(NamedTuple):
    layout: Layout
    # Those of its parts that serve the purpose, and how to say the unit of each.
    parts: list[tuple[Part, str]]
    notices: list[str]
    is_label_assumed: bool = False
    # The names of the file's other series, and of its empty columns.
    unread: tuple[str, ...] = ()
    empty: tuple[str, ...] = ()


class Values(NamedTuple):
    """The like, without the times."""

    parts: list[tuple[Part, str]]
    notices: list[str]
    unread: tuple[str, ...] = ()
    empty: tuple[str, ...] = ()
    where: dict[str, tuple[str, ...]] = {}


def guess_plan(table: Table, options: ReadOptions, purpose: Purpose) -> Plan:
    guess = guess_time(table, options)
    values = guess_values(table, guess, options, purpose)
    parts = tuple(part for part, _ in values.parts)
    filters = {tuple(part.rows.items()) for part in parts if part.name not in values.empty}
    groups = [rows_with(table, dict(each)) for each in sorted(filters)]
    time = with_spacing(table, guess.layout, groups, is_live=purpose.is_live)
    layout = Layout(
        table=replace(table.layout, where=table.layout.where | values.where),
        time=replace(time, label=time.label or "start"),
        values=parts,
    )
    at_odds = disagreements(ends_of(table, range(len(table.lines))), layout.time, options)
    notices = [*guess.notices, *at_odds, *values.notices]
    return Plan(with_width(table, layout), values.parts, notices, not time.label, values.unread, values.empty)


def with_width(table: Table, layout: Layout) -> Layout:
    """Columns that are known only by their places would shift unnoticed if one were added."""
    is_by_place = any(name not in table.header or name.startswith("column ") for name in layout.columns)
    return replace(layout, table=replace(layout.table, width=len(table.header) if is_by_place else None))


def guess_values(table: Table, time: TimeGuess, options: ReadOptions, purpose: Purpose) -> Values:
    numeric, textual = value_columns(table, time.places)
    flags = flag_columns(table, [*numeric, *textual], options, is_live=purpose.is_live)
    taken = {each.cells.column for each in flags} | set(summed_columns(table, options))
    numeric, textual = ([each for each in kind if each not in taken] for kind in (numeric, textual))
    if purpose.is_price:
        check_told(table, flags, options)
        return _price(table, sorted(numeric + textual), flags, options)
    candidates = find_candidates(table, numeric, textual, (*options.solar, *options.wind, *options.load))
    flags += flag_rows(table, likeliest_values(candidates), options)
    check_told(table, flags, options)
    candidates = [each for each in candidates if not any(each is flag.cells for flag in flags)]
    choice, notices = choose(table, candidates, options, purpose.role)
    choice |= {
        words(each.name): [each]
        for each in candidates
        if words(each.name) in purpose.also and table.sample(each.column)
    }
    if not any(key for key in choice if "held_back" not in key):
        raise InputError(
            f"{table.source} has no {'readings' if purpose.is_live else 'values'} under a name that says solar or "
            "wind; choose with --solar or --wind from "
            f"{listed(each.name for each in candidates) or 'columns of numbers, once it has some'}"
        )

    def part_for(key: str, series: Candidate) -> tuple[Part, str]:
        judges = [
            quality_of(table, each, series, is_live=purpose.is_live)
            for each in flags_of(table, series, flags, candidates)
        ]
        unit, unit_column, file_says, text = settle_unit(table, series, options)
        mark = options.decimal or _mark(table, series.column, series.rows, notices)
        notices.extend(text for _, said in judges for text in said)
        part = Part(
            key,
            table.name_of(series.column),
            series.rows_named(table),
            _sum_over(table, series, textual, time, options),
            unit,
            unit_column,
            file_says,
            mark,
            quality=tuple(quality for quality, _ in judges if quality),
        )
        return with_sign(with_multiplier(table, series, part, options), options), text

    parts = [part_for(key, series) for key, found in choice.items() for series in found]
    _refuse_unit_left_out(table, parts, options)
    heeded = {name for part, _ in parts for name in part.columns}
    others = [name for at in (*numeric, *textual) if (name := table.name_of(at)) not in heeded]
    notices += [text for part, _ in parts[:_MOST_COMPARED] for text in unheeded_marks(table, part, others)][
        :3
    ]
    blank = empty_series(table, candidates, choice)
    for key, found in blank.items():
        # What cannot be settled for an empty column must not refuse a file that has no need of it.
        with suppress(InputError):
            parts += [part_for(key, series) for series in found]
    empty = tuple(dict.fromkeys(each.heading for each in candidates if not table.sample(each.column)))
    notices += [f"{quoted(name)} is empty" for name in empty if resource_of(name)]
    unread = _unread(candidates, choice, empty)
    if purpose.is_live:
        used = {name for part, _ in parts for name in (*part.columns, *(each.name for each in part.quality))}
        unread += tuple(
            name
            for name in (*(each.name for each in flags), *map(table.name_of, textual))
            if name not in used
        )
    return Values(
        parts,
        notices,
        unread,
        (*empty, *(each.name for found in blank.values() for each in found if each.kinds)),
    )


def _refuse_unit_left_out(table: Table, parts: Sequence[tuple[Part, str]], options: ReadOptions) -> None:
    """Thousands without a unit, beside a plant that is metered in kW or among its instruments, are hardly MW."""

    def exceeds(part: Part, most: float) -> bool:
        cells = map(table.cells(part.column).__getitem__, rows_with(table, part.rows))
        numbers = (
            plain_number(cell, part.decimal or "point") for cell in cells if cell not in options.missing
        )
        return any(float(each) > most for each in numbers if each)

    small = [part for part, _ in parts if (unit := unit_in(part.file_says or "")) and unit.scale < 1]
    instruments = [name for name in table.header if says(name, INSTRUMENT)]
    for part in (part for part, _ in parts if not (options.unit or part.file_says)):
        # A region's output may stand beside its weather too, but under the name of its resource.
        is_regional = bool(meanings(part.name, RESOURCE_WORDS)) or bool(meanings(part.name, ROLE_WORDS))
        if instruments and not is_regional and exceeds(part, _MOST_OF_ONE_PLANT_MW):
            raise InputError(
                f"{table.source}: {quoted(part.name)} states no unit, and is too large for the MW of one plant, "
                f"which {quoted(instruments[0])} suggests; give --unit kW, W or MW"
            )
        if small and exceeds(part, _MOST_BESIDE_KW):
            raise InputError(
                f"{table.source}: {quoted(part.name)} states no unit, and {quoted(small[0].name)} is in "
                f"{small[0].file_says}; give --unit {small[0].file_says} or --unit MW"
            )


def with_sign(part: Part, options: ReadOptions) -> Part:
    if not is_plant_output(part.series):
        return part
    station_load_mw = part.station_load_mw if options.station_load is None else options.station_load
    return replace(part, sign=options.sign or part.sign, station_load_mw=station_load_mw)


def summed_columns(table: Table, options: ReadOptions) -> list[int]:
    return [only_match(each, table.header, table.source, "--sum") for each in options.sum]


def _unread(candidates: list[Candidate], choice: Choice, empty: Sequence[str]) -> tuple[str, ...]:
    chosen = [each for parts in choice.values() for each in parts]
    tagged = [each.name for each in likeliest_values(candidates) if each.kinds and each not in chosen]
    return (
        *tagged,
        *(each.name for each in candidates if not (each.kinds or each in chosen or each.name in empty)),
    )


def _mark(table: Table, column: int, rows: Sequence[int], notices: list[str]) -> DecimalMark | None:
    """It says how a mark is read that the column's own cells do not settle."""
    mark, cells = decimal_mark(table, column, rows), table.columns[column]
    if mark and not proven_mark(cells):
        odd = (
            cells[row] for row in rows if "," in cells[row] or ("." in cells[row] and not table.decimal_point)
        )
        if cell := next((each for each in odd if doubtful([each])), None):
            notices.append(
                f"{quoted(cell)} is taken as {float(plain_number(cell, mark) or 'nan'):.15g}; --decimal says otherwise"
            )
    return mark


def _sum_over(
    table: Table, series: Candidate, textual: Sequence[int], time: TimeGuess, options: ReadOptions
) -> tuple[str, ...]:
    """To name a fuel in a table of plants is to ask for their sum, unless one of them may be that sum itself."""
    if options.sum:
        return tuple(map(table.name_of, summed_columns(table, options)))
    told = {words(each) for each in (*options.solar, *options.wind)}
    if not any(words(kind) in told and resource_of(kind) for kind in series.kinds):
        return ()
    for column in textual:
        name, cells = table.header[column], table.columns[column]
        plants = {cells[row] for row in series.rows}
        is_unit = says(name, UNIT) and all(not words(each) for each in plants)
        if (
            says(name, PLANT)
            and len(plants) > 1
            and "" not in plants
            and not (is_unit or any(map(is_value, plants)))
        ):
            is_whole = any(says(each, TOTAL) or WHOLE.fullmatch(words(each)) for each in plants)
            return () if is_whole or _holds_own_sum(table, series, time) else (table.name_of(column),)
    return ()


def _holds_own_sum(table: Table, series: Candidate, time: TimeGuess) -> bool:
    """Whether at every time one row is as much as two or more others together."""
    by_time, times = defaultdict(list), list(map(table.cells, time.layout.own_columns))
    for row in series.rows:
        cell = table.columns[series.column][row]
        if number := plain_number(cell, "point") or plain_number(cell, "comma"):
            by_time[tuple(each[row] for each in times)].append(float(number))
    whole = [each for each in by_time.values() if len(each) > 2 and max(each) > 0]
    return bool(whole) and all(isclose(2 * max(each), sum(each), rel_tol=0.005) for each in whole)


def _price(table: Table, columns: list[int], flags: list[Flag], options: ReadOptions) -> Values:
    column = price_column(table, columns, options)
    series = Candidate(column, table.header[column], (), range(len(table.lines)))
    where, notices = one_auction(table, column)
    unit, _, file_says, text = settle_price_unit(table, column, options)
    bare = replace(
        table,
        columns=tuple(bare_amounts(each) if at == column else each for at, each in enumerate(table.columns)),
    )
    judges = [
        quality_of(table, each, series, is_live=False) for each in flags_of(table, series, flags, [series])
    ]
    part = Part(
        PRICE,
        table.name_of(column),
        unit=unit,
        file_says=file_says,
        decimal=options.decimal or _mark(bare, column, series.rows, notices),
        quality=tuple(quality for quality, _ in judges if quality),
    )
    return Values([(part, text)], [*notices, *(each for _, said in judges for each in said)], where=where)
