from datetime import date
from decimal import Decimal

from pool.inputs.datafolder import read_data_folder
from pool.study.candidates import candidates
from pool.study.data import lay_out
from pool.study.run import plan_study, run_study


def test_the_default_holds_a_third_less_and_serves_every_member_better(shared):
    data = lay_out(read_data_folder(shared / "data/europe"), "UTC", {})
    plan = plan_study(data, candidates([], [], Decimal("0.975"), None, "UTC"), date(2020, 1, 1))
    up = run_study(plan, lambda days: None)[0].methods["adaptive"]
    assert up.held_mw <= 0.67 * up.standalone_mw
    assert up.unserved_pooled_mwh <= 0.8 * up.unserved_alone_mwh
    assert all(each.coverage_pooled >= each.coverage_alone for each in up.members.values())
    for series in (up, *up.members.values(), up.down, *up.down.members.values()):
        assert 0.968 <= series.accuracy.coverage <= 0.982
