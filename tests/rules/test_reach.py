"""Allocation where ties or limits are in the way. Errors are unrelated, unless a test says otherwise."""

from math import isqrt
from random import Random

import numpy as np
import pytest

from rules.limits import Limits, Room
from rules.messages.series import Order
from rules.network.cuts import weak_sides
from rules.network.graph import carried_into_kw, turned_round
from rules.rulebook.toml import parse_rulebook
from rules.schedule import allocate_day, room_for_requests
from rules.sizing.requirements import Sized
from rules.sizing.subgroups import Correlations
from tests.rules.network.networks import both_ways, boundless, most_servable_kw, random_network

PRODUCT = '[[products]]\nname = "{}"\ndirection = "{}"\nsigmas = {}\n'
ONE = PRODUCT.format("one", "up", 1)
CONTINGENCY = '[[products]]\nname = "loss"\nkind = "contingency"\nmethod = "wecc"\narrangement = "a group"\n'


def rulebook_of(products=ONE, rule="equal-saving", kept_back_percent=0):
    allocation = f'allocation = {{ rule = "{rule}", kept_back_percent = {kept_back_percent} }}'
    return parse_rulebook(f"version = 2\n{allocation}\n{products}")


def together_kw(standalone_kw):
    return isqrt(sum(kw * kw for kw in standalone_kw))


def allocated(room, *standalone_kw, rulebook=None, orders=()):
    """One hour, with a table of stand-alone requirements for each product."""
    names = sorted(standalone_kw[0])
    sized = [
        Sized({name: (kw,) for name, kw in each.items()}, (together_kw(each.values()),), {})
        for each in standalone_kw
    ]
    unrelated = Correlations(
        {name: row for row, name in enumerate(names)}, 1000 * np.eye(len(names), dtype=int)
    )
    forecast_kw = {name: (1000 * (1 + row % 3),) for row, name in enumerate(names)}
    return allocate_day(sized, forecast_kw, [room], rulebook or rulebook_of(), orders, unrelated)


def held_mw(room, orders=(), **standalone_mw):
    (product,) = allocated(room, {name: mw * 1000 for name, mw in standalone_mw.items()}, orders=orders)
    return [round(product.held_kw(name, 0) / 1000, 1) for name in standalone_mw]


def summed(products, field):
    tables = [getattr(each, field) for each in products]
    return {name: sum(each[name][0] for each in tables) for name in tables[0]}


def test_a_member_holds_what_its_ties_cannot_bring_in():
    assert held_mw(Room(), a=100, b=100, c=100, d=100) == [50] * 4
    assert held_mw(Room({}, both_ways(a_b=20, b_c=500, c_d=500)), a=100, b=100, c=100, d=100)[0] == 80


def test_a_group_behind_a_weak_cut_holds_its_own_need_less_what_the_cut_carries():
    # Each pair would need 141.4 MW, and so holds 131.4.
    assert held_mw(Room({}, both_ways(a_b=500, b_c=10, c_d=500)), a=100, b=100, c=100, d=100) == [65.7] * 4


def test_a_pool_that_keeps_back_lets_a_group_count_on_half_of_its_cut_and_a_member_on_all():
    rulebook, standalone_kw = rulebook_of(kept_back_percent=20), dict.fromkeys("abcd", 100_000)
    (pairs,) = allocated(Room({}, both_ways(a_b=500, b_c=10, c_d=500)), standalone_kw, rulebook=rulebook)
    # Each pair would hold 153.1 MW as a pool of its own.
    assert pairs.held_kw("a", 0) + pairs.held_kw("b", 0) == pytest.approx(153_137 - 5000, abs=5)
    (spur,) = allocated(Room({}, both_ways(a_b=20, b_c=500, c_d=500)), standalone_kw, rulebook=rulebook)
    assert spur.held_kw("a", 0) == 80_000


def test_a_pool_that_is_split_goes_on_as_two():
    split = Room({}, both_ways(a_b=500, b_c=0, c_d=500))
    assert held_mw(split, a=30, b=40, c=120, d=50) == pytest.approx(
        [*held_mw(Room(), a=30, b=40), *held_mw(Room(), c=120, d=50)], abs=0.1
    )


@pytest.mark.parametrize(
    "room",
    [
        Room({"big": Limits(0, 0)}),
        Room({"big": Limits(1000, 1000)}),
        Room({}, both_ways(a_b=99, b_c=99, big_c=1)),
    ],
)
def test_a_large_member_that_can_exchange_little_does_not_lower_the_others_saving(room):
    *others_mw, big_mw = held_mw(room, a=60, b=60, c=60, big=600)
    assert others_mw == pytest.approx(held_mw(Room(), a=60, b=60, c=60), abs=0.1) and big_mw >= 599


