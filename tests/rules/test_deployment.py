"""Clearing under today's rules. Unless told otherwise, a member holds 60 MW of the 100 that it would alone."""

from hypothesis import given, settings
from hypothesis import strategies as st

from rules.deployment import clear, flows_of
from rules.limits import Limits, Room
from rules.messages.computed import Outlook
from rules.record import DIRECTIONS, SIGNS
from rules.stances import NO_NOTICES, Notices, Reserve, stances_of

RESERVE = Reserve(60_000, 40_000, 40_000, 0, 100_000, 500_000)
UP, BOTH = {"up": RESERVE}, dict.fromkeys(DIRECTIONS, RESERVE)


def expecting(mw, spread_mw=10, state="fresh", reserves=UP, notices=NO_NOTICES, **options):
    return stances_of(reserves, Outlook(state, 10, mw * 1000, spread_mw * 1000), notices, **options)


def silent(reserves=UP, notices=NO_NOTICES, **options):
    return stances_of(reserves, None, notices, **options)


def interchanges_mw(limits=None, non_firm=True, **stances):
    cleared = clear(stances, Room(limits or {}), non_firm=non_firm)
    return [kw / 1000 for kw in cleared.interchange_kw.values()]


def test_nothing_moves_while_everyone_has_three_spreads_in_hand():
    assert interchanges_mw(a=expecting(27), b=expecting(0), c=expecting(-50)) == [0, 0, 0]


def test_a_member_with_no_need_yet_is_given_a_margin_by_those_with_most_to_spare():
    # A tenth of the mean spread makes each 11, so a is brought to 50 + 33. The others have 27 and 9 above theirs.
    assert interchanges_mw(a=expecting(50), b=expecting(0), c=expecting(18)) == [23, -17.25, -5.75]


def test_when_reserve_is_short_all_get_the_same_margin():
    cleared = clear({"a": expecting(90), "b": expecting(27), "c": expecting(30)}, Room(), non_firm=True)
    assert cleared.margin_percent == {"up": 100}
    assert cleared.interchange_kw == {"a": 41_000, "b": -22_000, "c": -19_000}
    assert cleared.firm_kw["a"] == 30_000


def test_nobody_is_brought_above_what_it_would_hold_alone_or_two_spreads():
    idle = {name: expecting(-30) for name in "bcd"}
    assert interchanges_mw(a=expecting(75), **idle)[0] == 40
    assert interchanges_mw(a=expecting(120), **idle)[0] == 82


def test_nobody_is_brought_above_what_it_can_lose():
    at_dawn = {"up": Reserve(6000, 4000, 4000, 0, 10_000, 12_000)}
    assert interchanges_mw(a=expecting(11, reserves=at_dawn), b=expecting(0)) == [6, -6]


def test_a_member_that_lacks_less_than_a_step_is_made_whole():
    at_night = {"up": Reserve(4000, 400, 400, 0, 4400, 4400)}
    stances = {"a": expecting(4, 2, reserves=at_night), "b": expecting(0)}
    assert clear(stances, Room(increment_kw=1000), non_firm=True).interchange_kw == {"a": 1000, "b": -1000}


def test_a_supplier_keeps_half_a_spread_and_lends_only_the_surplus_beyond_one():
    assert interchanges_mw(a=expecting(400), b=expecting(10), c=expecting(-31)) == [124.5, -44.5, -80]


def test_unshared_reserve_meets_the_members_own_error_first_and_is_never_lent():
    mostly_own = {"up": Reserve(10_000, 5000, 5000, 200_000, 215_000, 500_000)}
    assert interchanges_mw(a=expecting(400), b=expecting(100, reserves=mostly_own)) == [10, -10]


def test_a_member_without_telemetry_owes_its_firm_obligation_and_no_more():
    for unused in (silent(), expecting(0, state="late"), expecting(0, state="frozen")):
        assert interchanges_mw(a=expecting(400), b=unused) == [40, -40]


def test_a_doubtful_jump_gets_its_firm_energy_and_lends_no_surplus():
    assert interchanges_mw(a=expecting(400, state="doubtful"), b=expecting(0), c=expecting(0))[0] == 40
    assert interchanges_mw(a=expecting(400), b=expecting(-300, state="doubtful")) == [40, -40]


def test_only_firm_energy_goes_to_one_that_seldom_offers_or_where_the_rulebook_says_so():
    assert interchanges_mw(a=expecting(110, firm_only=True), b=expecting(0)) == [40, -40]
    assert interchanges_mw(non_firm=False, a=expecting(110), b=expecting(0)) == [40, -40]


def test_a_member_that_can_supply_nothing_draws_no_non_firm_energy():
    assert interchanges_mw({"a": Limits(export_kw=0)}, a=expecting(110), b=expecting(0)) == [40, -40]


