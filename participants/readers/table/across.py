"""Tables with days or times across the top, turned into one value to a row."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from participants.readers.cells.numbers import is_missing
from participants.readers.cells.period_numbers import parse_period
from participants.readers.cells.time_zones import zone_of_header
from participants.readers.cells.timestamps import parse_stamp
from participants.readers.cells.words import LABEL_WORDS, is_total, meanings, names_values
from participants.readers.formats.grid import Row, check_size, is_time, is_value

_HEAD_ROWS = 60
_FEWEST_NUMBERED = 23


def turn_down(rows: list[Row], source: str) -> tuple[list[Row], list[Row]] | None:
    """If one of the first rows is a header of times with values below it: the titles, and the table."""
    for at, row in enumerate(rows[:_HEAD_ROWS]):
        blocks, name = _blocks(row.cells)
        columns = next(iter(blocks.values()))
        is_first = not at or _blocks(rows[at - 1].cells)[0] != blocks
        if columns and is_first and _heads_values(columns, name, rows[at + 1 : at + 4]):
            check_size((len(rows) - at) * len(columns), len(row.cells) - len(columns) + 2, source)
            return rows[:at], _unpivot(row, rows[at + 1 :], blocks, name)
    return None


def _blocks(cells: Sequence[str]) -> tuple[dict[str, list[int]], str]:
    """The columns of each quantity, and what they count. A meter may give `kWh_1` to `kWh_48`, then `kVArh_1`."""
    stems, numbers = defaultdict(list), defaultdict(list)
    for at, cell in enumerate(cells):
        if period := parse_period(cell):
            stems[stem := _stem(cell)].append(at)
            numbers[stem].append(period[0])
    blocks = {stem: columns for stem, columns in stems.items() if stem and len(columns) >= _FEWEST_NUMBERED}
    counts = {tuple(numbers[stem]) for stem in blocks}
    if len(counts) == 1 and (len(blocks) > 1 or any(map(names_values, blocks))):
        columns, name = _time_headings([str(number) for number in counts.pop()])
        if columns:
            return blocks, name
    columns, name = _time_headings(cells)
    return {"value": columns}, name


def _stem(cell: str) -> str:
    return re.sub(r"[\d_]+", " ", cell).strip()


def _time_headings(cells: Sequence[str]) -> tuple[list[int], str]:
    stamps = {at: stamp for at, cell in enumerate(cells) if (stamp := parse_stamp(cell))}
    if stamps and 0 not in stamps and all(stamp.second is None for stamp in stamps.values()):
        return list(stamps), "date"
    if len(stamps) > 2:
        return list(stamps), "time"
    periods = {at: period[0] for at, cell in enumerate(cells) if (period := parse_period(cell))}
    numbers = list(periods.values())
    counts_up = all(0 <= later - earlier <= 2 for earlier, later in pairwise(numbers))
    if len(set(numbers)) < _FEWEST_NUMBERED or numbers[0] > 1 or not counts_up:
        return [], ""
    spelled = _stem(cells[min(periods)])
    return list(periods), f"{'hour' if numbers[-1] <= 25 else 'period'} {spelled}".strip()


def _heads_values(columns: list[int], name: str, below: list[Row]) -> bool:
    cells = [
        cell for row in below for at in columns for cell in row.cells[at : at + 1] if not is_missing(cell)
    ]
    if not cells or not is_value(cells[0]) or any(map(is_time, cells)):
        return False
    # One date above one number, or above the numbers of the hours, is more likely a detail of the export.
    if len(columns) == 1 and (sum(map(is_value, cells)) < len(below) or _time_headings(below[0].cells)[0]):
        return False
    stamps = filter(None, map(parse_stamp, below[0].cells))
    return name != "date" or not any(stamp.day for stamp in stamps)


def _unpivot(header: Row, body: list[Row], blocks: dict[str, list[int]], name: str) -> list[Row]:
    width, columns = len(header.cells), [at for each in blocks.values() for at in each]
    times = list(zip(*blocks.values(), strict=True))
    padded = [Row(row.line, row.cells + ("",) * (width - len(row.cells))) for row in body]
    kept = [at for at in range(width) if at not in columns and not is_total(header.cells[at])]
    filled = [
        row
        for row in padded
        if any(is_value(row.cells[at]) for at in columns)
        and row.cells != header.cells
        and not _is_summary(row, kept, padded[0])
    ]
    # Above the names of series, the corner is free to say how the times are meant.
    corner = header.cells[0]
    says_how = zone_of_header(corner) or meanings(corner, LABEL_WORDS)
    heading = f"{name} {corner}" if says_how and not is_value(padded[0].cells[0]) else name
    # Either way round, the rows come out in the order of time.
    pairs = (
        ((row, time) for time in times for row in filled)
        if name == "date"
        else ((row, time) for row in filled for time in times)
    )
    return [
        Row(header.line, (*(header.cells[at] for at in kept), heading, *blocks)),
        *(
            Row(
                row.line,
                (*(row.cells[at] for at in kept), header.cells[time[0]], *(row.cells[at] for at in time)),
            )
            for row, time in pairs
        ),
    ]


def _is_summary(row: Row, kept: list[int], model: Row) -> bool:
    """A total stands where the other rows have their day or hour."""
    keys = [at for at in kept if is_value(model.cells[at]) or parse_period(model.cells[at])]
    return (
        any(is_total(row.cells[at]) for at in kept)
        and not any(row.cells[at][-1:].isdigit() for at in keys[-1:])
        and bool(keys)
    )
