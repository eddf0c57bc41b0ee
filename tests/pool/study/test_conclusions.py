import numpy as np
import pytest
from msgspec.structs import replace

from pool.inputs.datafolder import MemberData
from pool.study.conclusions import answer, headline, small_sample, subgroup_name
from pool.study.results import Subgroup
from rules.rulebook.toml import parse_rulebook
from tests.pool.study.folders import HOURS, drifting, series, studied, wind
from tests.pool.study.test_keeping import sudden_errors
from tests.pool.study.test_run import FLOOR_100, one_bad_hour

CONTINGENCY = """
[[products]]
name = "contingency"
kind = "contingency"
arrangement = "A sharing group"
method = "wecc"
contingency_rule = "three-plus-three"
"""


@pytest.mark.parametrize(
    ("north_mw", "words"),
    [(40, "leaves no more unserved"), (90, "only if members foresee"), (120, "at a cost in reliability")],
)
def test_the_headline_tells_the_worst_news(north_mw, words):
    assert words in headline(one_bad_hour(FLOOR_100, north_mw, 10))


def test_harm_comes_first_and_the_share_that_mends_it_follows():
    found = sudden_errors(60, kept_back=10)
    assert headline(found) == "As studied, pooling leaves a member worse off than alone."
    first, *_, last = answer("ours", found)
    assert first.startswith("Covered less often than alone, by more than 0.1 point: north. More unserved")
    assert "nobody is worse off is 20%: upward it holds 40.0% less" in last


@pytest.mark.parametrize(("step_minutes", "words"), [(15, "No: sharing"), (60, "too coarse to decide")])
def test_a_share_that_saves_nothing_is_no_answer(step_minutes, words):
    found = sudden_errors(100, step_minutes=step_minutes)
    assert found.least_kept_back_percent == 100
    assert words in headline(found)
    assert "saves no load following" in answer("ours", found)[-1]


@pytest.mark.parametrize(("kept_back", "words"), [(10, "No: sharing"), (20, "Pooling saves reserve and")])
def test_more_unserved_energy_is_a_no_though_coverage_stays_within_its_tolerance(kept_back, words):
    found = sudden_errors(60, kept_back, hours=41 * 24)
    assert found.least_kept_back_percent == 0
    assert headline(found).startswith(words)
    assert "More unserved energy than alone at that share: north." in answer("ours", found)[-1]


def test_a_pool_that_shares_no_load_following_moves_nothing():
    own = parse_rulebook(f"version = 2\n{FLOOR_100}shared = false\n")
    found = studied(drifting(1, 2), rulebooks=[("own", own)])[0].methods["own"]
    assert (found.moved_mwh, found.unserved_live_mwh) == (0, found.unserved_alone_mwh)
    assert headline(found) == "Pooling saves no reserve."


def test_a_short_study_says_how_few_blocks_can_decide_it():
    study, _ = studied(drifting(1, 2), rulebooks=[("ours", parse_rulebook(f"version = 2\n{FLOOR_100}"))])
    week, quarter, year = (
        small_sample(replace(study, scored_hours=24 * days), study.methods["ours"]) for days in (7, 125, 360)
    )
    assert week.startswith("Small sample: 7 days") and "for 1 more uncovered block than" in week
    # Twelve of 12,000 blocks are just within the tolerance.
    assert "for 13 more uncovered blocks" in quarter
    assert year == ""


def test_a_large_subgroup_is_named_by_who_is_left_out():
    named = [subgroup_name(Subgroup(tuple(each), 0, 0), "abcdefg") for each in ("a", "ab", "abcdeg")]
    assert named == ["a", "a with b", "all but f"]


def test_shared_contingency_covers_the_assumed_largest_loss_once():
    def member(load_mw):
        plain, load = wind(np.zeros(HOURS)), {"load": series(np.r_[2 * load_mw, np.full(HOURS - 1, load_mw)])}
        return MemberData(plain.forecast | load, plain.actual | load)

    members = {"north": member(2000), "south": member(3000)}
    study, _ = studied(members, rulebooks=[("low", parse_rulebook(CONTINGENCY))])
    assert (study.methods["low"].standalone_mw, study.methods["low"].held_mw) == (400 + 600, 600)
    assert study.notes == ("Each member's largest single loss is assumed to be 10% of its peak load.",)
