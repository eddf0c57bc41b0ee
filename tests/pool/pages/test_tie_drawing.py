from itertools import combinations, pairwise
from xml.etree import ElementTree

import pytest

from pool.pages.rendering import picture_csv, picture_svg
from pool.pages.tie_drawing import shapes_of
from pool.pages.tie_layout import places
from pool.pages.tie_map import TieMap, Way
from tests.pool.reports.reading import HOSTILE


def map_of(pairs):
    """Each carries 10 MW from its first member to its second, and is full."""
    ways = [
        way
        for one, other in pairs
        for way in (Way(one, other, 10, 10, 1, "10 MW, full", True), Way(other, one, 10, 0, 0, "", False))
    ]
    return TieMap("Ties", ways)


def ring(count):
    names = [f"member-{number:02}" for number in range(count)]
    return list(pairwise([*names, names[0]]))


@pytest.mark.parametrize(("count", "narrow"), [(3, False), (8, True), (30, False)])
def test_no_name_or_label_covers_another_or_leaves_the_picture(count, narrow):
    shapes = shapes_of(map_of(ring(count)), narrow=narrow)
    (left, top, width, height), boxes = shapes["frame"], shapes["boxes"] + shapes["labels"]
    assert len(shapes["boxes"]) == len(shapes["arrows"]) == count and len(shapes["labels"]) >= 0.8 * count
    assert not any(one.meets(other) for one, other in combinations(boxes, 2))
    for each in boxes:
        assert left <= each.x - each.width / 2 and each.x + each.width / 2 <= left + width
        assert top <= each.y - each.height / 2 and each.y + each.height / 2 <= top + height


def test_the_same_ties_in_any_order_give_the_same_picture():
    first = picture_svg(map_of(ring(6)))
    places.cache_clear()
    assert picture_svg(map_of(ring(6)[::-1])) == first


def test_the_arrow_touches_the_member_that_receives():
    shapes = shapes_of(map_of([("birch", "ash")]), narrow=False)
    (arrow,), (ash, birch) = shapes["arrows"], shapes["boxes"]
    tip = ash._replace(x=arrow.x, y=arrow.y, width=1, height=1)
    assert tip.meets(ash) and not tip.meets(birch)


def test_names_stay_text():
    tie_map = map_of([(HOSTILE, "<b>&\x00")])
    drawn = ElementTree.fromstring(picture_svg(tie_map))
    assert {each.tag.rpartition("}")[2] for each in drawn.iter()} == {
        "svg",
        "rect",
        "line",
        "path",
        "g",
        "text",
    }
    assert "<b>& " in drawn.itertext()
    assert f"'{HOSTILE}" in picture_csv(tie_map)
