"""JSON, and any other tree, flattened into records that inherit what stands above them."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import chain, islice
from types import NoneType
from typing import Any

from participants.readers.cells.numbers import is_missing, is_number
from participants.readers.cells.steps import HOUR_SECONDS, STEPS_SECONDS, duration_seconds
from participants.readers.cells.timestamps import parse_stamp
from participants.readers.cells.units import unit_in
from participants.readers.cells.words import (
    LABEL_WORDS,
    RESOURCE_WORDS,
    ROLE_WORDS,
    STEP,
    TIME,
    meanings,
    says,
    words,
)
from participants.readers.errors import InputError, listed, quoted
from participants.readers.formats.grid import Grid, check_size, collect_rows, is_time

Fields = dict[str, str]

_UNIX_TIME = re.compile(r"[1-4]\d{9}(?:000)?")
_SPOKEN_STEP = re.compile(r"(\d{1,4}) ?(s(?:ec\w*)?|m(?:in\w*)?|h(?:r|our)?s?)?", re.IGNORECASE)
_COLUMN_LISTS = ("columns", "header", "headers", "fields", "meta")
_NAME_FIELDS = ("name", "label", "title", "key")
_SAMPLE_RECORDS = 2000
_MOST_DESCRIPTIONS = 50


def read_json(text: str, source: str, paths: Sequence[str], zone: tzinfo | None) -> Grid:
    """One document, or one on each line. `zone` is that of a start which states none."""

    def fields(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            key = next(
                key for (key, _), kept in zip(pairs, chain(found, [None]), strict=False) if key != kept
            )
            raise InputError(f"{source}: one object has the key {quoted(key)} twice; keep one")
        return found

    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=fields)
    documents, at, content = [], 0, re.compile(r"\S")
    try:
        while start := content.search(text, at):
            document, at = decoder.raw_decode(text, start.start())
            documents.append(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}, line {error.lineno}: not JSON ({error.msg}); check that it was written completely"
        ) from error
    return flatten(documents[0] if len(documents) == 1 else documents, source, paths, zone)


class _Walk:
    """One pass down a tree: along `paths` as far as they go, and from there into the branches that hold series."""

    def __init__(self, paths: Sequence[str], zone: tzinfo | None) -> None:
        self._paths, self._zone = paths, zone
        self._taken: dict[str, None] = {}
        self._passed: set[str] = set()
        self.outer: set[str] = set()

    @property
    def paths(self) -> tuple[str, ...]:
        taken = [each for each in self._taken if not any(_leads_to(other, each) for other in self._passed)]
        return tuple(each for each in taken if not any(other.startswith(f"{each}.") for other in taken))

    def records(self, node: Any, path: str = "") -> Iterator[Fields]:
        if isinstance(node, list):
            if node and all(isinstance(each, list) and all(map(_is_scalar, each)) for each in node):
                named = not any(_is_instant(cell) or is_number(_text(cell)) for cell in node[0])
                yield from _from_arrays(node[named:], node[0] if named else [])
            else:
                for each in node:
                    yield from self.records(each, path)
        elif isinstance(node, dict):
            if node and next(iter(node))[:1].isdigit() and all(map(_is_instant, node)):
                yield from self._from_time_keys(node, path)
            elif set(map(type, node.values())) <= {str, NoneType}:
                yield {key: each or "" for key, each in node.items()} if None in node.values() else node
            else:
                yield from self._from_object(node, path)

    def _from_time_keys(self, node: dict[str, Any], path: str) -> Iterator[Fields]:
        for time, each in node.items():
            for record in [{"value": _text(each)}] if _is_scalar(each) else self.records(each, path):
                yield {"outer time" if "time" in record else "time": time} | record

    def _from_object(self, node: dict[str, Any], path: str) -> Iterator[Fields]:
        own, branches = _split(node)
        tables = _side_by_side(node, self._zone) or self._tables(branches, path)
        if not tables:
            yield own
        has_time = any(map(_has_clock, own.values()))
        for name, records in tables.items():
            said = [*meanings(name, RESOURCE_WORDS), *meanings(name, ROLE_WORDS)]
            inherited = own | {"series": name} if len(tables) > 1 or said or unit_in(name) else own
            for at, record in enumerate(records):
                names = {key: f"outer {key}" if key in record else key for key in inherited}
                if at == 1 and (not has_time or any(map(_has_clock, record.values()))):
                    self.outer.update(names.values())
                yield record | dict(zip(names.values(), inherited.values(), strict=True))

    def _tables(self, branches: dict[str, Any], path: str) -> dict[str, Iterator[Fields]]:
        paths = {name: f"{path}.{name}".removeprefix(".") for name in branches}
        found = {name: self.records(branch, paths[name]) for name, branch in branches.items()}
        if self._paths and not any(_leads_to(each, path) for each in self._paths):
            tables = {
                name: records
                for name, records in found.items()
                if any(_leads_to(paths[name], each) for each in self._paths)
            }
        else:
            tables = _with_series(found)
        self._taken |= dict.fromkeys(paths[name] for name in tables)
        self._passed = (self._passed | {paths[name] for name in found}) - self._taken.keys()
        return tables


def _leads_to(path: str, other: str) -> bool:
    return f"{other}.".startswith(f"{path}.")


def flatten(tree: Any, source: str, paths: Sequence[str], zone: tzinfo | None) -> Grid:
    if isinstance(tree, dict):
        # Counts and coordinates at the root describe the document, and are no series.
        tree = {
            key: each
            for key, each in tree.items()
            if not (isinstance(each, str) and is_number(each)) or _times_lists(key, tree)
        } | ({} if any(isinstance(each, list | dict) for each in tree.values()) else tree)
    records, names, walk = [], dict[str, None](), _Walk(paths, zone)
    for record in walk.records(tree):
        records.append(record)
        if not record.keys() <= names.keys() or not len(records) % _SAMPLE_RECORDS:
            names.update(dict.fromkeys(record))
            check_size(len(records), len(names), source)
    if absent := [each for each in paths if not any(_leads_to(each, taken) for taken in walk.paths)]:
        there = flatten(tree, source, (), zone).records
        raise InputError(
            f"{source} has no records under {listed(absent)}"
            + (f"; give --records {quoted(there[0])}" if there else "; check that it is the right file")
        )
    rows = chain([list(names)], ([record.get(name, "") for name in names] for record in records))
    return Grid(
        collect_rows(enumerate(rows), source), headed=True, records=walk.paths, outer=frozenset(walk.outer)
    )


def _split(node: dict[str, Any], prefix: str = "") -> tuple[Fields, dict[str, Any]]:
    """An object's single values, with those of the plain objects inside it, and its other branches."""
    own, branches = {}, {}
    for key, each in node.items():
        if _is_scalar(each):
            own[prefix + key] = _text(each)
        elif isinstance(each, dict) and not _holds_series(each):
            own |= _split(each, f"{prefix}{key} ")[0]
        else:
            branches[key] = each
            own |= _units_by_name(each)
    return own, branches


