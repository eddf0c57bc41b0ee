"""From the numbers of one series, in whatever unit, to mean power in MW."""

import re
from itertools import pairwise

from participants.readers.cells.numbers import proven_mark
from participants.readers.cells.steps import HOUR_SECONDS
from participants.readers.cells.units import (
    MW,
    PowerUnit,
    doubt_in_titles,
    unit_in,
    unit_in_doubt,
    unit_in_titles,
)
from participants.readers.cells.words import (
    FIGURES,
    NOT_POWER,
    REGISTER,
    RESOURCE_WORDS,
    UNIT,
    meanings,
    says,
    words,
)
from participants.readers.errors import Faults, InputError, listed, quoted
from participants.readers.formats.grid import is_time
from participants.readers.options import ReadOptions
from participants.readers.table.table import Table
from participants.readers.times.intervals import Intervals
from participants.readers.values.by_interval import by_interval, read_numbers
from participants.readers.values.candidates import Candidate
from rules.record import MAX_KW

MAX_MW = MAX_KW // 1000

# An idle plant draws a little power, so its meter reads just below zero.
IDLE_DRAW_MW = 0.5
IDLE_DRAW_SHARE_OF_PEAK = 0.02

_RISES_PER_RESET = 8
# Power that climbed so steadily would climb by more than a hundredth.
_REGISTER_TO_RISE = 100

_SIZE_IN_BRACKETS = re.compile(r"[\[(](?:in |x ?)?\d[\d,. ]*[kMG]Wh?[\])]", re.IGNORECASE)


def read_power(
    table: Table, series: Candidate, intervals: Intervals, options: ReadOptions, faults: Faults
) -> tuple[dict[int, float], str, list[str]]:
    """MW by the start of each step, the unit that was read, and notices."""
    numbers = read_numbers(table, series.column, intervals.starts, float, options, faults)
    units, unit_text = units_of(table, series, options)
    power_mw = {}
    for row, number in numbers.items():
        unit = units[row] if isinstance(units, dict) else units
        per_hour = HOUR_SECONDS // intervals.lengths[row] if unit.is_energy else 1
        factor = unit.scale * per_hour
        power_mw[row] = number * factor + 0.0  # The sum drops the sign of -0.0.
    notices = _hold_in_range(table, series, power_mw, faults)
    cells = table.columns[series.column]
    if not (options.decimal or proven_mark(cells)):
        notices += _mark_taken(table, series, numbers)
    absent = intervals.starts.keys() - numbers.keys() if len(numbers) < len(intervals.starts) else ()
    if marks := sorted({cells[row] for row in absent} - {""}):
        notices.append(f"{quoted(series.name)}: {', '.join(map(quoted, marks[:3]))} taken as missing")
    held_mw = by_interval(table, quoted(series.name), power_mw, intervals, faults)
    if "Wh" in unit_text or says(series.name, REGISTER):
        notices += _doubt_running_total(table, series, list(held_mw.values()))
    return held_mw, unit_text, notices


def _mark_taken(table: Table, series: Candidate, numbers: dict[int, float]) -> list[str]:
    """How a mark was read that the column's own cells do not settle."""
    cells = table.columns[series.column]
    for row, number in numbers.items():
        if "," in cells[row] or ("." in cells[row] and not table.decimal_point):
            return [f"{quoted(cells[row])} is taken as {number:.15g}; --decimal says otherwise"]
    return []


def _doubt_running_total(table: Table, series: Candidate, values: list[float]) -> list[str]:
    """A meter's register only rises, unless it is reset each day. So may power, for a while."""
    moves = [later - earlier for earlier, later in pairwise(values) if later != earlier]
    falls = sum(move < 0 for move in moves)
    rising = len(moves) > 1 and falls * _RISES_PER_RESET <= len(moves)
    never_falls = not falls and len(moves) >= _RISES_PER_RESET
    if (rising and says(series.name, REGISTER)) or (
        never_falls and values[0] > _REGISTER_TO_RISE * (values[-1] - values[0])
    ):
        raise InputError(
            f"{table.source}: {quoted(series.name)} keeps rising, like a meter's running total; "
            "give the power or the energy of each interval"
        )
    return [f"{quoted(series.name)} never falls; check that it is no running total"] if never_falls else []


