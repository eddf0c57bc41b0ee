"""Small made-up data for studies."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import numpy as np
from msgspec.structs import replace
from scipy.signal import lfilter

from participants.readers.series import Series
from pool.inputs.datafolder import MemberData
from pool.study.candidates import candidates
from pool.study.data import lay_out
from pool.study.run import plan_study, run_study
from rules.calendar import utc_text

START = datetime(2024, 3, 1, tzinfo=UTC)
FIRST_SIZED = date(2024, 3, 30)
HOURS = 36 * 24


def series(values_mw, step_minutes=60):
    times = (START + timedelta(minutes=step_minutes * index) for index in range(len(values_mw)))
    return Series(step_minutes, {at: float(mw) for at, mw in zip(times, values_mw, strict=True) if mw == mw})


def wind(errors_mw, step_minutes=60):
    """A forecast of 1,000 MW throughout, and actuals that fall short of it by these errors."""
    forecast = series(np.full(len(errors_mw), 1000), step_minutes)
    return MemberData({"wind": forecast}, {"wind": series(1000 - np.asarray(errors_mw), step_minutes)})


def noise_mw(seed, count=HOURS):
    return np.random.default_rng(seed).normal(0, 100, count).round()


def drift_mw(seed, count):
    """Errors that persist from one reading to the next, as the weather's do."""
    return lfilter([0.25], [1, -0.97], noise_mw(seed, count)).round(3)


def drifting(*seeds):
    return {f"area-{seed}": wind(drift_mw(seed, HOURS * 4), 15) for seed in seeds}


def alike():
    """One week's errors, repeated and shifted, so that no member is covered alone more often by luck."""
    week_mw = drift_mw(1, 7 * 96)
    return {f"area-{days}": wind(np.resize(np.roll(week_mw, days * 96), HOURS * 4), 15) for days in (0, 2, 4)}


def plan(members, method="static", rulebooks=(), zone="UTC", scales=None, limits=None, **options):
    named = candidates([] if rulebooks else [method], rulebooks, Decimal("0.9"), None, zone)
    return plan_study(replace(lay_out(members, zone, scales or {}), limits=limits or {}), named, **options)


def studied(members, *arguments, **options):
    return run_study(plan(members, *arguments, **options), lambda days: None)


def write_folder(folder, members):
    folder.mkdir()
    for name, data in members.items():
        roles = {"forecast": data.forecast, "actual": data.actual}
        columns = {f"{key}_{role}_mw": one.power_mw for role in roles for key, one in roles[role].items()}
        times = sorted(set().union(*columns.values()))
        rows = [[utc_text(at), *(str(each.get(at, "")) for each in columns.values())] for at in times]
        (folder / f"{name}.csv").write_text("\n".join(map(",".join, [["time", *columns], *rows])))
