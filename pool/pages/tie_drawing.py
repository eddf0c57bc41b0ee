"""Draw the members and their ties as SVG. A full tie is told by its width and its label as well as its colour."""

from collections.abc import Iterator, Mapping, Sequence
from math import atan2, degrees
from typing import NamedTuple
from unicodedata import east_asian_width

from pool.pages.tie_layout import Grid, places
from pool.pages.tie_map import TieMap, Way

_WIDE_PIXELS, _NARROW_PIXELS, _MARGIN_PIXELS = 1080, 350, 14
_WIDE_FEW, _WIDE_MANY = Grid(4, 270, 130, 124, 38), Grid(5, 210, 120, 124, 38)
_NARROW = Grid(2, 156, 140, 108, 38)
# Of a label's text, and of a name's.
_LINE_PIXELS, _LETTER_PIXELS, _NAME_LETTER_PIXELS = 14, 6.6, 7.6
_ARROW_PIXELS = 18
_POINTERS = "→↘↓↙←↖↑↗"
# Beyond so many ties in use, only the marked ones have a label.
_MOST_LABELLED = 24

# There and back.
_Tie = tuple[Way, Way]


class Box(NamedTuple):
    """By its centre."""

    x: float
    y: float
    width: float
    height: float
    lines: Sequence[str] = ()
    is_marked: bool = False

    def meets(self, other: "Box") -> bool:
        return (
            2 * abs(self.x - other.x) < self.width + other.width
            and 2 * abs(self.y - other.y) < self.height + other.height
        )


class Arrow(NamedTuple):
    """By its tip."""

    x: float
    y: float
    degrees: float
    is_marked: bool


class Line(NamedTuple):
    start: Arrow
    end: Arrow
    is_marked: bool
    is_used: bool
    is_closed: bool


def shapes_of(tie_map: TieMap, *, narrow: bool) -> dict[str, object]:
    """What the template `tie_map.svg` takes."""
    narrow = narrow and tie_map.fits_a_phone
    grid = _NARROW if narrow else _WIDE_FEW if tie_map.fits_a_phone else _WIDE_MANY
    letters = int((grid.box_width - 8) / _NAME_LETTER_PIXELS)
    boxes = {
        name: Box(*at, grid.box_width, grid.box_height, _lines(name, letters))
        for name, at in places(tie_map.members, tie_map.ties, grid).items()
    }
    ways = {(each.source, each.sink): each for each in tie_map.ways}
    ties = sorted(((ways[one, other], ways[other, one]) for one, other in tie_map.ties), key=_prominence)
    arrows = [_arrow(each, boxes) for tie in ties for each in tie if each.label]
    taken = [*boxes.values(), *(Box(each.x, each.y, _ARROW_PIXELS, _ARROW_PIXELS) for each in arrows)]
    used = [tie for tie in reversed(ties) if any(each.label for each in tie)]
    labelled = [tie for tie in used if _is_marked(tie) or len(used) <= _MOST_LABELLED]
    labels = list(_labels(labelled, boxes, taken))
    return {
        "frame": _frame([*boxes.values(), *labels], _NARROW_PIXELS if narrow else _WIDE_PIXELS),
        "lines": [_line(each, boxes) for each in ties],
        "arrows": arrows,
        "boxes": list(boxes.values()),
        "labels": labels,
    }


def _is_marked(tie: _Tie) -> bool:
    return any(each.is_marked for each in tie)


def _prominence(tie: _Tie) -> tuple[bool, float, float]:
    return _is_marked(tie), sum(each.full for each in tie), sum(each.flow_mw for each in tie)


def _frame(boxes: Sequence[Box], least_width: int) -> tuple[float, ...]:
    xs = [each.x + side * each.width / 2 for each in boxes for side in (-1, 1)]
    ys = [each.y + side * (each.height / 2 + _MARGIN_PIXELS) for each in boxes for side in (-1, 1)]
    width = max(least_width, max(xs) - min(xs) + 4)
    return (min(xs) + max(xs) - width) / 2, min(ys), width, max(ys) - min(ys)


def _line(tie: _Tie, boxes: Mapping[str, Box]) -> Line:
    """From edge to edge, so that one which crosses a third member's box is seen not to end there."""
    start, end = (_arrow(each, boxes) for each in tie)
    is_used, is_closed = any(each.label for each in tie), not any(each.limit_mw for each in tie)
    return Line(start, end, _is_marked(tie), is_used, is_closed)


def _arrow(way: Way, boxes: Mapping[str, Box]) -> Arrow:
    """It touches the box of the member that receives."""
    source, sink = boxes[way.source], boxes[way.sink]
    across, down = sink.x - source.x, sink.y - source.y
    share = 1 / max(2 * abs(across) / sink.width, 2 * abs(down) / sink.height)
    return Arrow(sink.x - across * share, sink.y - down * share, degrees(atan2(down, across)), way.is_marked)


def _labels(ties: Sequence[_Tie], boxes: Mapping[str, Box], taken: list[Box]) -> Iterator[Box]:
    """Each has the first free place on its tie, or just above or below a level one. Else it is left to the table."""
    for tie in ties:
        lines = [
            f"{_POINTERS[round(_arrow(each, boxes).degrees / 45) % 8]} {each.label}"
            for each in tie
            if each.label
        ]
        width, height = _LETTER_PIXELS * max(map(len, lines)) + 6, _LINE_PIXELS * len(lines) + 2
        start, end = boxes[tie[0].source], boxes[tie[0].sink]
        rises = (0, -height / 2 - 7, -(height + start.height) / 2, (height + start.height) / 2)
        candidates = (
            Box(
                start.x + (end.x - start.x) * share,
                start.y + (end.y - start.y) * share + rise,
                width,
                height,
                lines,
                _is_marked(tie),
            )
            for rise in (rises if start.y == end.y else rises[:1])
            for share in (0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74)
        )
        if label := next((each for each in candidates if not any(map(each.meets, taken))), None):
            taken.append(label)
            yield label


def _lines(name: str, letters: int) -> list[str]:
    """At most two. A longer name loses its middle, since long names often differ only at the end."""
    name = "".join(each if each.isprintable() else " " for each in name)
    if len(first := _fitting(name, letters)) == len(name):
        return [name]
    first = first[: max(map(first.rfind, " -_")) + 1] or first
    rest = name[len(first) :]
    return [first, rest if _fitting(rest, letters) == rest else "…" + _fitting(rest[::-1], letters - 1)[::-1]]


def _fitting(text: str, letters: float) -> str:
    """As much of its start as has room."""
    for at, each in enumerate(text):
        letters -= 1.8 if east_asian_width(each) in "WF" else 1.3 if each.isupper() else 1
        if letters < 0:
            return text[:at]
    return text
