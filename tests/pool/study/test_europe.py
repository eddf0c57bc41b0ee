from datetime import date

import pytest

from pool.inputs.datafolder import read_data_folder
from pool.study.data import lay_out
from pool.study.run import plan_study, run_study
from rules.rulebook.toml import parse_rulebook

UPWARD = '[[products]]\nname = "load following"\ncoverage = 0.975\n'
BOTH_WAYS = UPWARD + UPWARD + 'direction = "down"\n'


@pytest.mark.long
def test_with_foresight_the_pool_holds_a_third_less_and_serves_every_member_better(shared):
    data = lay_out(read_data_folder(shared / "data/europe"), "UTC", {})
    plan = plan_study(data, {"adaptive": parse_rulebook(BOTH_WAYS)}, date(2020, 1, 1))
    up = run_study(plan, lambda days: None)[0].methods["adaptive"]
    assert up.held_mw <= 0.67 * up.standalone_mw
    assert up.unserved_pooled_mwh <= 0.8 * up.unserved_alone_mwh
    assert all(each.coverage_pooled >= each.coverage_alone for each in up.members.values())
    for series in (up, *up.members.values(), up.down, *up.down.members.values()):
        assert 0.968 <= series.accuracy.coverage <= 0.982


@pytest.mark.long
def test_from_telemetry_the_pool_holds_less_and_leaves_far_less_unserved(shared):
    """Over the first quarter only, which is too short to judge a small member's unserved energy."""
    data = lay_out(read_data_folder(shared / "data/central-europe"), "Europe/Berlin", {})
    rulebook = parse_rulebook("version = 2\n" + UPWARD, timezone=data.zone)
    plan = plan_study(data, {"up": rulebook}, date(2020, 1, 1), last=date(2020, 3, 30))
    up = run_study(plan, lambda days: None)[0].methods["up"]
    assert up.saving >= 0.15
    assert up.unserved_live_mwh <= 0.65 * up.unserved_alone_mwh < up.unserved_pooled_on_last_seen_mwh
    assert up.moved_mwh < 1_900_000 / 3
    assert not any(each.is_worse_off for each in up.members.values())
