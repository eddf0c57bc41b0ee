"""The series that a table offers: its columns of numbers, split by any columns that name what a row holds."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import msgspec

from participants.readers.errors import InputError
from participants.readers.numbers import is_number
from participants.readers.table import Table
from participants.readers.units import unit_in
from participants.readers.words import (
    NOT_POWER,
    RESOURCE_WORDS,
    ROLE_WORDS,
    UNIT,
    VALUE,
    matching,
    meanings,
    says,
)

MAX_SERIES = 5000

_MAX_NAMES = 500


class Candidate(msgspec.Struct, frozen=True, eq=False):
    """A column, or those of its rows that have `kinds` in the naming columns."""

    column: int
    heading: str
    kinds: tuple[str, ...]
    rows: Sequence[int]

    @property
    def name(self) -> str:
        return " / ".join((*filter(None, self.kinds), self.heading))


def value_columns(table: Table, time_places: Collection[int]) -> tuple[list[int], list[int]]:
    """The columns that hold numbers or nothing, and those that hold text."""
    numeric, textual = list[int](), list[int]()
    for column in range(len(table.header)):
        if column not in time_places:
            sample = table.sample(column)
            # A column named for power is one of numbers, however many of them are spoilt.
            is_numeric = 2 * sum(map(is_number, sample)) >= len(sample) or (
                unit_in(table.header[column]) and meanings(table.header[column], RESOURCE_WORDS)
            )
            (numeric if is_numeric else textual).append(column)
    return numeric, textual


def find_candidates(
    table: Table, numeric: list[int], textual: list[int], wanted: Sequence[str]
) -> list[Candidate]:
    is_wide = any(
        meanings(table.header[column], RESOURCE_WORDS) and not says(table.header[column], NOT_POWER)
        for column in numeric
    )
    headings = [table.header[column] for column in numeric]
    by_cell = [each for each in wanted if not each.isdigit() and not matching(each, headings)]
    naming = [column for column in textual if _names_series(table, column, is_wide, by_cell)]
    groups: dict[tuple[str, ...], Sequence[int]] = {(): range(len(table.lines))}
    if naming:
        found = defaultdict(list)
        for row, kinds in enumerate(zip(*(table.columns[column] for column in naming), strict=True)):
            found[kinds].append(row)
        groups = dict(found)
    if len(groups) * len(numeric) > MAX_SERIES:
        raise InputError(
            f"{table.source} has more than the limit of {MAX_SERIES:,} series; keep some with --where"
        )
    return [
        Candidate(column, table.header[column], kinds, rows)
        for kinds, rows in groups.items()
        for column in numeric
    ]


def _names_series(table: Table, column: int, is_wide: bool, wanted: Sequence[str]) -> bool:
    cells = set(table.columns[column])
    names = sorted(cells - {""})
    if len(names) > _MAX_NAMES or says(table.header[column], UNIT):
        return False
    if any(matching(each, names) for each in wanted):
        return True
    # A column with gaps is one of remarks.
    if "" in cells:
        return False
    resources = not is_wide and any(meanings(name, RESOURCE_WORDS) for name in names)
    measures = all(any(says(name, kind) for name in names) for kind in (NOT_POWER, VALUE))
    return resources or measures or any(meanings(name, ROLE_WORDS) for name in names)


def likeliest_values(candidates: list[Candidate]) -> list[Candidate]:
    """Beside its values a long table has other numbers, like ids and positions."""
    return [each for each in candidates if _heads_values(each.heading)] or candidates


def _heads_values(heading: str) -> bool:
    named = [*meanings(heading, ROLE_WORDS), *meanings(heading, RESOURCE_WORDS)]
    return bool(named or unit_in(heading) or says(heading, VALUE))
