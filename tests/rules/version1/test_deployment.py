from hypothesis import given
from hypothesis import strategies as st

from rules.limits import Limits
from rules.version1.deployment import Stance, clear


def up(limits=None, non_firm=True, **stances):
    return clear({"up": stances}, limits or {}, non_firm=non_firm)["up"]


def test_firm_energy_comes_from_obligations_in_proportion():
    flows = up(a=Stance(60, 40, 40, requested_kw=30), b=Stance(60, 40, 40), c=Stance(60, 40, 20))
    assert (flows.firm_kw, flows.supplied_firm_kw) == ({"a": 30}, {"b": 20, "c": 10})


def test_the_rest_comes_from_idle_reserve_and_then_goes_unserved():
    flows = up(a=Stance(60, 40, 40, requested_kw=100), b=Stance(60, 40, 40))
    assert (flows.firm_kw, flows.non_firm_kw, flows.unserved_kw) == ({"a": 40}, {"a": 20}, {"a": 40})


def test_a_rulebook_can_switch_non_firm_energy_off():
    flows = up(non_firm=False, a=Stance(60, 40, 40, requested_kw=100), b=Stance(60, 40, 40))
    assert flows.unserved_kw == {"a": 60}


def test_coinciding_requests_are_rationed_by_entitlement():
    flows = up(a=Stance(9, 60, 9, requested_kw=50), b=Stance(9, 30, 9, requested_kw=50), c=Stance(30, 5, 30))
    assert flows.firm_kw == {"a": 20, "b": 10}


def test_when_everyone_is_short_nothing_flows():
    flows = up(a=Stance(60, 40, 40, requested_kw=5), b=Stance(60, 40, 40, requested_kw=7))
    assert (flows.unserved_kw, flows.suppliers()) == ({"a": 5, "b": 7}, [])


def test_own_use_comes_first_and_declining_spares_only_non_firm_energy():
    flows = up(
        a=Stance(60, 80, 40, requested_kw=100),
        b=Stance(60, 40, 40, own_use_kw=50),
        c=Stance(60, 40, 40, declines_non_firm=True),
    )
    assert (flows.supplied_firm_kw, flows.supplied_non_firm_kw) == ({"b": 10, "c": 40}, {})


def test_opposite_directions_share_one_tie():
    # b exports twice: to supply a, and to be rid of its own surplus.
    stances = {
        "up": {"a": Stance(60, 40, 40, requested_kw=30), "b": Stance(60, 40, 40)},
        "down": {"a": Stance(60, 40, 40), "b": Stance(60, 40, 40, requested_kw=30)},
    }
    flows = clear(stances, {"b": Limits(export_kw=45)}, non_firm=True)
    assert (flows["up"].received_kw("a"), flows["down"].received_kw("b")) == (30, 15)


power = st.integers(0, 10**7) | st.just(0)
stance = st.builds(Stance, power, power, power, power, power, st.booleans())
limit = st.builds(Limits, st.none() | power, st.none() | power)


@given(st.lists(st.tuples(stance, stance, limit), min_size=1, max_size=6), st.randoms())
def test_energy_balances_within_every_bound_in_any_order(members, random):
    def cleared(numbered):
        stances = {
            way: {str(n): each[side] for n, each in numbered} for side, way in enumerate(("up", "down"))
        }
        return clear(stances, {str(n): each[2] for n, each in numbered}, non_firm=True)

    numbered = list(enumerate(members))
    result = cleared(numbered)
    assert result == cleared(random.sample(numbered, len(numbered)))
    imported, exported = [0] * len(members), [0] * len(members)
    for direction, flows in result.items():
        assert sum(flows.firm_kw.values()) == sum(flows.supplied_firm_kw.values())
        assert sum(flows.non_firm_kw.values()) == sum(flows.supplied_non_firm_kw.values())
        taken, given_out = (imported, exported) if direction == "up" else (exported, imported)
        for n, each in numbered:
            name, own = str(n), each[direction == "down"]
            assert flows.received_kw(name) + flows.unserved_kw.get(name, 0) == own.requested_kw
            assert flows.firm_kw.get(name, 0) <= own.entitlement_kw
            assert flows.supplied_firm_kw.get(name, 0) <= own.obligation_kw
            assert flows.supplied_kw(name) <= own.spare_kw
            taken[n] += flows.received_kw(name)
            given_out[n] += flows.supplied_kw(name)
    for n, (_, _, limits) in numbered:
        assert limits.import_kw is None or imported[n] <= limits.import_kw
        assert limits.export_kw is None or exported[n] <= limits.export_kw
