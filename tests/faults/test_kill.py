from contextlib import closing

import pytest

from rules.messages.series import Forecast
from tests.faults.killing import Answers, Tally, kill_under_load, tally
from tests.harness import MONDAY, SmallPool


@pytest.mark.long
def test_a_daemon_killed_under_load_loses_and_doubles_nothing(tmp_path, database):
    with closing(SmallPool(tmp_path, database=database)) as pool:
        trial = kill_under_load(pool, kills=3)
        counted = trial.tally()
        assert trial.answers.cut_off and counted.acknowledged
        assert (counted.lost, counted.doubled, counted.unacknowledged) == (0, 0, 0)
        assert pool.findings() == []


def test_the_tally_sees_each_kind_of_damage(pool):
    sent = [pool.signed("ash", Forecast(MONDAY, {"wind": (power_kw,) * 24})) for power_kw in (1, 2)]
    first, last = receipts = [pool.coordinator.submit(signed) for signed in sent]
    lines = list(pool.export("ash").lines())
    assert tally(Answers(receipts), lines) == Tally(2, 0, 0, 0)
    assert tally(Answers(receipts), lines[:-1]) == Tally(2, 1, 0, 0)
    assert tally(Answers(receipts), [lines[1], lines[0], *lines[2:]]) == Tally(2, 2, 0, 0)
    assert tally(Answers(receipts), [*lines, last.leaf]) == Tally(2, 0, 1, 0)
    assert tally(Answers([first], refused={sent[1].payload}), lines) == Tally(1, 0, 0, 1)
