import numpy as np
import pytest

from pool.study.candidates import keeping_back
from pool.study.conclusions import worse_off
from pool.study.results import is_worse_off
from rules.rulebook.toml import parse_rulebook
from tests.pool.study.folders import HOURS, alike, studied, wind
from tests.pool.study.test_run import FLOOR_100


def sudden_errors(north_mw, kept_back=20, step_minutes=15, hours=HOURS):
    """Each holds 100 MW alone, and 50 MW plus what is kept back in the pool. Nothing foretells north's error."""
    # A ripple of one kW, or the readings would count as hourly.
    errors_mw = np.resize([0, -0.001], (2, hours * 60 // step_minutes))
    errors_mw[0, -11] = north_mw
    members = {"north": wind(errors_mw[0], step_minutes), "south": wind(errors_mw[1], step_minutes)}
    rulebook = parse_rulebook(
        f"version = 2\n[deployment]\nnon_firm = false\n[allocation]\nkept_back_percent = {kept_back}\n{FLOOR_100}"
    )
    return studied(members, rulebooks=[("ours", rulebook)])[0].methods["ours"]


@pytest.mark.parametrize(("north_mw", "least"), [(50, 0), (60, 20), (61, 30), (100, 100)])
def test_the_least_share_is_the_first_that_covers_an_error_nobody_saw_coming(north_mw, least):
    found = sudden_errors(north_mw)
    assert found.least_kept_back_percent == least
    assert found.live.recommended.held_mw == {"up": 100 + least}


def test_the_short_cut_finds_what_whole_studies_of_each_share_find():
    found = studied(alike())[0].methods["static"]
    assert found.least_kept_back_percent
    shares = [
        (str(percent), keeping_back(found.rulebook, percent))
        for percent in range(0, found.least_kept_back_percent + 1, 10)
    ]
    *lesser, least = studied(alike(), rulebooks=shares)[0].methods.values()
    assert all(map(worse_off, lesser))
    assert not worse_off(least)
    assert {each.least_kept_back_percent for each in (*lesser, least)} == {found.least_kept_back_percent}
    assert found.live.recommended.unserved_live_mwh == pytest.approx(
        {"up": least.unserved_live_mwh, "down": least.down.unserved_live_mwh}
    )


def test_a_tenth_of_a_point_is_not_yet_worse_off():
    assert [is_worse_off(each, 0.975) for each in (0.974, 0.97399)] == [False, True]