def _units_by_name(branch: Any) -> Fields:
    """A list beside the values may describe them, as `{"name": "wind", "unit": "kW"}`."""
    described = branch if isinstance(branch, list) and len(branch) < _MOST_DESCRIPTIONS else []
    return {
        f"{each['name']} unit": each["unit"]
        for each in described
        if isinstance(each, dict)
        and {"name", "unit"} <= each.keys()
        and all(isinstance(cell, str) and not _is_instant(cell) for cell in each.values())
    }


def _holds_series(node: dict[str, Any]) -> bool:
    return any(
        _is_instant(key) or isinstance(each, list) or (isinstance(each, dict) and _holds_series(each))
        for key, each in node.items()
    )


def _with_series(branches: dict[str, Iterator[Fields]]) -> dict[str, Iterator[Fields]]:
    """Those with numbers in them; if any has times too, those that keep them as the longest does."""
    numeric, timed = dict[str, Iterator[Fields]](), dict[str, tuple[int, set[tuple[str, bool]]]]()
    for name, records in branches.items():
        sample = list(islice(records, _SAMPLE_RECORDS))
        if any(is_number(cell) for record in sample for cell in record.values()):
            numeric[name] = chain(sample, records)
            if keys := {(key, _has_clock(cell)) for key, cell in sample[0].items() if _is_instant(cell)}:
                timed[name] = len(sample), keys
    if not timed:
        return numeric
    # Totals by day may stand beside the intervals.
    _, main_keys = max(
        timed.values(), key=lambda each: (each[0] > 1 and any(own for _, own in each[1]), each[0])
    )
    return {name: numeric[name] for name, (_, keys) in timed.items() if keys & main_keys}


