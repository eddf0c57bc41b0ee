import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from pool.cli.adequacy import app


@pytest.fixture
def run(tmp_path):
    times = pd.date_range("2020-01-01", periods=40 * 24, freq="h", tz="UTC", name="time")
    load_mw = np.random.default_rng(0).normal(5000, 50, len(times))
    pd.DataFrame({"load_actual_mw": load_mw}, times).to_csv(tmp_path / "f.csv")
    return lambda *options: CliRunner().invoke(
        app, [str(tmp_path / "f.csv"), "--cutoff-hours", "9", *options]
    )


def test_the_size_found_implies_the_probability_asked_for(run):
    found = json.loads(run("--lolp", "0.001", "--json").stdout)
    assert {"power_mw", "energy_mwh", "eir", "worst_day_mw"} <= found.keys()
    assert "probability 0.001: 0.365 days a year" in run("--power-mw", str(found["power_mw"])).stdout


@pytest.mark.parametrize("lolp", ["nan", "0", "5"])
def test_a_probability_out_of_range_is_a_wrong_call(run, lolp):
    assert run("--lolp", lolp).exit_code == 2
