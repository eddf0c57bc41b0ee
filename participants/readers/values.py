"""The last step: from a column's cells to power in MW."""

import re
from collections.abc import Sequence
from datetime import datetime

from participants.readers.errors import Faults, quoted
from participants.readers.table import Table
from rules.calendar import utc_text
from rules.record import MAX_KW

MAX_MW = MAX_KW // 1000

# An idle plant draws a little power, so its meter reads just below zero.
IDLE_DRAW_MW = 0.5
IDLE_DRAW_SHARE_OF_PEAK = 0.01

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def parse_mw(text: str) -> float:
    """A finite number of MW, of either sign. The ValueError reads on from the name of the column."""
    if not _NUMBER.fullmatch(text):
        raise ValueError(f"{quoted(text)} is not a finite number; write it like 1234.5")
    power_mw = float(text) + 0.0  # The sum drops the sign of -0.0.
    if abs(power_mw) > MAX_MW:
        raise ValueError(f"{quoted(text)} is beyond the limit of {MAX_MW:,} MW; check the unit")
    return power_mw


def find_values(
    table: Table, name: str, starts: Sequence[datetime], faults: Faults
) -> tuple[dict[datetime, float], list[str]]:
    """One column's power by interval start, in time order, and notices of what was taken as zero."""
    column = table.header.index(name)
    cells = [row.cells[column] for row in table.rows]
    numbers, refusals = _parse_distinct(cells)
    power_mw: dict[datetime, float] = {}
    for row, start, text in zip(table.rows, starts, cells, strict=True):
        if text in refusals:
            faults.add(row.line, f"{name} {refusals[text]}")
        elif text and power_mw.setdefault(start, numbers[text]) != numbers[text]:
            faults.add(
                row.line,
                f"{name} for {utc_text(start)} is {numbers[text]} here and {power_mw[start]} "
                "in an earlier row; keep one",
            )
    notices = []
    if below_zero := {start: value for start, value in power_mw.items() if value < 0}:
        lowest_mw = min(below_zero.values())
        notices.append(f"{name}: small negative values taken as zero: {len(below_zero):,}, to {lowest_mw} MW")
        power_mw.update(dict.fromkeys(below_zero, 0.0))
    return {start: power_mw[start] for start in sorted(power_mw)}, notices


def _parse_distinct(cells: Sequence[str]) -> tuple[dict[str, float], dict[str, str]]:
    """The number that each distinct cell holds, or else why it is refused."""
    numbers, refusals = {}, {}
    for text in set(cells) - {""}:
        try:
            numbers[text] = parse_mw(text)
        except ValueError as error:
            refusals[text] = str(error)
    floor_mw = -max(IDLE_DRAW_MW, IDLE_DRAW_SHARE_OF_PEAK * max(numbers.values(), default=0))
    for text, power_mw in numbers.items():
        if power_mw < floor_mw:
            refusals[text] = f"{quoted(text)} is negative; correct it, or leave the cell empty if unknown"
    return numbers, refusals
