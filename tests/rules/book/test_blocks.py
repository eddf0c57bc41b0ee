from rules.messages.computed import Dispatch
from tests.harness import at


def test_requests_clear_together_at_the_cutoff_whoever_asked_first(make_pool):
    results = []
    for order in (("ash", "birch"), ("birch", "ash")):
        pool = make_pool()
        pool.open_first_day()
        for name in order:
            pool.request(name, 40, blocks=1)
        pool.run_until("02 09:39:59")
        assert pool.computed(Dispatch) == []
        pool.run_until("02 09:40")
        results.append(pool.computed(Dispatch))
    assert results[0] == results[1]
    flows = results[0][0].flows["up"]
    assert flows.firm_kw == {"ash": 20_000, "birch": 20_000}
    assert flows.non_firm_kw == flows.unserved_kw == {"ash": 10_000, "birch": 10_000}


def test_a_block_that_passed_while_the_coordinator_was_down_is_missed(pool):
    pool.open_first_day()
    pool.request("ash", 30, blocks=2)
    pool.clock.time = at("02 10:05")
    pool.coordinator.tick()
    first, second = pool.computed(Dispatch)
    assert (first.missed, first.flows["up"].unserved_kw) == (True, {"ash": 30_000})
    assert (second.missed, second.flows["up"].firm_kw) == (False, {"ash": 30_000})
    assert pool.findings() == []


def test_a_request_outside_the_rules_is_refused_with_its_deadline(pool, refused):
    with refused("not-allocated", "2025-06-01T12:00:00Z"):
        pool.request("ash", 30)
    pool.open_first_day()
    with refused("bad-block"):
        pool.request("ash", 30, "02 10:05")
    with refused("not-shared"):
        pool.request("ash", 30, direction="down")
    with refused("above-capacity"):
        pool.request("ash", 30_000)
    pool.run_until("02 09:40")
    with refused("cutoff-passed", "2025-06-02T09:40:00Z"):
        pool.request("ash", 30)
