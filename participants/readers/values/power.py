"""From the numbers of one column, in whatever unit and sign, to mean power in MW."""

import re
from collections.abc import Callable, Sequence
from itertools import pairwise
from math import ceil

from participants.readers.cells.steps import HOUR_SECONDS
from participants.readers.cells.units import unit_in
from participants.readers.cells.words import REGISTER, says
from participants.readers.errors import Faults, InputError, quoted
from participants.readers.layout import Part
from participants.readers.table.table import Table
from participants.readers.times.intervals import Intervals
from participants.readers.values.columns import Column
from rules.record import MAX_KW

MAX_MW = MAX_KW // 1000

# An idle plant draws a little power, so its meter reads just below zero.
IDLE_DRAW_MW = 0.5
IDLE_DRAW_SHARE_OF_PEAK = 0.02
# A calm day's peak says nothing of a plant's size, so this much is allowed whatever the peak.
STATION_LOAD_MW = 2

# Nines, and the ends of the ranges of 16 and 32 bits.
_FILLER = re.compile(r"9{4,}(?:\.9*)?|999\.9+|3276[78]|65535|214748364[78]|4294967295")
_FILLER_TO_PEAK = 10
_DRAW_TO_PEAK = 4
_STEADY_DRAW = 0.75
_RISES_PER_RESET = 8
# Power that climbed so steadily would climb by more than a hundredth.
_REGISTER_TO_RISE = 100


def converter(table: Table, part: Part) -> Callable[[int, float, int], float]:
    """MW from a row, its number, and its length in seconds."""
    sign, fixed = -1 if part.sign == "negative" else 1, unit_in(part.unit) if part.unit else None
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
        return sign * number * (unit.scale * (HOUR_SECONDS / seconds) if unit.is_energy else unit.scale) + 0.0

    return to_mw


def to_power(
    table: Table, column: Column[float], timing: Sequence[Intervals], faults: Faults, *, is_sign_known: bool
) -> list[str]:
    """Turn the column's numbers into MW, in place. It returns notices."""
    part, values, to_mw = column.part, column.numbers.by_row, converter(table, column.part)
    _refuse_fillers(table, column, timing, faults)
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
    if not below:
        return []
    if part.station_load_mw is None and not is_sign_known:
        _refuse_wrong_sign(table, part, below, peak_mw)
    _refuse_deep_draws(table, part, below, peak_mw, faults)
    return [
        f"{quoted(part.name)}: small negative values taken as zero: {len(below):,}, to {min(below.values()):g} MW"
    ]


def _cell(table: Table, part: Part, row: int) -> str:
    return f"{part.column} {quoted(table.cells(part.column)[row])}"


def _as_missing(table: Table, part: Part, row: int) -> str:
    return f"give --missing {quoted(table.cells(part.column)[row])} if it marks a gap"


def _refuse_fillers(table: Table, column: Column[float], timing: Sequence[Intervals], faults: Faults) -> None:
    """A number like 99999 that stands far above all others is a logger's way to say that it has none."""
    values = column.numbers.by_row
    rows = [row for each in timing for row in each.rows] if len(timing) > 1 else timing[0].rows
    top = max((abs(values[row] or 0) for row in rows), default=0)
    if not _FILLER.fullmatch(f"{top:.15g}"):
        return
    sizes = {abs(values[row] or 0) for row in rows}
    fillers = {size for size in sizes if _FILLER.fullmatch(f"{size:.15g}")}
    least = _FILLER_TO_PEAK * max(sizes - fillers, default=0)
    for row in rows:
        if (size := abs(values[row] or 0)) in fillers and size > least:
            faults.add(
                table.lines[row],
                f"{_cell(table, column.part, row)} looks like a filler, not a reading; "
                f"{_as_missing(table, column.part, row)}",
            )
            values[row] = None


def _station_load_text(below: dict[int, float]) -> str:
    return f"give --station-load {ceil(-10 * min(below.values())) / 10:g} if the plant draws that many MW"


def _refuse_wrong_sign(table: Table, part: Part, below: dict[int, float], peak_mw: float) -> None:
    """Output varies and dwarfs the station load. In a calm, a wind farm's draw is steady and all that there is."""
    deepest, shallowest = -min(below.values()), -max(below.values())
    is_steady = shallowest >= deepest * (_STEADY_DRAW if part.series.startswith("wind") else 1)
    if deepest > _DRAW_TO_PEAK * peak_mw and not (is_steady and deepest <= STATION_LOAD_MW):
        other = "positive" if part.sign == "negative" else "negative"
        raise InputError(
            f"{table.source}: {quoted(part.name)} comes out mostly negative, to {-deepest:g} MW; give --sign {other} "
            f"if output is written so, or {_station_load_text(below)}"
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
    remedy = _station_load_text(below)
    for row, power_mw in below.items():
        if power_mw < -most_mw:
            faults.add(
                table.lines[row],
                f"{_cell(table, part, row)} is {'of the wrong sign' if part.sign == 'negative' else 'negative'}; "
                f"{_as_missing(table, part, row)}, or {remedy}",
            )


def doubt_running_total(table: Table, part: Part, values: Sequence[float]) -> list[str]:
    """A meter's register only rises, unless it is reset each day. So may power, for a while."""
    is_register = says(part.name, REGISTER)
    if not (is_register or (part.unit or "h").endswith("h")):
        return []
    rises = sum(later > earlier for earlier, later in pairwise(values))
    falls = sum(later < earlier for earlier, later in pairwise(values))
    rising = rises + falls > 1 and falls * _RISES_PER_RESET <= rises + falls
    never_falls = not falls and rises >= _RISES_PER_RESET
    if (rising and is_register) or (never_falls and values[0] > _REGISTER_TO_RISE * (values[-1] - values[0])):
        raise InputError(
            f"{table.source}: {quoted(part.name)} keeps rising, like a meter's running total; "
            "give the power or the energy of each interval"
        )
    return [f"{quoted(part.name)} never falls; check that it is no running total"] if never_falls else []
