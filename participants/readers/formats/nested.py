"""JSON, and any other tree, flattened into records that inherit what stands above them."""

import json
import re
from collections.abc import Iterator, Sequence
from datetime import tzinfo
from itertools import chain, islice
from types import NoneType
from typing import Any

from participants.readers.cells.numbers import is_number
from participants.readers.cells.steps import HOUR_SECONDS
from participants.readers.cells.timestamps import DAY_SECONDS, parse_stamp
from participants.readers.cells.units import unit_in
from participants.readers.cells.words import (
    HOUR,
    LABEL_WORDS,
    MULTIPLIER,
    RESOURCE_WORDS,
    ROLE_WORDS,
    meanings,
    says,
)
from participants.readers.errors import InputError, listed, quoted
from participants.readers.formats.grid import Grid, check_size, collect_rows
from participants.readers.formats.lists import (
    Fields,
    from_arrays,
    has_clock,
    is_instant,
    is_scalar,
    is_time_of_lists,
    scalar_text,
    side_by_side,
)

_SAMPLE_RECORDS = 2000
_MOST_DESCRIPTIONS = 50
_MOST_BLOCKS = 12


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
            if node and all(isinstance(each, list) and all(map(is_scalar, each)) for each in node):
                named = not any(is_instant(cell) or is_number(scalar_text(cell)) for cell in node[0])
                yield from from_arrays(node[named:], node[0] if named else [])
            else:
                for each in node:
                    yield from self.records(each, path)
        elif isinstance(node, dict):
            if node and next(iter(node))[:1].isdigit() and all(map(is_instant, node)):
                yield from self._from_time_keys(node, path)
            elif set(map(type, node.values())) <= {str, NoneType}:
                yield {key: each or "" for key, each in node.items()} if None in node.values() else node
            else:
                yield from self._from_object(node, path)

    def _from_time_keys(self, node: dict[str, Any], path: str) -> Iterator[Fields]:
        for time, each in node.items():
            for record in [{"value": scalar_text(each)}] if is_scalar(each) else self.records(each, path):
                yield {"outer time" if "time" in record else "time": time} | record

    def _from_object(self, node: dict[str, Any], path: str) -> Iterator[Fields]:
        own, branches = _split(node)
        tables = side_by_side(node, self._zone) or self._tables(branches, path)
        if not tables:
            yield own
        has_time = _has_time_of_day(own)
        for name, records in tables.items():
            said = [*meanings(name, RESOURCE_WORDS), *meanings(name, ROLE_WORDS)]
            inherited = own | {"series": name} if len(tables) > 1 or said or unit_in(name) else own
            for at, record in enumerate(records):
                if at != 1 and record.keys().isdisjoint(inherited):
                    yield record | inherited
                    continue
                names = {key: f"outer {key}" if key in record else key for key in inherited}
                if at == 1 and (not has_time or _has_time_of_day(record)):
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
            if not (isinstance(each, str) and is_number(each))
            or is_time_of_lists(key, tree)
            or says(key, MULTIPLIER)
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
        if is_scalar(each):
            own[prefix + key] = scalar_text(each)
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
        and all(isinstance(cell, str) and not is_instant(cell) for cell in each.values())
    }


def _holds_series(node: dict[str, Any]) -> bool:
    return any(
        is_instant(key) or isinstance(each, list) or (isinstance(each, dict) and _holds_series(each))
        for key, each in node.items()
    )


def _with_series(branches: dict[str, Iterator[Fields]]) -> dict[str, Iterator[Fields]]:
    """Those with numbers in them; if any has times too, those that keep them as the longest does."""
    numeric, timed = dict[str, Iterator[Fields]](), dict[str, tuple[int, set[tuple[str, bool]]]]()
    blocks = set[str]()
    for name, records in branches.items():
        sample = list(islice(records, _SAMPLE_RECORDS))
        if 0 < len(sample) <= _MOST_BLOCKS and all(map(_spans_hours, sample)):
            blocks.add(name)
        if any(is_number(cell) for record in sample for cell in record.values()):
            numeric[name] = chain(sample, records)
            if keys := {(key, has_clock(cell)) for key, cell in sample[0].items() if is_instant(cell)}:
                timed[name] = len(sample), keys
    if not timed:
        return numeric
    # Totals by day, or means over peak and off-peak hours, may stand beside the intervals.
    longest = max(count for count, _ in timed.values())
    timed = {name: each for name, each in timed.items() if name not in blocks or each[0] == longest}
    _, main_keys = max(
        timed.values(), key=lambda each: (each[0] > 1 and any(own for _, own in each[1]), each[0])
    )
    return {name: numeric[name] for name, (_, keys) in timed.items() if keys & main_keys}


def _spans_hours(record: Fields) -> bool:
    """Whether it has one start and one end, which are further apart than those of any interval."""
    starts, ends = (
        [
            stamp.second
            for key, cell in record.items()
            if says(key, LABEL_WORDS[label]) and (stamp := parse_stamp(cell)) and stamp.second is not None
        ]
        for label in ("start", "end")
    )
    # An hour may seem two where the clocks go forward.
    return len(starts) == len(ends) == 1 and (ends[0] - starts[0]) % DAY_SECONDS > 2 * HOUR_SECONDS


def _has_time_of_day(fields: Fields) -> bool:
    return any(has_clock(cell) or (cell.isdigit() and says(key, HOUR)) for key, cell in fields.items())
