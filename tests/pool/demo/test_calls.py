import pytest

from pool.demo.calls import honest_stances
from rules.limits import Room
from rules.rulebook.model import Rulebook
from rules.version1.deployment import Stance

EVEN = dict.fromkeys("abc", Stance(held_kw=100, entitlement_kw=100, obligation_kw=50))


@pytest.mark.parametrize(
    ("short_kw", "requested_kw", "own_use_kw"),
    [
        ({"a": 100, "b": 99}, {}, {}),
        # The others lend 30 each, which b can spare.
        ({"a": 160, "b": 70}, {"a": 60}, {}),
        ({"a": 160, "b": 90}, {"a": 60}, {"b": 90}),
        # With b's notice c would lend 50, which it cannot.
        ({"a": 160, "b": 90, "c": 60}, {"a": 60}, {"b": 90, "c": 60}),
    ],
)
def test_nobody_lends_reserve_that_it_is_using(short_kw, requested_kw, own_use_kw):
    stances = honest_stances(EVEN, short_kw, "up", Rulebook(), Room())
    assert {name: each.requested_kw for name, each in stances.items() if each.requested_kw} == requested_kw
    assert {name: each.own_use_kw for name, each in stances.items() if each.own_use_kw} == own_use_kw
