from datetime import UTC, datetime

import numpy as np
import pytest

from participants.readers.errors import InputError
from participants.readers.options import ReadOptions
from pool.adequacy.assessment import assess
from pool.adequacy.distribution import fit_distribution
from pool.adequacy.filtering import fast_part, spectrum_cutoff_hours
from pool.adequacy.system import System, read_system

HOURS = np.arange(40 * 288) / 12


def cycle(period_hours):
    return np.sin(2 * np.pi * HOURS / period_hours)


def assessed(load_mw, lolp=0.01, cutoff_hours=9, scales=None, step_minutes=5, **others_mw):
    system = System(
        "f", datetime(2020, 1, 1, tzinfo=UTC), step_minutes, {"load": load_mw, **others_mw}, None, ()
    )
    return assess(system, lolp, cutoff_hours, "UTC", scales or {})


@pytest.fixture
def noise_mw():
    return np.random.default_rng(0).normal(5000, 50, len(HOURS))


def test_bonnevilles_worst_day_is_1660_mw(shared):
    system = read_system(shared / "data/bpa/bpa-2016-h1.csv.gz", ReadOptions())
    result = assess(system, 0.00027, 1 / 3e-5 / 3600, "America/Los_Angeles", {})
    assert (round(result.worst_day_mw), len(result.days)) == (1660, 182)
    assert result.sizing.power_mw > result.worst_day_mw


def test_a_fast_cycle_passes_whole_and_a_slow_one_not_at_all():
    power_mw, energy_mwh = fast_part(5000 + 1000 * cycle(240) + 100 * cycle(2), 5, 9)
    assert power_mw[300:-300] == pytest.approx(100 * cycle(2)[300:-300], abs=0.5)
    assert np.abs(energy_mwh[300:-300]).max() == pytest.approx(100 / np.pi, rel=0.03)


def test_the_cutoff_is_the_fastest_cycle_that_generation_follows():
    assert spectrum_cutoff_hours(100 * cycle(24) + 50 * cycle(6) + cycle(1), 5) == pytest.approx(6, rel=0.05)
    assert spectrum_cutoff_hours(np.full(len(HOURS), 0.1), 5) is None


def test_a_power_law_is_recovered_and_size_inverts_probability():
    fitted = fit_distribution(tuple((np.arange(0.5, 1000) / 1000) ** (-1 / 4)))
    assert fitted.tail_exponent == pytest.approx(4, rel=0.05)
    for probability in (0.5, 0.11, 0.1, 1e-4):
        assert fitted.probability(fitted.size(probability)) == pytest.approx(probability)


def test_a_rarer_loss_needs_more_and_leaves_less_energy_unserved(noise_mw):
    result = assessed(noise_mw, lolp=0.5)
    needed_mwh = np.array(result.energy.maxima)
    served_share = np.minimum(needed_mwh, result.sizing.energy_mwh).sum() / needed_mwh.sum()
    assert result.sizing.eir == pytest.approx(served_share)
    assert result.sizing.eir < result.curve[-1].eir == 1
    assert (np.diff([each.power_mw for each in result.curve]) > 0).all()


def test_doubling_wind_doubles_what_it_calls_for(noise_mw):
    today, future = (assessed(np.full(len(HOURS), 9000.0), scales={"wind": x}, wind=noise_mw) for x in (1, 2))
    assert future.sizing.power_mw == pytest.approx(2 * today.sizing.power_mw)


def test_a_short_gap_is_bridged_and_a_long_one_makes_no_false_swing(noise_mw):
    noise_mw[100:112] = noise_mw[3000:3100] = np.nan
    noise_mw[3100:] += 3000
    result = assessed(noise_mw)
    assert len(result.days) == 39
    assert result.worst_day_mw < 300
    assert result.notices[:2] == ("missing steps filled by a straight line: 12", "days left out for gaps: 1")


def test_hourly_readings_are_sized_with_a_caution(noise_mw):
    assert "hourly readings" in assessed(noise_mw[::12], step_minutes=60).notices[-1]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"step_minutes": 60, "cutoff_hours": 2}, "--cutoff-hours above 2"),
        ({"cutoff_hours": None}, "hydro"),
        ({"scales": {"solar": 2}}, "no solar to scale"),
        ({"wind": np.where(HOURS < 240, 0, np.nan)}, "10 whole days"),
    ],
)
def test_what_is_lacking_is_named(noise_mw, options, words):
    with pytest.raises(InputError, match=words):
        assessed(noise_mw, **options)


def test_a_stuck_meter_is_refused():
    with pytest.raises(InputError, match="alike on every day"):
        assessed(np.full(len(HOURS), 5000.0))


@pytest.mark.parametrize(
    ("columns", "cells", "words"),
    [
        ("wind_mw,load_forecast_mw", "1,1", "no column load_actual_mw"),
        ("load_mw,wind_forecast_mw", "1,1", "no column wind_actual_mw"),
        ("load_mw,load_actual_mw", "1,1", "keep one"),
        ("load_mw,wind_mw", "1,", "no values in wind_mw"),
    ],
)
def test_a_file_without_clear_readings_is_refused(tmp_path, columns, cells, words):
    (tmp_path / "f.csv").write_text(f"time,{columns}\n2020-01-01T00:00Z,{cells}\n2020-01-01T01:00Z,{cells}\n")
    with pytest.raises(InputError, match=words):
        read_system(tmp_path / "f.csv", ReadOptions())
