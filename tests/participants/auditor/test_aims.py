"""What the reasons say of levelling must add up to what levelling did."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from participants.auditor.reasons.aims import aims_of
from participants.auditor.reasons.part import sides_of
from rules.deployment import clear
from rules.limits import Limits, Room
from rules.messages.computed import Outlook
from rules.stances import Reserve, Stance, stances_of

RESERVE = Reserve(60_000, 40_000, 40_000, 0, 100_000, 500_000)
IDLE = Stance(RESERVE, 0, 1_000, lends=True, borrows=True)
HUNGRY = replace(IDLE, error_kw=400_000)


def aim_of_ash(stances, room):
    cleared = clear(stances, room, non_firm=True)
    return aims_of(stances, room, cleared.firm_kw, *cleared.levelled.areas)["ash"]["up"]


@pytest.mark.parametrize(
    ("changes", "limits", "other", "bound", "bounded_mw"),
    [
        ({"error_kw": 70_000}, None, IDLE, None, 73.3),
        ({"error_kw": 70_000, "borrows": False}, None, IDLE, "not-borrowing", 70),
        ({"error_kw": 70_000}, Limits(None, 12_000), IDLE, "receiving-limit", 72),
        ({"error_kw": 98_000}, None, IDLE, "spreads", 100.2),
        ({"error_kw": 97_000}, None, IDLE, "stand-alone", 100),
        ({"error_kw": 104_000, "reserve": replace(RESERVE, exposed_kw=105_000)}, None, IDLE, "exposure", 105),
        ({"error_kw": 70_000, "spread_kw": 20_000}, None, HUNGRY, "firm-stands", 60 + 0),
        ({"lends": False}, None, HUNGRY, "not-lending", 20),
        ({}, Limits(None, 45_000), HUNGRY, "supplying-limit", 15),
        ({"error_kw": 10_000}, None, HUNGRY, "own-use", 10.55),
        ({"error_kw": -11_100}, None, HUNGRY, "all-lent", -10),
    ],
)
def test_the_bound_that_held_is_named(changes, limits, other, bound, bounded_mw):
    stances = {"ash": {"up": replace(IDLE, **changes)}, "birch": {"up": other}}
    limits = {"ash": limits} if limits else {}
    aim = aim_of_ash(stances, Room(limits))
    assert (aim.bound, aim.bounded_kw / 1000) == (bound, bounded_mw)


def test_a_member_too_narrow_for_both_margins_sits_midway():
    both = {"up": RESERVE, "down": RESERVE}
    stances = {
        "ash": stances_of(both, Outlook("fresh", 10, 20_000, 30_000)),
        "birch": stances_of(both, Outlook("fresh", 10, 0, 1_000)),
    }
    aim = aim_of_ash(stances, Room())
    assert (aim.bound, aim.bounded_kw) == ("both-directions", 80_000)


@st.composite
def blocks(draw):
    kw, stances, limits = st.integers(0, 100_000), {}, {}
    directions = draw(st.sampled_from([["up"], ["down"], ["up", "down"]]))
    for name in "abcd":
        reserves = {}
        for direction in directions:
            held_kw, entitled_kw = draw(kw), draw(kw)
            reserves[direction] = Reserve(
                held_kw, entitled_kw, min(held_kw, draw(kw)), 0, held_kw + entitled_kw, 3 * draw(kw)
            )
        state = draw(st.sampled_from(["fresh", "fresh", "doubtful", "late"]))
        outlook = Outlook(state, 10, draw(st.integers(-200_000, 200_000)), draw(st.integers(1, 40_000)))
        stances[name] = stances_of(reserves, outlook, firm_only=draw(st.booleans()))
        limits[name] = Limits(draw(st.none() | kw), draw(st.none() | kw))
    return stances, limits


@settings(max_examples=200)
@given(blocks())
def test_the_steps_add_up_to_each_members_interchange(block):
    stances, limits = block
    clearing = clear(stances, Room(limits), non_firm=True)
    for name, sides in sides_of(stances, Room(limits), clearing).items():
        steps_kw = {
            way: side.firm_received_kw - side.firm_supplied_kw + side.raised_kw - side.lent_kw
            for way, side in sides.items()
        }
        assert steps_kw.get("up", 0) - steps_kw.get("down", 0) == clearing.interchange_kw[name]
        for way, side in sides.items():
            reserve, aim = side.stance.reserve, side.aim
            assert aim.margin_percent == clearing.margin_percent[way]
            assert side.firm_received_kw <= min(side.need_kw, reserve.entitlement_kw)
            assert side.firm_supplied_kw <= reserve.obligation_kw
            assert bool(aim.bound) == (aim.cover_kw != aim.bounded_kw)
            assert side.stance.lends or side.stance.borrows or not (side.raised_kw or side.lent_kw)
            if side.lent_kw:
                assert reserve.own_kw + side.received_kw >= aim.bounded_kw
