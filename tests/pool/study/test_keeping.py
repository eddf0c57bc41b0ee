from decimal import Decimal

import numpy as np
import pytest

from pool.study.candidates import candidates
from pool.study.conclusions import worse_off
from pool.study.results import is_worse_off
from rules.rulebook.toml import parse_rulebook
from tests.pool.study.folders import HOURS, drifting, studied, wind
from tests.pool.study.test_run import FLOOR_100


def sudden_errors(north_mw, kept_back=20, step_minutes=15):
    """Each holds 100 MW alone, and 50 MW plus what is kept back in the pool. Nothing foretells north's error."""
    # A ripple of one kW, or the readings would count as hourly.
    errors_mw = np.resize([0, -0.001], (2, HOURS * 60 // step_minutes))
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
    members = drifting(1, 2, 3)
    shares = {
        str(percent): candidates(["static"], [], Decimal("0.9"), None, "UTC", Decimal(percent))["static"]
        for percent in range(0, 101, 10)
    }
    found = studied(members, rulebooks=list(shares.items()))[0].methods
    least = next(name for name, each in found.items() if not worse_off(each))
    assert least != "0"
    for each in found.values():
        assert each.least_kept_back_percent == int(least)
        assert each.live.recommended.unserved_live_mwh == {
            "up": found[least].unserved_live_mwh,
            "down": found[least].down.unserved_live_mwh,
        }


def test_a_tenth_of_a_point_is_not_yet_worse_off():
    assert [is_worse_off(each, 0.975) for each in (0.974, 0.97399)] == [False, True]
