"""From the numbers of one column, in whatever unit and sign, to mean power in MW."""

from collections.abc import Callable, Sequence
from math import ceil

from participants.readers.cells.steps import HOUR_SECONDS
from participants.readers.cells.timestamps import DAY_SECONDS
from participants.readers.cells.units import unit_in
from participants.readers.errors import Faults, InputError, quoted
from participants.readers.layout import Part
from participants.readers.roles import is_plant_output
from participants.readers.table.table import Table
from participants.readers.times.intervals import Intervals
from participants.readers.values.columns import Column
from participants.readers.values.fillers import fillers_in, is_spike
from rules.record import MAX_KW

MAX_MW = MAX_KW // 1000

# An idle plant draws a little power, so its meter reads just below zero.
IDLE_DRAW_MW = 0.5
IDLE_DRAW_SHARE_OF_PEAK = 0.02
# A calm day's peak says nothing of a plant's size, so this much is allowed whatever the peak.
STATION_LOAD_MW = 2

_DRAW_TO_PEAK = 4
_STEADY_DRAW = 0.75
# Of one idle turbine, whose meter counts in kW.
_TURBINE_DRAW_MW = 0.05
_DAYLIGHT_HOURS = range(4, 21)


def converter(table: Table, part: Part) -> Callable[[int, float, int], float]:
    """MW from a row, its number, and its length in seconds."""
    factor = -part.multiplier if part.sign == "negative" else part.multiplier
    fixed = unit_in(part.unit) if part.unit else None
    if part.unit and not (fixed and fixed.name == part.unit):
        raise InputError(
            f"the profile's unit {quoted(part.unit)} is none of W, kW, MW and GW, or their hours"
        )
    cells = () if fixed else table.cells(part.unit_column or "")
    units = {cell: unit_in(cell) for cell in set(cells)}

    def to_mw(row: int, number: float, seconds: int) -> float:
        if not (unit := fixed or units[cells[row]]):
            raise InputError(
                f"{table.source}, row {table.lines[row]}: {quoted(cells[row])} is no unit of power; correct it"
            )
        # The sum drops the sign of -0.0.
        return (
            factor * number * (unit.scale * (HOUR_SECONDS / seconds) if unit.is_energy else unit.scale) + 0.0
        )

    return to_mw


def to_power(
    table: Table,
    column: Column[float],
    timing: Sequence[Intervals],
    faults: Faults,
    *,
    walls: Sequence[int] | None,
) -> list[str]:
    """Turn the column's numbers into MW, in place. It returns notices.

    Unless the sign is known, `walls` has each row's time on the clock, to tell a night's draw from output.
    """
    part, values, to_mw = column.part, column.numbers.by_row, converter(table, column.part)
    rows = [row for each in timing for row in each.rows] if len(timing) > 1 else timing[0].rows
    _refuse_fillers(table, column, rows, fillers_in(_filled(values, rows)), faults)
    below, peak_mw = dict[int, float](), 0.0
    for intervals in timing:
        for row, seconds in zip(intervals.rows, intervals.lengths, strict=True):
            if (number := values[row]) is None:
                continue
            values[row] = power_mw = to_mw(row, number, seconds)
            if power_mw < 0:
                below[row], values[row] = power_mw, 0.0
            elif power_mw > MAX_MW:
                faults.add(
                    table.lines[row],
                    f"{_cell(table, part, row)} is beyond the limit of {MAX_MW:,} MW; check the unit, "
                    f"or {_as_missing(table, part, row)}",
                )
                values[row] = None
            elif power_mw > peak_mw:
                peak_mw = power_mw
    if is_spike(peak_mw, values):
        _refuse_fillers(table, column, rows, {peak_mw}, faults)
    if not below:
        return []
    if part.station_load_mw is None and walls is not None:
        _refuse_wrong_sign(table, part, below, peak_mw, walls)
    _refuse_deep_draws(table, part, below, peak_mw, faults)
    return [
        f"{quoted(part.name)}: small negative values taken as zero: {len(below):,}, to {min(below.values()):g} MW"
    ]


