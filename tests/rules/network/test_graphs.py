"""Cuts, routes and schedules on random networks, each against an independent answer."""

from collections import Counter
from itertools import combinations, pairwise
from random import Random

import pytest
from scipy.optimize import linprog

from rules.messages.computed import Schedule
from rules.network.cuts import weak_sides
from rules.network.flow import Flow
from rules.network.graph import carried_into_kw
from rules.network.paths import schedules_for
from rules.network.routing import least_flows_kw
from tests.rules.network.networks import both_ways, most_servable_kw, random_network, shuffled


def feasible_imports(random, network):
    flow = Flow(network)
    flow.approach({name: random.randint(-90_000, 90_000) for name in network})
    return flow.import_kw


def test_the_weakest_cut_between_any_two_members_is_among_the_sides():
    for random in map(Random, range(60)):
        given = random_network(random)
        network = {a: {b: min(kw, given[b][a]) for b, kw in ties.items()} for a, ties in given.items()}
        sides = weak_sides(given)
        for one, other in combinations(network, 2):
            parting = [carried_into_kw(network, each) for each in sides if one in each and other not in each]
            assert min(parting) == most_servable_kw(network, {other: 10**9}, {one: 10**9})


def test_flows_balance_within_every_limit_and_are_the_least_in_any_order():
    for random in map(Random, range(120)):
        network = random_network(random)
        import_kw = feasible_imports(random, network)
        flows_kw = least_flows_kw(network, import_kw)
        assert least_flows_kw(shuffled(random, network), shuffled(random, import_kw)) == flows_kw
        assert all(0 < kw <= network[one][other] for (one, other), kw in flows_kw.items())
        borders = [(one, other) for one in network for other in network[one]]
        balance = [[(other == name) - (one == name) for one, other in borders] for name in network]
        for name, row in zip(network, balance, strict=True):
            assert (
                sum(sign * flows_kw.get(each, 0) for sign, each in zip(row, borders, strict=True))
                == import_kw[name]
            )
        if borders:
            bounds = [(0, network[one][other]) for one, other in borders]
            least = linprog([1] * len(borders), A_eq=balance, b_eq=list(import_kw.values()), bounds=bounds)
            assert sum(flows_kw.values()) == pytest.approx(least.fun)


def test_of_two_equal_routes_the_first_by_name_is_filled_first():
    ring = both_ways(a_b=30, b_d=30, a_c=30, c_d=30)
    flows_kw = least_flows_kw(ring, {"a": -40_000, "b": 0, "c": 0, "d": 40_000})
    assert flows_kw == {("a", "b"): 30_000, ("b", "d"): 30_000, ("a", "c"): 10_000, ("c", "d"): 10_000}


@pytest.mark.parametrize("has_ties", [True, False])
def test_schedules_add_up_to_every_import_and_flow_and_stay_few(has_ties):
    for random in map(Random, range(60)):
        network, schedules = random_network(random), ()
        for _ in range(5):
            import_kw = feasible_imports(random, network)
            flows_kw = least_flows_kw(network, import_kw) if has_ties else None
            schedules = schedules_for(import_kw, flows_kw, schedules)
            assert schedules_for(import_kw, flows_kw, schedules) == schedules
            net_kw, carried_kw = Counter(), Counter()
            for each in schedules:
                net_kw.update({each.path[0]: -each.power_kw, each.path[-1]: each.power_kw})
                carried_kw.update(dict.fromkeys(pairwise(each.path), each.power_kw))
            assert {name: net_kw[name] for name in network} == import_kw
            moving = sum(map(bool, import_kw.values()))
            if has_ties:
                assert carried_kw == flows_kw and len(schedules) <= max(0, len(flows_kw) + moving - 2)
            else:
                assert len(schedules) <= max(0, moving - 1)


def test_a_schedule_keeps_its_path_while_its_figure_changes():
    first = schedules_for({"a": -30, "b": -29, "c": 31, "d": 28}, None, ())
    assert first == (Schedule(("a", "c"), 30), Schedule(("b", "d"), 28), Schedule(("b", "c"), 1))
    # Made afresh, b would now be the one to fill c.
    second = schedules_for({"a": -29, "b": -32, "c": 31, "d": 30}, None, first)
    assert [each.path for each in second] == [each.path for each in first]
