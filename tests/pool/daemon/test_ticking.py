from datetime import datetime, timedelta

import pytest
from apscheduler.schedulers import base

from pool.daemon import ticking
from tests.processes import eventually


@pytest.mark.parametrize("steps_days", [(-40, 0), (3650, 0)])
def test_the_tick_goes_on_after_a_step_and_its_correction(monkeypatch, steps_days):
    class Stepped(datetime):
        error = timedelta()

        @classmethod
        def now(cls, zone):
            return datetime.now(zone) + cls.error

    for module in (base, ticking):
        monkeypatch.setattr(module, "datetime", Stepped)
    monkeypatch.setattr(ticking, "TICK", timedelta(seconds=0.05))
    ticks = []
    with ticking.ticking(lambda: ticks.append(Stepped.error)):
        for days in steps_days:
            Stepped.error = timedelta(days)
            eventually(lambda: ticks.count(Stepped.error) >= 3 and ticks[-1] == Stepped.error)