def _side_by_side(node: dict[str, Any], zone: tzinfo | None) -> dict[str, Iterator[Fields]]:
    """A list of times beside lists of values, or a list of column names beside a list of rows."""
    lists = {key: each for key, each in node.items() if isinstance(each, list) and each}
    times = next((each for key, each in lists.items() if _is_time_list(key, each)), None)
    if not times and (times := _counted_times(node, lists, zone)):
        node = {"time": times} | {"value" if key == "data" else key: each for key, each in lists.items()}
    names = next((lists[key] for key in _COLUMN_LISTS if key in lists), None)
    arrays = next((each for each in lists.values() if all(isinstance(row, list) for row in each)), None)
    if names and arrays:
        records = _from_arrays(arrays, [_name_of(each) if isinstance(each, dict) else each for each in names])
        if times and len(times) == len(arrays):
            records = ({"time": _text(time)} | each for time, each in zip(times, records, strict=True))
        return {"": records}
    columns = dict(_lists_of(node, len(times), "")) if times else {}
    if len(columns) < 2:
        return {}
    return {
        "": (dict(zip(columns, map(_text, row), strict=True)) for row in zip(*columns.values(), strict=True))
    }


def _counted_times(
    node: dict[str, Any], lists: dict[str, list[Any]], zone: tzinfo | None
) -> list[str] | None:
    """Lists of values may have only a start and a step, like PT15M, `5m` or `"step_seconds": 300`."""
    lengths = {len(each) if _are_numbers(each) else 0 for each in lists.values()}
    texts = {key: each for key, each in node.items() if isinstance(each, str)}
    starts = [each for key, each in texts.items() if says(key, LABEL_WORDS["start"]) and _is_instant(each)]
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


def _times_lists(key: str, node: dict[str, Any]) -> bool:
    """Whether a field is the start or the step of lists of bare values beside it."""
    return (says(key, STEP) or says(key, LABEL_WORDS["start"])) and any(
        isinstance(each, list) and each and _are_numbers(each) for each in node.values()
    )


def _lists_of(node: Any, length: int, name: str) -> Iterator[tuple[str, list[Any]]]:
    if isinstance(node, dict):
        for key, each in node.items():
            yield from _lists_of(each, length, f"{name} {_name_of(node) if name else ''} {key}".strip())
    elif isinstance(node, list) and all(map(_is_scalar, node)):
        if len(node) == length:
            yield name, node
    elif isinstance(node, list):
        for at, each in enumerate(node, 1):
            yield from _lists_of(each, length, f"{name} {at}")


def _from_arrays(arrays: list[list[Any]], names: list[Any]) -> Iterator[Fields]:
    for cells in arrays:
        yield {
            _text(names[at]) if at < len(names) else f"column {at + 1}": _text(cell)
            for at, cell in enumerate(cells)
        }


def _name_of(node: dict[str, Any]) -> str:
    return " ".join(node[key] for key in (*_NAME_FIELDS, "unit") if isinstance(node.get(key), str))


def _is_time_list(key: str, cells: list[Any]) -> bool:
    return _is_instant(cells[0]) and (is_time(cells[0]) or says(key, TIME) or key == "index")


def _is_instant(cell: Any) -> bool:
    return isinstance(cell, str) and (bool(_UNIX_TIME.fullmatch(cell)) or is_time(cell))


def _has_clock(cell: str) -> bool:
    stamp = parse_stamp(cell)
    return stamp.second is not None if stamp else bool(_UNIX_TIME.fullmatch(cell))


def _is_scalar(node: Any) -> bool:
    return not isinstance(node, list | dict)


def _text(scalar: Any) -> str:
    return "" if scalar is None else str(scalar)
