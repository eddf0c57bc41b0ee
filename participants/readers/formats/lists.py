"""Records from the bare lists in a tree: lists side by side, rows under names, or a start and a step."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from typing import Any

from participants.readers.cells.numbers import is_missing, is_number
from participants.readers.cells.steps import HOUR_SECONDS, STEPS_SECONDS, duration_seconds
from participants.readers.cells.timestamps import parse_stamp
from participants.readers.cells.words import (
    LABEL_WORDS,
    STEP,
    TIME,
    says,
    words,
)
from participants.readers.formats.grid import is_time

Fields = dict[str, str]
_UNIX_TIME = re.compile(r"[1-4]\d{9}(?:000)?")
_SPOKEN_STEP = re.compile(r"(\d{1,4}) ?(s(?:ec\w*)?|m(?:in\w*)?|h(?:r|our)?s?)?", re.IGNORECASE)
_COLUMN_LISTS = ("columns", "header", "headers", "fields", "meta")
_NAME_FIELDS = ("name", "label", "title", "key")


def side_by_side(node: dict[str, Any], zone: tzinfo | None) -> dict[str, Iterator[Fields]]:
    """A list of times beside lists of values, or a list of column names beside a list of rows."""
    lists = {key: each for key, each in node.items() if isinstance(each, list) and each}
    times = next((each for key, each in lists.items() if _is_time_list(key, each)), None)
    if not times and (times := _counted_times(node, lists, zone)):
        node = {"time": times} | {"value" if key == "data" else key: each for key, each in lists.items()}
    names = next((lists[key] for key in _COLUMN_LISTS if key in lists), None)
    arrays = next((each for each in lists.values() if all(isinstance(row, list) for row in each)), None)
    if names and arrays:
        records = from_arrays(arrays, [_name_of(each) if isinstance(each, dict) else each for each in names])
        if times and len(times) == len(arrays):
            records = ({"time": scalar_text(time)} | each for time, each in zip(times, records, strict=True))
        return {"": records}
    columns = dict(_lists_of(node, len(times), "")) if times else {}
    if len(columns) < 2:
        return {}
    return {
        "": (
            dict(zip(columns, map(scalar_text, row), strict=True))
            for row in zip(*columns.values(), strict=True)
        )
    }


def _counted_times(
    node: dict[str, Any], lists: dict[str, list[Any]], zone: tzinfo | None
) -> list[str] | None:
    """Lists of values may have only a start and a step, like PT15M, `5m` or `"step_seconds": 300`."""
    lengths = {len(each) if _are_numbers(each) else 0 for each in lists.values()}
    texts = {key: each for key, each in node.items() if isinstance(each, str)}
    starts = [each for key, each in texts.items() if says(key, LABEL_WORDS["start"]) and is_instant(each)]
    steps = set(filter(None, map(_step_seconds, texts, texts.values())))
    if not len(lengths) == len(starts) == len(steps) == 1:
        return None
    step = timedelta(seconds=steps.pop())
    with suppress(ValueError, OverflowError):
        is_unix = _UNIX_TIME.fullmatch(starts[0])
        start = (
            datetime.fromtimestamp(int(starts[0][:10]), UTC) if is_unix else datetime.fromisoformat(starts[0])
        )
        if zone and not start.tzinfo:
            # The steps go on evenly through a change of the clocks.
            first = start.replace(tzinfo=zone).astimezone(UTC)
            return [(first + step * at).astimezone(zone).isoformat() for at in range(min(lengths))]
        return [(start + step * at).isoformat() for at in range(min(lengths))]
    return None


def _step_seconds(key: str, text: str) -> int | None:
    """A bare number is minutes or seconds, of which only one makes a usual step. 60 may be either."""
    if seconds := duration_seconds(text):
        return seconds if seconds <= HOUR_SECONDS else None
    if not (says(key, STEP) and (match := _SPOKEN_STEP.fullmatch(text))):
        return None
    unit = match[2] or next((each for each in words(key).split() if each[:3] in ("sec", "min", "hou")), "")
    if unit:
        seconds = int(match[1]) * {"s": 1, "m": 60, "h": HOUR_SECONDS}[unit[0].lower()]
        return seconds if 0 < seconds <= HOUR_SECONDS else None
    fitting = STEPS_SECONDS & {int(match[1]), 60 * int(match[1])}
    return min(fitting) if fitting and int(match[1]) != 60 else None


def _are_numbers(cells: list[Any]) -> bool:
    return all(
        cell is None or (isinstance(cell, str) and (is_number(cell) or is_missing(cell))) for cell in cells
    )


def is_time_of_lists(key: str, node: dict[str, Any]) -> bool:
    """Whether a field is the start or the step of lists of bare values beside it."""
    return (says(key, STEP) or says(key, LABEL_WORDS["start"])) and any(
        isinstance(each, list) and each and _are_numbers(each) for each in node.values()
    )


def _lists_of(node: Any, length: int, name: str) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(node, dict):
        for key, each in node.items():
            yield from _lists_of(each, length, f"{name} {_name_of(node) if name else ''} {key}".strip())
    elif isinstance(node, list) and all(map(is_scalar, node)):
        if len(node) == length:
            yield name, node
    elif isinstance(node, list):
        for at, each in enumerate(node, 1):
            yield from _lists_of(each, length, f"{name} {at}")


def from_arrays(arrays: list[list[Any]], names: list[Any]) -> Iterator[Fields]:
    for cells in arrays:
        yield {
            scalar_text(names[at]) if at < len(names) else f"column {at + 1}": scalar_text(cell)
            for at, cell in enumerate(cells)
        }


def _name_of(node: dict[str, Any]) -> str:
    return " ".join(node[key] for key in (*_NAME_FIELDS, "unit") if isinstance(node.get(key), str))


def _is_time_list(key: str, cells: list[Any]) -> bool:
    return is_instant(cells[0]) and (is_time(cells[0]) or says(key, TIME) or key == "index")


def is_instant(cell: Any) -> bool:
    return isinstance(cell, str) and (bool(_UNIX_TIME.fullmatch(cell)) or is_time(cell))


def has_clock(cell: str) -> bool:
    stamp = parse_stamp(cell)
    return stamp.second is not None if stamp else bool(_UNIX_TIME.fullmatch(cell))


def is_scalar(node: Any) -> bool:
    return not isinstance(node, list | dict)


def scalar_text(scalar: Any) -> str:
    return "" if scalar is None else str(scalar)
