"""The series that a table offers: its columns of numbers, split by any columns that name what a row holds."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

import msgspec

from participants.readers.cells.numbers import is_number
from participants.readers.cells.units import unit_in
from participants.readers.cells.words import (
    NOT_POWER,
    PRICE,
    RESOURCE_WORDS,
    ROLE_WORDS,
    UNIT,
    VALUE,
    matching,
    meanings,
    names_values,
    says,
    words,
)
from participants.readers.errors import InputError
from participants.readers.table.table import Table

MAX_SERIES = 5000

_MAX_NAMES = 500
_LONGEST_NAME = 120


class Candidate(msgspec.Struct, frozen=True, eq=False):
    """A column, or those of its rows that have `kinds` in the naming columns."""

    column: int
    heading: str
    kinds: tuple[str, ...]
    rows: Sequence[int]
    naming: tuple[int, ...] = ()

    def rows_named(self, table: Table) -> dict[str, str]:
        """As a layout has it."""
        return dict(zip(map(table.name_of, self.naming), self.kinds, strict=True))

    @property
    def name(self) -> str:
        return " / ".join((*filter(None, self.kinds), self.heading))


def value_columns(table: Table, time_places: Collection[int]) -> tuple[list[int], list[int]]:
    """The columns that hold numbers or nothing, and those that hold text."""
    numeric, textual = list[int](), list[int]()
    for column in range(len(table.header)):
        if column not in time_places:
            sample = table.sample(column)
            # In AEMO's files, the version of the table stands in every row and in the header.
            if set(sample) == {table.header[column]}:
                continue
            is_numeric = 2 * sum(map(is_number, sample)) >= len(sample) or _holds_spoilt_numbers(
                table.header[column], sample
            )
            (numeric if is_numeric else textual).append(column)
    return numeric, textual


def _holds_spoilt_numbers(name: str, sample: list[str]) -> bool:
    """Such a column is to be refused by its rows, not passed over as text."""
    if not (meanings(name, RESOURCE_WORDS) or says(name, PRICE)):
        return False
    return bool(unit_in(name)) or any(re.match(r"[#(<>~$€£+-]? ?\d|#", cell) for cell in sample)


def find_candidates(
    table: Table, numeric: list[int], textual: list[int], wanted: Sequence[str]
) -> list[Candidate]:
    named = (table.header[column] for column in numeric if not says(table.header[column], NOT_POWER))
    is_wide = any({"solar", "wind"} & set(meanings(name, RESOURCE_WORDS)) for name in named)
    headings = [table.header[column] for column in numeric]
    by_cell = [each for each in wanted if not each.isdigit() and not matching(each, headings)]
    naming = [column for column in textual if _names_series(table, column, is_wide, by_cell)]
    # A document's own name, like `Wind and solar forecast`, does not say what one row holds.
    naming = [
        column
        for column in naming
        if not all(len(meanings(each, RESOURCE_WORDS)) > 1 for each in set(table.columns[column]))
    ] or naming
    return candidates_in(table, numeric, naming)


def candidates_in(table: Table, numeric: Sequence[int], naming: Sequence[int]) -> list[Candidate]:
    """Each numeric column, once for each set of rows that the naming columns tell apart."""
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
        Candidate(column, table.header[column], kinds, rows, tuple(naming))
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
    # A column with gaps or with sentences is one of remarks.
    if "" in cells or max(map(len, names)) > _LONGEST_NAME:
        return False
    resources = not is_wide and any(meanings(name, RESOURCE_WORDS) for name in names)
    measures = all(any(says(name, kind) for name in names) for kind in (NOT_POWER, VALUE))
    # A meter's channels, like `Export (kW)`, say the unit of their rows. `Hill 50 MW` says a size.
    channels = not is_wide and all(
        words(name) and unit_in(name) and not re.search(r"\d ?[kMG]?W", name, re.IGNORECASE) for name in names
    )
    return resources or measures or channels or any(meanings(name, ROLE_WORDS) for name in names)


def likeliest_values(candidates: list[Candidate]) -> list[Candidate]:
    """Beside its values a long table has other numbers, like ids and positions."""
    named = [each for each in candidates if names_values(each.heading) or meanings(each.heading, ROLE_WORDS)]
    return named or candidates
