from pool.demo.outcome import Outcome
from pool.demo.run import Demo
from pool.demo.scenario import made_up
from rules.calendar import BLOCK, HOUR, day_start
from rules.messages.computed import Dispatch
from rules.rulebook.toml import parse_rulebook

THIN = parse_rulebook("version = 2\n[[products]]\nname = 'thin'\nsigmas = 0.5")


def test_a_member_with_a_gap_is_late_until_it_ends_yet_acknowledges_and_pays_no_charge(tmp_path):
    scenario = made_up(3, 1, THIN, None, 1)
    noon = day_start(scenario.days[0], "UTC") + 12 * HOUR
    for block in range(12):
        del scenario.members["lakeside"].actual["wind"].power_mw[noon + block * BLOCK]
    with Demo.open(scenario, tmp_path) as demo:
        demo.wind_up()
        dispatches = [each.body for each in demo.members[0].agent.computed(Dispatch)]
        with demo.coordinator.viewing() as book:
            assert not any(each.unacknowledged for each in book.members.values())
        outcome = Outcome(demo.export(), scenario.days)
    unused = [
        (name, each.start, outlook.state)
        for each in dispatches
        for name, outlook in each.outlooks.items()
        if not outlook.is_used
    ]
    assert unused == [("lakeside", noon + block * BLOCK, "late") for block in range(3, 15)]
    assert (outcome.findings, outcome.turnover_cents.keys()) == ([], {"energy"})
    assert {name: each.blocks for name, each in outcome.service["up"].items()} == {
        "dry-mesa": 96,
        "lakeside": 84,
        "north-ridge": 96,
    }


def test_members_foresee_nothing(tmp_path):
    """Plant that trips at noon is first read at 12:15, and so first met in the block that closes at 12:25."""

    def dispatches(scenario):
        with Demo.open(scenario, tmp_path) as demo:
            demo.run_until(noon + HOUR)
            return {each.body.start: each.body for each in demo.members[0].agent.computed(Dispatch)}

    scenario = made_up(2, 1, THIN, None, 1)
    noon = day_start(scenario.days[0], "UTC") + 12 * HOUR
    before = dispatches(scenario)
    for series in scenario.members["lakeside"].actual.values():
        series.power_mw.update({start: 0 for start in series.power_mw if start >= noon})
    after = dispatches(scenario)
    assert min(start for start in before if before[start] != after[start]) == noon + 3 * BLOCK
