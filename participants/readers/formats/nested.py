"""JSON, and any other tree, flattened into records that inherit what stands above them."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from itertools import chain, islice
from types import NoneType
from typing import Any

from participants.readers.cells.numbers import is_number
from participants.readers.cells.steps import STEPS_SECONDS, duration_seconds
from participants.readers.cells.words import LABEL_WORDS, RESOURCE_WORDS, ROLE_WORDS, TIME, meanings, says
from participants.readers.errors import InputError, quoted
from participants.readers.formats.grid import Grid, check_size, collect_rows, is_time

Fields = dict[str, str]

_UNIX_TIME = re.compile(r"[1-4]\d{9}(?:000)?")
_COLUMN_LISTS = ("columns", "header", "headers", "fields", "meta")
_NAME_FIELDS = ("name", "label", "title", "key")
_SAMPLE_RECORDS = 2000
_MOST_DESCRIPTIONS = 50


def read_json(text: str, source: str) -> Grid:
    """One document, or one on each line."""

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
    return flatten(documents[0] if len(documents) == 1 else documents, source)


def flatten(tree: Any, source: str) -> Grid:
    if isinstance(tree, dict):
        # Counts and coordinates at the root describe the document, and are no series.
        tree = {
            key: each for key, each in tree.items() if not (isinstance(each, str) and is_number(each))
        } | ({} if any(isinstance(each, list | dict) for each in tree.values()) else tree)
    records, names = [], dict[str, None]()
    for record in _records(tree):
        records.append(record)
        if not record.keys() <= names.keys() or not len(records) % _SAMPLE_RECORDS:
            names.update(dict.fromkeys(record))
            check_size(len(records), len(names), source)
    rows = chain([list(names)], ([record.get(name, "") for name in names] for record in records))
    return Grid(collect_rows(enumerate(rows), source), headed=True)


def _records(node: Any) -> Iterator[Fields]:
    if isinstance(node, list):
        if node and all(isinstance(each, list) and all(map(_is_scalar, each)) for each in node):
            named = not any(_is_instant(cell) or is_number(_text(cell)) for cell in node[0])
            yield from _from_arrays(node[named:], node[0] if named else [])
        else:
            yield from chain.from_iterable(map(_records, node))
    elif isinstance(node, dict):
        if node and next(iter(node))[:1].isdigit() and all(map(_is_instant, node)):
            yield from _from_time_keys(node)
        elif set(map(type, node.values())) <= {str, NoneType}:
            yield {key: each or "" for key, each in node.items()} if None in node.values() else node
        else:
            yield from _from_object(node)


def _from_object(node: dict[str, Any]) -> Iterator[Fields]:
    own, branches = _split(node)
    tables = _side_by_side(node) or _tables(branches)
    if not tables:
        yield own
    for name, records in tables.items():
        telling = len(tables) > 1 or [*meanings(name, RESOURCE_WORDS), *meanings(name, ROLE_WORDS)]
        inherited = own | {"series": name} if telling else own
        for record in records:
            if record.keys().isdisjoint(inherited):
                yield record | inherited
            else:
                yield record | {
                    f"outer {key}" if key in record else key: each for key, each in inherited.items()
                }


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


def _tables(branches: dict[str, Any]) -> dict[str, Iterator[Fields]]:
    """The branches with numbers in them; if any has times too, those that keep them as the longest does."""
    numeric, timed = dict[str, Iterator[Fields]](), dict[str, tuple[int, set[str]]]()
    for name, branch in branches.items():
        records = _records(branch)
        sample = list(islice(records, _SAMPLE_RECORDS))
        if any(is_number(cell) for record in sample for cell in record.values()):
            numeric[name] = chain(sample, records)
            if time_keys := {key for key, cell in sample[0].items() if _is_instant(cell)}:
                timed[name] = len(sample), time_keys
    if not timed:
        return numeric
    _, main_keys = max(timed.values(), key=lambda each: each[0])
    return {name: numeric[name] for name, (_, keys) in timed.items() if keys & main_keys}


def _side_by_side(node: dict[str, Any]) -> dict[str, Iterator[Fields]]:
    """A list of times beside lists of values, or a list of column names beside a list of rows."""
    lists = {key: each for key, each in node.items() if isinstance(each, list) and each}
    times = next((each for key, each in lists.items() if _is_time_list(key, each)), None)
    if not times and (times := _counted_times(node, lists)):
        node = {"time": times} | lists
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


def _counted_times(node: dict[str, Any], lists: dict[str, list[Any]]) -> list[str] | None:
    """Lists of values may have only a start with its offset, and a step like PT15M."""
    lengths = {
        len(each) if all(cell is None or is_number(_text(cell)) for cell in each) else 0
        for each in lists.values()
    }
    texts = {key: each for key, each in node.items() if isinstance(each, str)}
    starts = [each for key, each in texts.items() if says(key, LABEL_WORDS["start"]) and is_time(each)]
    steps = list(filter(None, map(duration_seconds, texts.values())))
    if not len(lengths) == len(starts) == len(steps) == 1 or steps[0] not in STEPS_SECONDS:
        return None
    with suppress(ValueError, OverflowError):
        if (start := datetime.fromisoformat(starts[0])).tzinfo:
            return [(start + timedelta(seconds=steps[0] * at)).isoformat() for at in range(min(lengths))]
    return None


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


def _from_time_keys(node: dict[str, Any]) -> Iterator[Fields]:
    for time, each in node.items():
        for record in [{"value": _text(each)}] if _is_scalar(each) else _records(each):
            yield {"outer time" if "time" in record else "time": time} | record


def _name_of(node: dict[str, Any]) -> str:
    return " ".join(node[key] for key in (*_NAME_FIELDS, "unit") if isinstance(node.get(key), str))


def _is_time_list(key: str, cells: list[Any]) -> bool:
    return _is_instant(cells[0]) and (is_time(cells[0]) or says(key, TIME) or key == "index")


def _is_instant(cell: Any) -> bool:
    return isinstance(cell, str) and (bool(_UNIX_TIME.fullmatch(cell)) or is_time(cell))


def _is_scalar(node: Any) -> bool:
    return not isinstance(node, list | dict)


def _text(scalar: Any) -> str:
    return "" if scalar is None else str(scalar)