def test_a_request_by_hand_replaces_the_outlook_and_gets_no_margin():
    asking = Notices(requested_kw={"up": 50_000})
    assert interchanges_mw(a=expecting(0, notices=asking), b=expecting(0), c=expecting(0)) == [50, -25, -25]


def test_a_notice_offers_what_it_leaves_idle_and_a_decline_withholds_it():
    using = Notices(own_use_kw={"up": 5000})
    assert interchanges_mw(a=expecting(400), b=silent(notices=using)) == [55, -55]
    assert interchanges_mw(a=expecting(400), b=silent(notices=Notices(own_use_kw={"up": 0}))) == [60, -60]
    assert interchanges_mw(
        a=expecting(400), b=expecting(0, notices=Notices(declining=frozenset({"up"})))
    ) == [40, -40]


def test_a_shortfall_and_a_surplus_meet_each_other_with_one_figure_each():
    stances = {"a": expecting(90, reserves=BOTH), "b": expecting(-80, reserves=BOTH), "c": silent(BOTH)}
    cleared = clear(stances, Room(), non_firm=True)
    assert cleared.firm_kw == {"a": 30_000, "b": -25_000, "c": -5000}
    assert cleared.interchange_kw == {"a": 52_000, "b": -47_000, "c": -5000}
    assert flows_of(stances, cleared).keys() == {"up"}


def test_a_member_too_narrow_for_both_margins_sits_midway():
    wide = dict.fromkeys(DIRECTIONS, Reserve(900_000, 0, 0, 0, 900_000, 900_000))
    assert interchanges_mw(a=expecting(20, 40, reserves=BOTH), b=expecting(0, reserves=wide)) == [20, -20]


powers_kw = st.sampled_from([0, 1, 7001, 40_000, 60_000, 333_333]) | st.integers(0, 200_000)
limits_kw = st.none() | powers_kw


@st.composite
def members(draw, directions):
    reserves = {}
    for direction in directions:
        held_kw, entitlement_kw, unshared_kw = (draw(powers_kw) for _ in range(3))
        alone_kw = held_kw + entitlement_kw + unshared_kw
        obligation_kw = min(held_kw, draw(powers_kw))
        reserves[direction] = Reserve(
            held_kw, entitlement_kw, obligation_kw, unshared_kw, alone_kw, draw(powers_kw)
        )
    state, expected_kw = draw(st.sampled_from(["fresh", "fresh", "doubtful", "late"])), draw(powers_kw)
    outlook = Outlook(state, 10, expected_kw * draw(st.sampled_from([2, -2])), 1 + draw(powers_kw) // 4)
    ways = st.sampled_from(directions)
    notices = draw(
        st.just(NO_NOTICES)
        | st.builds(
            Notices,
            st.dictionaries(ways, powers_kw.filter(bool), max_size=1),
            st.dictionaries(ways, powers_kw),
            st.frozensets(ways),
        )
    )
    return stances_of(reserves, outlook, notices, firm_only=draw(st.sampled_from([False, False, True])))


pools = st.sampled_from([DIRECTIONS, ("up",), ("down",)]).flatmap(
    lambda directions: st.dictionaries(st.sampled_from("abcde"), members(directions), min_size=1)
)


@settings(max_examples=400)
@given(pools, st.dictionaries(st.sampled_from("abcde"), st.builds(Limits, limits_kw, limits_kw)))
def test_any_block_balances_within_every_bound_in_any_order(stances, limits):
    cleared = clear(stances, Room(limits), non_firm=True)
    assert sum(cleared.interchange_kw.values()) == sum(cleared.firm_kw.values()) == 0
    assert clear(dict(reversed(stances.items())), Room(limits), non_firm=True) == cleared
    for name, sides in stances.items():
        for direction, stance in sides.items():
            got_kw, firm_kw = (
                SIGNS[direction] * each[name] for each in (cleared.interchange_kw, cleared.firm_kw)
            )
            receiving_kw, supplying_kw = limits.get(name, Limits()).facing(direction)
            assert receiving_kw is None or got_kw <= receiving_kw
            assert supplying_kw is None or -got_kw <= supplying_kw
            if stance.need_kw:
                assert got_kw >= firm_kw >= 0
            elif got_kw < 0:
                assert stance.reserve.own_kw + got_kw >= stance.error_kw
        if not any(each.lends or each.borrows for each in sides.values()):
            assert cleared.interchange_kw[name] == cleared.firm_kw[name]
    for direction, flows in flows_of(stances, cleared).items():
        assert sum(map(flows.received_kw, stances)) == sum(map(flows.supplied_kw, stances))
        assert not set(flows.recipients()) & set(flows.suppliers())
        for name, need_kw in flows.requested_kw.items():
            assert flows.unserved_kw.get(name, 0) == max(0, need_kw - flows.received_kw(name)), direction
