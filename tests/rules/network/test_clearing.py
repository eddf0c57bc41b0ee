"""Clearing over ties, in whole MW."""

from random import Random

from rules.deployment import clear
from rules.limits import Limits, Room
from rules.messages.computed import Outlook
from rules.network.graph import among, islands
from rules.network.routing import least_flows_kw
from rules.record import DIRECTIONS, SIGNS
from rules.stances import NO_NOTICES, Notices, Reserve, stances_of
from tests.rules.network.networks import both_ways, boundless, most_servable_kw, random_network, shuffled
from tests.rules.test_deployment import expecting, silent

MW = 1000


def interchanges_mw(network, **stances):
    cleared = clear(stances, Room({}, network, MW), non_firm=True)
    return [cleared.interchange_kw[name] / MW for name in stances]


def random_reserve(random):
    held_kw, entitled_kw = random.randint(0, 80_000), random.randint(0, 60_000)
    return Reserve(held_kw, entitled_kw, random.randint(0, held_kw), 0, held_kw + entitled_kw, 10**6)


def random_block(seed, directions=None):
    random = Random(seed)
    step_kw = random.choice([1, MW, MW, 5 * MW])
    network, stances, limits = random_network(random, step_kw=step_kw), {}, {}
    directions = directions or random.choice([DIRECTIONS, DIRECTIONS, ("up",), ("down",)])
    for name in network:
        state = random.choice(["fresh"] * 4 + ["doubtful", "late"])
        outlook = Outlook(state, 10, random.randint(-120_000, 120_000), random.randint(1, 20_000))
        asked = {random.choice(directions): random.randint(1, 70_000)}
        notices = random.choice([NO_NOTICES] * 4 + [Notices(asked), Notices({}, asked)])
        reserves = {direction: random_reserve(random) for direction in directions}
        stances[name] = stances_of(reserves, outlook, notices, firm_only=random.random() < 0.2)
        if random.random() < 0.2:
            limits[name] = Limits(random.randint(0, 50_000), random.randint(0, 50_000))
    return random, stances, Room(limits, network, step_kw).in_whole_steps()


def test_energy_passes_through_a_member_in_between():
    chain = both_ways(a_b=100, b_c=100)
    assert interchanges_mw(chain, a=expecting(90, state="doubtful"), b=expecting(60), c=silent()) == [
        30,
        0,
        -30,
    ]


def test_where_a_tie_is_full_each_side_levels_for_itself():
    stances = {"a": expecting(90), "b": expecting(50), "c": expecting(0), "d": expecting(18)}
    cleared = clear(stances, Room({}, both_ways(a_b=100, b_c=42, c_d=100), MW), non_firm=True)
    # With 42 MW, a and b have 162 for the 140 expected, which is one spread of 11 each.
    assert cleared.interchange_kw == {"a": 41_000, "b": 1000, "c": -30_000, "d": -12_000}
    areas = [(each.area.members, each.margin_percent["up"]) for each in cleared.levelled.areas]
    assert areas == [(["a", "b"], 100), (["c", "d"], 272)]


def test_rounding_takes_nobody_past_its_obligation_or_a_limit():
    owing = {"up": Reserve(60_000, 40_000, 20_900, 0, 100_000, 500_000)}
    assert interchanges_mw(None, a=expecting(400), b=silent(owing)) == [20, -20]
    room = Room({}, {"a": {"b": 0}, "b": {"a": 12_900}}, MW).in_whole_steps()
    assert clear({"a": expecting(400), "b": silent()}, room, non_firm=True).interchange_kw["a"] == 12_000


def test_any_block_is_in_whole_steps_within_every_bound_in_any_order():
    for seed in range(700):
        random, stances, room = random_block(seed)
        cleared = clear(stances, room, non_firm=True)
        other_order = Room(room.limits, shuffled(random, room.network), room.increment_kw)
        assert clear(shuffled(random, stances), other_order, non_firm=True) == cleared
        for import_kw in (cleared.firm_kw, cleared.interchange_kw):
            needs_kw = {name: kw for name, kw in import_kw.items() if kw > 0}
            offers_kw = {name: -kw for name, kw in import_kw.items() if kw < 0}
            assert most_servable_kw(room.network, offers_kw, needs_kw) == sum(needs_kw.values())
            assert sum(import_kw.values()) == 0
            flows_kw = least_flows_kw(room.network, import_kw)
            assert not any(kw % room.increment_kw for kw in (*import_kw.values(), *flows_kw.values()))
        for name, sides in stances.items():
            got_kw, firm_kw, limits = (
                cleared.interchange_kw[name],
                cleared.firm_kw[name],
                room.limits.get(name),
            )
            assert not limits or -limits.export_kw <= got_kw <= limits.import_kw
            if not any(each.lends or each.borrows for each in sides.values()):
                assert got_kw == firm_kw
            for direction, each in sides.items():
                if each.need_kw:
                    assert SIGNS[direction] * got_kw >= SIGNS[direction] * firm_kw >= 0
                if not any(side.need_kw for side in sides.values()):
                    assert -SIGNS[direction] * firm_kw <= each.reserve.obligation_kw


def test_no_need_stays_unserved_that_a_max_flow_could_serve():
    for seed in range(500):
        random = Random(seed)
        step_kw = random.choice([1, MW])
        network, stances, idle_kw = random_network(random, step_kw=step_kw), {}, {}
        for name in network:
            reserve, expected_kw = random_reserve(random), random.randint(0, 140_000)
            stances[name] = stances_of(
                {"up": reserve}, Outlook("fresh", 10, expected_kw, random.choice([0, 8]))
            )
            idle_kw[name] = max(0, reserve.held_kw - expected_kw - stances[name]["up"].spread_kw // 2)
        cleared = clear(stances, Room({}, network, step_kw), non_firm=True)
        ups = {name: each["up"] for name, each in stances.items()}
        firm_offers_kw = {name: min(each.reserve.obligation_kw, idle_kw[name]) for name, each in ups.items()}
        firm_needs_kw = {name: min(each.need_kw, each.reserve.entitlement_kw) for name, each in ups.items()}
        needs_kw = {name: each.need_kw for name, each in ups.items()}
        for got_kw, offers_kw, wanted_kw in (
            (cleared.firm_kw, firm_offers_kw, firm_needs_kw),
            (cleared.interchange_kw, idle_kw, needs_kw),
        ):
            served_kw = sum(min(kw, max(0, got_kw[name])) for name, kw in wanted_kw.items())
            assert served_kw >= most_servable_kw(network, offers_kw, wanted_kw) - len(network) * (step_kw - 1)


def test_ties_too_large_to_bind_change_nothing():
    for seed in range(200):
        _, stances, room = random_block(seed)
        with_ties, without = (
            clear(stances, Room(room.limits, network, room.increment_kw), non_firm=True)
            for network in (boundless(list(stances)), None)
        )
        assert with_ties == without


def test_a_pool_that_is_split_clears_as_separate_pools():
    split = 0
    for seed in range(200):
        _, stances, room = random_block(seed)
        cleared = clear(stances, room, non_firm=True)
        for island in (parts := islands(room.network)):
            own_room = Room(room.limits, among(room.network, island), room.increment_kw)
            apart = clear({name: stances[name] for name in island}, own_room, non_firm=True)
            assert apart.interchange_kw.items() <= cleared.interchange_kw.items()
        split += len(parts) > 1
    assert split > 20