def _cell(table: Table, part: Part, row: int) -> str:
    return f"{part.column} {quoted(table.cells(part.column)[row])}"


def _as_missing(table: Table, part: Part, row: int) -> str:
    return f"give --missing {quoted(table.cells(part.column)[row])} if it marks a gap"


def _filled(values: Sequence[float | None], rows: Sequence[int]) -> list[float]:
    return list(filter(None, map(values.__getitem__, rows)))


def _refuse_fillers(
    table: Table, column: Column[float], rows: Sequence[int], fillers: set[float], faults: Faults
) -> None:
    values = column.numbers.by_row
    for row in rows if fillers else ():
        if values[row] in fillers:
            faults.add(
                table.lines[row],
                f"{_cell(table, column.part, row)} looks like a filler, not a reading; "
                f"{_as_missing(table, column.part, row)}",
            )
            values[row] = None


def _station_load_text(below: dict[int, float]) -> str:
    return f"give --station-load {ceil(-10 * min(below.values())) / 10:g} if the plant draws that many MW"


def _is_idle(part: Part, below: dict[int, float], walls: Sequence[int]) -> bool:
    """Whether a plant that gives next to nothing can be drawing this much."""
    depths = sorted(-each for each in below.values())
    deepest = depths[-1]
    if part.series.startswith("wind"):
        # In a calm the draw is steady, or else slight. A meter that counts in kW is that of a smaller plant.
        is_large = (part.unit or "").startswith(("M", "G"))
        steady_mw, slight_mw = (
            (STATION_LOAD_MW, IDLE_DRAW_MW) if is_large else (IDLE_DRAW_MW, _TURBINE_DRAW_MW)
        )
        return deepest <= (steady_mw if depths[0] >= _STEADY_DRAW * deepest else slight_mw)
    # Solar output may be steady too, but not at night. The draw tails off at dawn and dusk.
    steady = [row for row, each in below.items() if -each >= _STEADY_DRAW * deepest]
    is_at_night = any(walls[row] % DAY_SECONDS // HOUR_SECONDS not in _DAYLIGHT_HOURS for row in steady)
    if is_at_night and len(steady) >= _STEADY_DRAW * len(below) and deepest <= IDLE_DRAW_MW:
        return True
    return depths[0] == deepest <= STATION_LOAD_MW


def _refuse_wrong_sign(
    table: Table, part: Part, below: dict[int, float], peak_mw: float, walls: Sequence[int]
) -> None:
    """Output dwarfs the station load, unless there is none."""
    deepest = -min(below.values())
    # One deep value over and over, among output, is a mark for a gap, and is refused as that.
    is_mark = peak_mw and deepest > STATION_LOAD_MW and len(set(below.values())) == 1
    if deepest > _DRAW_TO_PEAK * peak_mw and not (is_mark or _is_idle(part, below, walls)):
        other = "positive" if part.sign == "negative" else "negative"
        remedy = f"give --sign {other} if output is written so, or {_station_load_text(below)}"
        raise InputError(
            f"{table.source}: {quoted(part.name)} comes out mostly negative, to {-deepest:g} MW; "
            + (remedy if is_plant_output(part.series) else "write it as positive")
        )


def _refuse_deep_draws(
    table: Table, part: Part, below: dict[int, float], peak_mw: float, faults: Faults
) -> None:
    # A draw of exactly 1 is more likely a mark for a gap.
    usual_mw = IDLE_DRAW_MW if set(below.values()) == {-1} else STATION_LOAD_MW
    most_mw = (
        max(usual_mw, IDLE_DRAW_SHARE_OF_PEAK * peak_mw)
        if part.station_load_mw is None
        else part.station_load_mw
    )
    remedy = _station_load_text(below) if is_plant_output(part.series) else "correct it"
    for row, power_mw in below.items():
        if power_mw < -most_mw:
            faults.add(
                table.lines[row],
                f"{_cell(table, part, row)} is {'of the wrong sign' if part.sign == 'negative' else 'negative'}; "
                f"{_as_missing(table, part, row)}, or {remedy}",
            )
