"""Where a table starts among the rows of a file, and what its columns are called."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from itertools import pairwise

from participants.readers.cells.numbers import is_number, is_state
from participants.readers.cells.units import unit_in
from participants.readers.cells.words import (
    MULTIPLIER,
    RESOURCE_WORDS,
    ROLE_WORDS,
    UNIT,
    VALUE,
    meanings,
    says,
    words,
)
from participants.readers.formats.grid import Row, is_time, is_value

HEAD_ROWS = 200
_HEAD_COLUMNS = 60
_MAX_HEADER_ROWS = 3
_MOST_ROWS_ABOVE = 2000


def find_start(rows: Sequence[Row]) -> tuple[int, int] | None:
    """The first row of values, and the key column: the one that holds a time, or else a number, in each."""
    head = [row.cells[:_HEAD_COLUMNS] for row in rows[:HEAD_ROWS]]
    times = Counter(at for cells in head for at, cell in enumerate(cells) if is_time(cell))
    numbers = Counter(at for cells in head for at, cell in enumerate(cells) if is_number(cell))
    if not times and not numbers:
        return None
    timed = 2 * max(times.values(), default=0) > max(numbers.values(), default=0)
    counts, fits = (times, is_time) if timed else (numbers, is_number)
    key = min(counts, key=lambda at: (-counts[at], at))
    return _first_row(head, key, fits), key


def _first_row(head: list[tuple[str, ...]], key: int, fits: Callable[[str], bool]) -> int:
    keyed = [at for at, cells in enumerate(head) if key < len(cells) and fits(cells[key])]
    first = keyed[0]
    # Details of an export, like `Created,2025-01-01`, may look like values until the header comes.
    for at in range(first + 1, keyed[-1]):
        if _is_wordy(head[at]) and _filled(head[at]) > 1 and head[at] not in head[:first]:
            above = [head[each] for each in keyed if each < at]
            if _filled(head[at]) > max(map(_filled, above)) or all(
                sum(map(is_value, each)) == 1 for each in above
            ):
                first = next(each for each in keyed if each > at)
            break
    # A first row whose key is spoilt is still a row of values, to be refused as such.
    while first > 1 and _has_numbers_like(head[first - 1], head[first]):
        if not any(
            _is_wordy(cells) and _filled(cells) >= _filled(head[first]) for cells in head[: first - 1]
        ):
            break
        first -= 1
    return first


def _filled(cells: Sequence[str]) -> int:
    return sum(map(bool, cells))


def _is_wordy(cells: Sequence[str]) -> bool:
    return not any(map(is_value, cells))


def _has_numbers_like(cells: Sequence[str], model: Sequence[str]) -> bool:
    return len(cells) == len(model) and any(
        is_number(a) and (is_number(b) or is_state(b)) for a, b in zip(cells, model, strict=True)
    )


def find_header(
    above: Sequence[Row], first: Row, count: int | None
) -> tuple[list[str], tuple[str, ...], int]:
    """The names, joined from rows of groups, names and units; the titles above them; and how many rows they took.

    `count` is that number, where it is known.
    """
    rows = [row.cells for row in above]
    names: list[str] = []
    while rows and rows[-1][0].startswith("#") and _filled(rows[-1]) == 1 and len(rows) > 1:
        rows.pop()
    # A row with so few cells is a title, and the table has no header.
    most = _MAX_HEADER_ROWS if rows and 2 * len(rows[-1]) > _filled(first.cells) else 0
    taken, has_units = 0, False
    while rows and taken < (most if count is None else count):
        if count is None and (
            not any(rows[-1][1:]) or (names and not _adds_to(rows[-1], names, first, has_units))
        ):
            break
        # A title is set off by an empty line, and is narrower than the table.
        gap = above[len(rows)].line - above[len(rows) - 1].line if taken else 0
        if count is None and gap > first.line - above[-1].line and len(rows[-1]) < len(names):
            break
        has_units = has_units or any(unit_in(cell) and not words(cell) for cell in rows[-1])
        names, taken = _joined(rows.pop(), names, first), taken + 1
    return names, _titles(rows), taken


def _titles(rows: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    """The details of an export may be a small table, with the unit or the multiplier below the word for it."""
    units = (
        f"{name}: {cell}"
        for upper, lower in pairwise(rows)
        for name, cell in zip(upper, lower, strict=False)
        if (cell == "W" and says(name, UNIT))
        or (is_number(cell) and _is_wordy(upper) and says(name, MULTIPLIER))
    )
    return (*(" ".join(filter(None, cells)) for cells in rows), *units)


def header_end(rows: Sequence[Row], count: int, names: Collection[str]) -> int | None:
    """The row after the first header of `count` rows that has these names."""
    for at in range(count, min(len(rows), _MOST_ROWS_ABOVE)):
        if set(find_header(rows[at - count : at], rows[at], count)[0]).issuperset(names):
            return at
    return None


def _is_units(names: Sequence[str]) -> bool:
    bare = [name for name in names if not words(name) or name[0] in "[(" or len(name) < 4]
    return (
        any(map(unit_in, bare))
        and 2 * len(bare) >= len(names)
        and not meanings(" ".join(names), RESOURCE_WORDS)
    )


def _adds_to(upper: Sequence[str], names: Sequence[str], first: Row, has_units: bool) -> bool:
    if not _is_wordy(upper) or upper[0].endswith(":"):
        return False
    of_values = [name for name, cell in zip(names, first.cells, strict=False) if is_number(cell)]
    if _is_units(names) or "" in of_values or len(set(of_values)) < len(of_values):
        return True
    above, below = " ".join(upper[1:]), " ".join(names)
    # A logger puts a row of units and one like `Avg` or `Analog` between the names and the values.
    is_unnamed = not (says(below, VALUE) or meanings(below, RESOURCE_WORDS))
    if has_units and is_unnamed and len(upper) == len(names) and all(upper[1:]):
        return True
    return bool(
        (meanings(above, RESOURCE_WORDS) and not meanings(below, RESOURCE_WORDS))
        or (meanings(above, ROLE_WORDS) and not meanings(below, ROLE_WORDS))
        or (unit_in(above) and not unit_in(below))
    )


def _with_watts(cells: list[str]) -> list[str]:
    """In a row of units, and away from other points of the compass, a lone W is watts."""
    if "W" in cells and _is_units(cells) and not {"N", "E", "S"}.intersection(cells):
        return ["(W)" if cell == "W" else cell for cell in cells]
    return cells


def _joined(upper: Sequence[str], names: list[str], first: Row) -> list[str]:
    if not names:
        return [" ".join(cell.split()) for cell in upper]
    width = max(len(upper), len(names))
    upper, lower = [*upper, *[""] * (width - len(upper))], names + [""] * (width - len(names))
    upper, lower = _with_watts(upper), _with_watts(lower)
    # A merged cell leaves its name in the first of its columns only.
    groups = list(upper)
    for at in range(2, width):
        groups[at] = groups[at] or groups[at - 1]
    return [
        " ".join(f"{group if name else own} {name}".split())
        for own, group, name in zip(upper, groups, lower, strict=True)
    ]
