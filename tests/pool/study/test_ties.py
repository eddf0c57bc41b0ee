"""Three members on a chain, area-1 to area-2 to area-3, studied over one day."""

from datetime import date
from functools import cache

import numpy as np
import pytest
from msgspec import UNSET
from msgspec.structs import replace

from pool.study.backtest import backtest
from pool.study.data import lay_out
from pool.study.leaving import estimated_mw, walked_mw
from pool.study.outlooks import Watcher
from pool.study.results import Tariff
from pool.study.run import plan_study, run_study
from rules.limits import Limits
from rules.rulebook.toml import parse_rulebook
from tests.pool.study.folders import drifting
from tests.rules.book.stories import tie

UPWARD = '[[products]]\nname = "all"\nmethod = "static"\ncoverage = 0.8\n'
DAY = date(2024, 4, 2)


@cache
def data():
    return lay_out(drifting(1, 2, 3), "UTC", {})


def planned(*chain_mw, version=2, limits=()):
    ties = "".join(tie(f"area-{at}", f"area-{at + 1}", mw) for at, mw in enumerate(chain_mw, 1))
    rulebooks = {"ours": parse_rulebook(f"version = {version}\n{UPWARD}{ties}")}
    return plan_study(replace(data(), limits=dict(limits)), rulebooks, DAY, Tariff(10, 2500, None), last=DAY)


@cache
def found(*chain_mw, **options):
    plan, walked = planned(*chain_mw, **options), []
    findings = run_study(plan, walked.append)[0].methods["ours"]
    assert sum(walked) == plan.days_to_walk
    return findings


def backtested(plan):
    return backtest(
        plan.data, plan.period, plan.rulebooks["ours"], Watcher(plan.data, plan.period), lambda days: None
    )


def assert_saves(saves, before, after):
    assert saves.held_mw["up"] == pytest.approx(before.held_mw - after.held_mw)
    assert saves.unserved_mwh["up"] == pytest.approx(before.unserved_mwh - after.unserved_mwh)
    costs = [(each.value.live or each.value.pooled).total for each in (before, after)]
    assert saves.cost == pytest.approx(costs[0] - costs[1])


def test_ties_too_large_to_bind_give_the_result_of_none():
    wide, free = found(100_000, 100_000), found()
    assert replace(wide, ties=UNSET, rulebook=free.rulebook) == free
    assert not wide.ties.reinforcements and not any(each.full for each in wide.ties.uses)


def test_with_ties_of_nothing_each_member_stands_alone():
    apart = found(0, 0)
    assert apart.held_mw == apart.standalone_mw and not apart.moved_mwh
    assert apart.unserved_live_mwh == apart.unserved_pooled_mwh == apart.unserved_alone_mwh > 0


def test_the_cost_and_each_worth_are_those_of_a_study_with_that_room():
    tight = found(20, 5)
    assert found().held_mw < tight.held_mw < tight.standalone_mw
    assert_saves(tight.ties.unlimited_saves, tight, found())
    fullest, other = tight.ties.reinforcements
    assert (fullest.between, other.between) == (("area-2", "area-3"), ("area-1", "area-2"))
    assert_saves(fullest.saves, tight, found(20, 105))


def test_every_way_of_deploying_keeps_within_the_ties_and_their_use_is_counted():
    tested = backtested(planned(20, 5))
    for import_mw in (tested.deployment.interchange_mw, tested.sides["up"].foreseen_mw):
        assert np.abs(import_mw[[0, 2]]).max(axis=1).tolist() == [20, 5]
    end_mw = tested.deployment.interchange_mw[2]
    uses = {(each.source, each.sink): each for each in found(20, 5).ties.uses}
    for border, flow_mw in ((("area-2", "area-3"), end_mw), (("area-3", "area-2"), -end_mw)):
        assert uses[border].full == pytest.approx((flow_mw == 5).mean())
        assert uses[border].mean_flow_mw == pytest.approx(flow_mw.clip(0).mean())


@pytest.mark.parametrize("version", [1, 2])
def test_an_import_limit_bounds_what_a_member_saves_and_receives(version):
    def limited(import_mw):
        return {"version": version, "limits": (("area-1", Limits(import_kw=import_mw * 1000)),)}

    findings = found(**limited(4))
    member = findings.members["area-1"]
    assert member.standalone_mw - member.held_mw == pytest.approx(4)
    assert backtested(planned(**limited(4))).sides["up"].foreseen_mw[0].max() == 4
    (use,), (more,) = findings.ties.uses, findings.ties.reinforcements
    assert (use.source, use.sink, use.limit_mw) == ("pool", "area-1", 4) and use.full > 0
    assert_saves(more.saves, findings, found(**limited(104)))


def test_a_subgroup_is_estimated_to_save_only_what_its_ties_carry():
    plan = planned(20, 5)
    rulebook, tested = plan.rulebooks["ours"], backtested(plan)
    estimated = estimated_mw(list(plan.data.members), plan.period, tested.sides["up"], rulebook, tested.room)
    walked = walked_mw(plan.data, plan.period, rulebook, lambda days: None)
    assert estimated[0, 2] == pytest.approx(walked[0, 2], abs=0.01)


@pytest.mark.parametrize("chain_mw", [(1000, 0), (0, 1000), (3, 0)])
def test_an_island_gains_nothing_by_leaving(chain_mw):
    island = ("area-1", "area-2") if chain_mw[0] else ("area-2", "area-3")
    (group,) = (each for each in found(*chain_mw).leaving.subgroups if each.members == island)
    assert group.gain_mw == pytest.approx(0, abs=1e-6)