def test_a_bid_buys_only_what_the_ties_can_bring_in():
    def order(side, cents):
        return Order(side, "one", "up", (40_000,), cents)

    orders = [("a", order("bid", 900)), ("d", order("offer", 100))]
    sizes = dict.fromkeys("abcd", 100)
    assert held_mw(Room({}, boundless("abcd")), orders, **sizes) == [10, 50, 50, 90]
    assert held_mw(Room({}, both_ways(a_b=60, b_c=500, c_d=500)), orders, **sizes) == [40, 50, 50, 60]
    split = Room({}, both_ways(a_b=500, b_c=0, c_d=500))
    assert held_mw(split, orders, **sizes) == held_mw(split, **sizes)


def random_hour(seed):
    random = Random(seed)
    network, direction = random_network(random), random.choice(["up", "down"])
    products = PRODUCT.format("one", direction, 1) + PRODUCT.format("two", direction, 3)
    rule = random.choice(["equal-saving", "forecast-share", "shared-saving", "risk-share"])
    rulebook = rulebook_of(products, rule, random.choice([0, 20]))
    sizes_kw = [
        {name: random.choice([0, *[random.randint(0, 200_000)] * 5]) for name in network} for _ in "12"
    ]
    limits = {name: Limits(*random.choices(range(90_000), k=2)) for name in network if random.random() < 0.15}
    orders = [
        (name, Order(random.choice(["bid", "offer"]), "one", direction, (30_000,), random.randint(0, 9)))
        for name in network
        if seed % 3 == 0
    ]
    return Room(limits, network), sizes_kw, rulebook, orders


def test_every_entitlement_can_be_delivered_by_itself_and_every_weak_group_holds_enough():
    for seed in range(200):
        room, sizes_kw, rulebook, orders = random_hour(seed)
        products = allocated(room, *sizes_kw, rulebook=rulebook, orders=orders)
        network = room.network if products[0].direction == "up" else turned_round(room.network)
        for stack in (products[:1], products[1:], products):
            entitled_kw, obliged_kw = summed(stack, "entitlement_kw"), summed(stack, "obligation_kw")
            for name, kw in entitled_kw.items():
                assert most_servable_kw(network, obliged_kw | {name: 0}, {name: kw}) == kw
                held_kw = sum(each.held_kw(name, 0) for each in stack)
                assert obliged_kw[name] <= held_kw and held_kw + kw >= summed(stack, "standalone_kw")[name]
                assert summed(stack, "requirement_kw")[name] <= summed(stack, "standalone_kw")[name]
        for side in (*weak_sides(network), network):
            held_kw = sum(each.held_kw(name, 0) for each in products for name in side)
            needed_kw = sum(together_kw(each[name] for name in side) for each in sizes_kw)
            assert held_kw + carried_into_kw(network, side) >= needed_kw - 10


def test_ties_too_large_to_bind_change_nothing():
    for seed in range(100):
        room, sizes_kw, rulebook, orders = random_hour(seed)
        with_ties, without = (
            allocated(each, *sizes_kw, rulebook=rulebook, orders=orders)
            for each in (Room({}, boundless(list(room.network))), Room())
        )
        assert with_ties == without


def test_shared_contingency_reserve_has_the_ties_first():
    rulebook, room = rulebook_of(ONE + CONTINGENCY), Room({}, both_ways(a_b=40))
    sizes_kw = {"a": 100_000, "b": 100_000}
    following, contingency = products = allocated(room, sizes_kw, sizes_kw, rulebook=rulebook)
    left_kw = 40_000 - contingency.entitlement_kw["b"][0]
    assert round(left_kw / 1000) == 11
    assert room_for_requests(products, rulebook, 0, room).network["a"]["b"] == left_kw
    assert following.entitlement_kw["b"] == (left_kw,)


def test_a_limit_serves_both_directions_of_load_following_whichever_is_listed_first():
    rulebook, sizes_kw = rulebook_of(ONE + PRODUCT.format("one", "down", 1)), dict.fromkeys("abc", 100_000)
    up, down = allocated(Room({"a": Limits(20_000, 20_000)}), sizes_kw, sizes_kw, rulebook=rulebook)
    assert up.entitlement_kw == down.entitlement_kw and down.entitlement_kw["a"] == (20_000,)


@pytest.mark.parametrize("limits", [{}, {"d": Limits(None, 5000)}])
def test_a_member_that_stands_apart_changes_nothing_for_the_groups_of_another_island(limits):
    ties_mw, sizes = {"a_b": 500, "b_c": 10, "c_d": 500}, dict.fromkeys("abcd", 100)
    *joined_mw, _ = held_mw(Room(limits, both_ways(**ties_mw, d_e=0)), **sizes, e=100)
    assert joined_mw == pytest.approx(held_mw(Room(limits, both_ways(**ties_mw)), **sizes), abs=0.1)
