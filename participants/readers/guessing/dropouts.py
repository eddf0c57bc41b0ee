"""Marks of bad data in words that are not known, which show by standing just where the output drops to zero."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from participants.readers.errors import listed, quoted
from participants.readers.layout import Part
from participants.readers.table.table import Table
from participants.readers.values.columns import rows_with

# A measure, and no mark.
_FRACTION = re.compile(r"-?\d*[.,]\d*[1-9]\d*")
_MOST_MARKS = 4
_ROWS_COMPARED = 20_000


def marks_of_dropouts(values: Sequence[str], marks: Sequence[str], rows: Sequence[int]) -> list[str]:
    """Those that stand only beside zeros, in a column of a few marks."""
    zeros = defaultdict[str, set[bool]](set)
    for row in rows[:_ROWS_COMPARED]:
        if values[row]:
            zeros[marks[row]].add(not values[row].strip("0.,"))
            if len(zeros) > _MOST_MARKS:
                return []
    found = sorted(mark for mark, seen in zeros.items() if seen == {True})
    return found if len(found) < len(zeros) else []


def unheeded_marks(table: Table, part: Part, others: Sequence[str]) -> Iterator[str]:
    """Notices of such marks in columns that are not read. They may as well be the states of an idle plant."""
    rows, values = rows_with(table, part.rows), table.cells(part.column)
    for name in others:
        cells = table.cells(name)
        seen = set(cells[:_ROWS_COMPARED])
        if len(seen) > _MOST_MARKS or any(map(_FRACTION.fullmatch, seen)):
            continue
        if marks := marks_of_dropouts(values, cells, rows):
            good = sorted({cells[row] for row in rows[:_ROWS_COMPARED]}.difference(marks))
            told = " ".join(f"--good {quoted(f'{name}={each}')}" for each in good)
            yield (
                f"{quoted(part.name)} is zero wherever {quoted(name)} is {listed(marks)}; if that marks bad data, "
                f"give {told}"
            )
