from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rules.apportion import apportion, apportion_capped
from rules.errors import InvariantError

NAMES = st.sampled_from("abcdefg")
AMOUNTS = st.integers(0, 5) | st.integers(0, 10**18)


def test_the_spare_cent_goes_to_the_first_name():
    assert list(apportion(10000, {"c": 1, "a": 1, "b": 1}).items()) == [("a", 3334), ("b", 3333), ("c", 3333)]


def test_the_largest_remainder_comes_before_the_name():
    assert apportion(10, {"a": 1, "b": 2, "c": 0}) == {"a": 3, "b": 7, "c": 0}


def test_nothing_needs_no_weight():
    assert apportion(0, {"a": 0}) == {"a": 0}


@pytest.mark.parametrize("weights", [{}, {"a": 0}, {"a": 2, "b": -1}])
def test_a_total_without_sound_weights_is_a_fault(weights):
    with pytest.raises(InvariantError):
        apportion(1, weights)


@given(AMOUNTS, st.dictionaries(NAMES, AMOUNTS).filter(lambda weights: any(weights.values())))
def test_parts_sum_exactly_stay_within_one_of_their_quota_and_mirror(total, weights):
    parts = apportion(total, weights)
    assert sum(parts.values()) == total
    assert all(abs(parts[n] - Fraction(total * w, sum(weights.values()))) < 1 for n, w in weights.items())
    assert apportion(-total, dict(reversed(weights.items()))) == {name: -part for name, part in parts.items()}


def test_what_a_cap_cuts_off_is_spread_by_the_same_weights_again_and_again():
    parts = apportion_capped(100, {"a": 6, "b": 2, "c": 1, "d": 1}, {"a": 10, "b": 30, "c": 99, "d": 50})
    assert parts == {"a": 10, "b": 30, "c": 30, "d": 30}


def test_caps_are_the_weights_once_no_open_member_has_any():
    parts = apportion_capped(50, {"a": 1, "b": 0, "c": 0}, {"a": 10, "b": 20, "c": 60})
    assert parts == {"a": 10, "b": 10, "c": 30}


@pytest.mark.parametrize(("total", "cap"), [(-1, 1), (1, -1)])
def test_a_negative_total_or_cap_is_a_fault(total, cap):
    with pytest.raises(InvariantError):
        apportion_capped(total, {"a": 1}, {"a": cap})


@given(AMOUNTS, st.dictionaries(NAMES, st.tuples(AMOUNTS, AMOUNTS)))
def test_capped_parts_hand_out_all_that_fits(total, members):
    weights, caps = ({name: pair[side] for name, pair in members.items()} for side in (0, 1))
    parts = apportion_capped(total, weights, caps)
    assert list(parts) == sorted(members)
    assert sum(parts.values()) == min(total, sum(caps.values()))
    assert all(0 <= parts[name] <= caps[name] for name in members)
