"""Cells like `41.5 MW`, as a dashboard exports them, parted into a column of numbers and one of units."""

import re
from collections.abc import Sequence
from itertools import islice

from participants.readers.cells.numbers import is_number
from participants.readers.cells.words import PRICE, names_values, says

_WITH_UNIT = re.compile(r"(?P<number>[-−+]?\d[\d.,]{0,30}) ?(?P<unit>[kMG]?Wh?|[^\s\d/]{1,8} ?/ ?[kM]Wh)")
_CELLS_TRIED = 20


def part_units(
    header: Sequence[str], columns: Sequence[Sequence[str]]
) -> tuple[tuple[str, ...], tuple[Sequence[str], ...]]:
    """The columns of units come last, so that the others keep their numbers."""
    firsts = [list(islice(filter(None, cells), _CELLS_TRIED)) for cells in columns]
    has_numbers = any(map(is_number, (cell for cells in firsts for cell in cells)))
    names, parted = list(header), list(columns)
    for at, name in enumerate(header):
        # Beside plain numbers, `50 MW` under any other name is a plant's size.
        is_wanted = not has_numbers or names_values(name) or says(name, PRICE)
        if is_wanted and any(map(_WITH_UNIT.fullmatch, firsts[at])) and not any(map(is_number, firsts[at])):
            matches = list(map(_WITH_UNIT.fullmatch, columns[at]))
            parted[at] = [
                match["number"] if match else cell for match, cell in zip(matches, columns[at], strict=True)
            ]
            parted.append([match["unit"] if match else "" for match in matches])
            names.append(f"{name} unit")
    return tuple(names), tuple(parted)
