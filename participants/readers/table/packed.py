"""The columns of a long table, each as one text. A string for each cell would take five times the memory."""

from array import array
from collections.abc import Iterator, Sequence
from itertools import accumulate, islice
from typing import overload

_MOST_LOOSE_ROWS = 200_000
_ROWS_AT_ONCE = 20_000


class PackedColumn(Sequence[str]):
    def __init__(self, text: str, bounds: "array[int]") -> None:
        self._text, self._bounds = text, bounds

    def __len__(self) -> int:
        return len(self._bounds) - 1

    def __iter__(self) -> Iterator[str]:
        return map(self._text.__getitem__, map(slice, self._bounds, islice(self._bounds, 1, None)))

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> list[str]: ...
    def __getitem__(self, at: int | slice) -> str | list[str]:
        if isinstance(at, slice):
            return [self[each] for each in range(len(self))[at]]
        first = at if at >= 0 else range(len(self))[at]
        return self._text[self._bounds[first] : self._bounds[first + 1]]


def take_columns(rows: list[tuple[str, ...]], width: int) -> tuple[Sequence[str], ...]:
    """A long list is emptied as it is packed, so that its cells are not in memory twice."""
    if len(rows) <= _MOST_LOOSE_ROWS:
        return tuple([row[at] for row in rows] for at in range(width))
    texts, bounds = [list[str]() for _ in range(width)], [array("I", [0]) for _ in range(width)]
    while some := rows[:_ROWS_AT_ONCE]:
        del rows[:_ROWS_AT_ONCE]
        for at in range(width):
            cells = [row[at] for row in some]
            texts[at].append("".join(cells))
            bounds[at].extend(accumulate(map(len, cells), initial=bounds[at].pop()))
    return tuple(map(PackedColumn, map("".join, texts), bounds))