def units_of(
    table: Table, series: Candidate, options: ReadOptions
) -> tuple[PowerUnit | dict[int, PowerUnit], str]:
    """From the series' name, a column of units, `--unit` or a title, in that order."""
    given = unit_in(options.unit or "")
    name, sizes = _SIZE_IN_BRACKETS.subn("", series.name)
    if doubt := unit_in_doubt(name):
        return _settled(table, series, doubt, given)
    if stated := unit_in(name):
        return stated, stated.name + (
            " as its name says, not as --unit" if given not in (None, stated) else ""
        )
    if doubt := _doubt_in_unit_columns(table, series):
        return _settled(table, series, doubt, given)
    if by_row := _unit_column(table, series, given):
        return by_row, " and ".join(sorted({unit.name for unit in by_row.values()}))
    if given:
        return given, given.name
    if sizes:
        raise InputError(
            f"{table.source}: {quoted(series.name)} gives a size or a multiple of a unit; give --unit, "
            "converting the values if need be"
        )
    if "percent" in words(series.heading):
        raise InputError(f"{table.source}: {quoted(series.name)} is a percentage; choose a column of power")
    corner = table.header[:1] if any(map(is_time, table.sample(0))) else ()
    notes = (note for note in table.notes if says(note, UNIT) or says(note, FIGURES))
    titles = (*table.titles, *notes, *corner)
    if doubt := doubt_in_titles(titles):
        return _settled(table, series, doubt, given)
    if titled := unit_in_titles(titles):
        return titled, f"{titled.name} as a title or note says"
    return MW, "MW (assumed; --unit says otherwise)"


def _settled(table: Table, series: Candidate, doubt: str, given: PowerUnit | None) -> tuple[PowerUnit, str]:
    if given is None:
        raise InputError(
            f"{table.source}: {quoted(doubt)} leaves the unit of {quoted(series.name)} in doubt; "
            "give --unit, converting the values if need be"
        )
    return given, f"{given.name} as --unit says, for {quoted(doubt)}"


def _doubt_in_unit_columns(table: Table, series: Candidate) -> str | None:
    """Only where the series has one unit throughout can `--unit` stand for it."""
    resources = meanings(series.name, RESOURCE_WORDS)
    for name, cells in zip(table.header, table.columns, strict=True):
        if (
            says(name, UNIT)
            and not says(name, NOT_POWER)
            and meanings(name, RESOURCE_WORDS) in ([], resources)
        ):
            units = {cells[row] for row in series.rows} - {""}
            if len(units) == 1 and (doubt := unit_in_doubt(units.pop())):
                return doubt
    return None


def _unit_columns(table: Table, series: Candidate) -> list[int]:
    """The columns of units that can be this series': those named after it, or else after no other resource."""
    heading, resources = words(series.heading), meanings(series.name, RESOURCE_WORDS)
    columns, own = [], []
    for at, name in enumerate(table.header):
        is_named, theirs = says(name, UNIT) or name.startswith("column "), meanings(name, RESOURCE_WORDS)
        cells = [cell for cell in set(table.sample(at)) if not cell[0].isdigit()]
        # A lone W may be west or winter.
        has_units = any(unit_in(cell) and not words(cell) and (is_named or len(cell) > 1) for cell in cells)
        if is_named and heading and heading in words(name) and any(says(cell, NOT_POWER) for cell in cells):
            has_units = True
        is_foreign = (theirs and resources and theirs != resources) or says(name, NOT_POWER)
        if has_units and (heading in words(name) or not is_foreign):
            columns.append(at)
            own += [at] if heading in words(name) else []
    return own or columns


def _unit_column(table: Table, series: Candidate, given: PowerUnit | None) -> dict[int, PowerUnit] | None:
    columns = _unit_columns(table, series)
    in_doubt = len({table.columns[at][series.rows[0]] for at in columns}) > 1
    if in_doubt and not given:
        raise InputError(
            f"{table.source}: any of {listed(table.header[at] for at in columns)} could be the unit of "
            f"{quoted(series.name)}; give --unit"
        )
    if in_doubt or not columns:
        return None
    cells = table.columns[columns[0]]
    units = {cell: unit_in(cell) for cell in {cells[row] for row in series.rows}}
    by_row = {row: unit for row in series.rows if (unit := units[cells[row]]) and not words(cells[row])}
    values = table.columns[series.column]
    for row in series.rows:
        if (by_row and row not in by_row and values[row]) or (not by_row and cells[row]):
            raise InputError(
                f"{table.source}, row {table.lines[row]}: {quoted(cells[row])} is no unit of power; correct it"
            )
    return by_row


def _hold_in_range(table: Table, series: Candidate, power_mw: dict[int, float], faults: Faults) -> list[str]:
    peak_mw = max(power_mw.values(), default=0)
    if peak_mw <= MAX_MW and min(power_mw.values(), default=0) >= 0:
        return []
    floor_mw = -max(IDLE_DRAW_MW, IDLE_DRAW_SHARE_OF_PEAK * peak_mw)
    outside = {row: value for row, value in power_mw.items() if not 0 <= value <= MAX_MW}
    for row, value in outside.items():
        cell = f"{series.heading} {quoted(table.columns[series.column][row])}"
        if value > MAX_MW:
            faults.add(table.lines[row], f"{cell} is beyond the limit of {MAX_MW:,} MW; check the unit")
        elif value < floor_mw:
            faults.add(
                table.lines[row], f"{cell} is negative; correct it, or leave the cell empty if unknown"
            )
        power_mw[row] = 0.0
    return [
        f"{quoted(series.name)}: small negative values taken as zero: {len(outside):,}, to {min(outside.values()):g} MW"
    ]
