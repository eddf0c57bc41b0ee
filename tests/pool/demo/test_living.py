import pytest

from pool.cli.demo_live import dispatch_line, dispatch_lines
from pool.coordination.live import live_status
from pool.demo.living import Pacer, moves_energy
from pool.demo.run import Demo, SimulatedClock
from pool.demo.scenario import made_up
from rules.calendar import BLOCK, DAY, HOUR, MINUTE, day_start
from rules.messages.computed import Dispatch, Flows
from rules.rulebook.toml import DEFAULT_RULEBOOK, parse_rulebook
from tests.harness import at


def test_blocks_are_told_as_time_passes_until_the_days_run_out(tmp_path):
    scenario = made_up(2, 1, parse_rulebook(DEFAULT_RULEBOOK), None, 1)
    evening, real_s, told = day_start(scenario.days[0], "UTC") + 21 * HOUR, SimulatedClock(0), []
    with Demo.open(scenario, tmp_path) as demo:
        demo.run_until(evening)
        pacer = Pacer(
            demo, 300, lambda new: told.extend(each.start for each in new), lambda: told.append("end"), real_s
        )
        counts = []
        for real_s.time in (0, 1, 3, 6, 1000, 2000):
            pacer.tick()
            counts.append(len(told))
    assert counts == [0, 0, 1, 2, 11, 11]
    assert told == [*(evening + block * BLOCK for block in range(2, 12)), "end"]


def test_quiet_blocks_pass_at_once_and_one_that_moves_energy_keeps_the_pace(tmp_path):
    scenario = made_up(5, 1, parse_rulebook(DEFAULT_RULEBOOK), None, 1)
    real_s, told = SimulatedClock(0), []
    with Demo.open(scenario, tmp_path) as demo:
        demo.run_until(day_start(scenario.days[0], "UTC") + 3 * HOUR)
        pacer = Pacer(demo, 300, told.extend, pytest.fail, real_s, hurries=True)
        pacer.tick()
        *quiet, first = told
        real_s.time = 3
        pacer.tick()
    assert len(quiet) > 4 and not any(map(moves_energy, quiet)) and moves_energy(first)
    assert len(told) == len(quiet) + 2
    lines = list(dispatch_lines(told, "UTC"))
    assert lines[0] == f"{len(quiet)} blocks from 2025-05-05 03:30 UTC: no energy moves"
    assert " MW to " in lines[1]


def test_a_pool_in_which_nothing_ever_moves_is_hurried_for_a_day_only(tmp_path):
    scenario = made_up(1, 1, parse_rulebook(DEFAULT_RULEBOOK), None, 2)
    with Demo.open(scenario, tmp_path) as demo:
        demo.run_until(began := day_start(scenario.days[0], "UTC"))
        Pacer(demo, 300, list, pytest.fail, SimulatedClock(0), hurries=True).tick()
    assert demo.clock() == began + DAY


def test_a_line_says_who_gets_what_from_whom():
    flows = Flows({}, {}, {"ash": 12_500}, {}, {"birch": 10_000}, {"cedar": 2_500})
    lines = [
        dispatch_line(Dispatch(at("01 06:00"), False, each), "UTC")
        for each in ({"up": flows}, {"down": flows}, {})
    ]
    assert [each.partition("06:00 UTC: ")[2] for each in lines] == [
        "12.5 MW to ash, from birch and cedar",
        "12.5 MW to birch and cedar, from ash",
        "no energy moves",
    ]


@pytest.mark.parametrize("cutoff_minutes", [20, 10])
def test_no_acknowledgement_is_ever_overdue(tmp_path, cutoff_minutes):
    rulebook = parse_rulebook(f"version = 2\ndeployment.cutoff_minutes = {cutoff_minutes}\n")
    scenario = made_up(3, 1, rulebook, None, 1)
    noon, awaited = day_start(scenario.days[0], "UTC") + 12 * HOUR, []
    with Demo.open(scenario, tmp_path) as demo:
        for step in range(240):
            demo.run_until(now := noon + step * MINUTE / 2)
            with demo.coordinator.viewing() as book:
                awaited += [each.due - now for each in live_status(book, now).unacknowledged]
                blocks = book.days[scenario.days[0]].blocks.values()
    assert any(each.dispatch.flows for each in blocks if each.dispatch and each.dispatch.start > noon)
    assert [left for left in awaited if left <= 0 * MINUTE] == []


def test_an_open_desk_slows_the_demo_to_a_block_a_minute(tmp_path):
    scenario, real_s = made_up(1, 1, parse_rulebook(DEFAULT_RULEBOOK), None, 1), SimulatedClock(0)
    with Demo.open(scenario, tmp_path) as demo:
        began = demo.clock()
        pacer = Pacer(demo, 300, list, pytest.fail, real_s, hurries=True, is_attended=lambda: True)
        for real_s.time in (10, 70):
            pacer.tick()
    assert demo.clock() == began + BLOCK
