import logging

import pytest

from pool.cli import invocation
from tests.live import open_pool, quarter_hours
from tests.pool.cli.conftest import cli  # noqa: F401 (a fixture)


@pytest.fixture
def pool(make_pool):
    return open_pool(make_pool)


def test_the_administrator_is_told_of_each_trouble_once(observed, pool, caplog, cli, monkeypatch):  # noqa: F811
    def lines(*times):
        caplog.clear()
        for time in times:
            pool.run_until(time)
            observed.tick()
        return [(each.msg, getattr(each, "party", None)) for each in caplog.records]

    caplog.set_level(logging.INFO, "pool")
    quarter_hours(pool, "ash", "02 09:00", 301, 302, 303, 300)
    quarter_hours(pool, "birch", "02 09:00", *(400,) * 4)
    assert lines("02 10:02") == [("telemetry frozen", "birch")]
    assert lines("02 10:10", "02 10:11") == [("block dispatched", None)]
    assert lines("02 10:24") == [("dispatch unacknowledged", "birch"), ("dispatch unacknowledged", "cedar")]
    assert ("telemetry late", "ash") in lines("02 10:25")
    assert lines("02 10:40") == []

    metrics = {
        (name.removeprefix("reservepool_"), *labels): each
        for (name, *labels), each in observed.metrics().items()
    }
    assert metrics["telemetry_state", "ash", "late"] == metrics["telemetry_state", "cedar", "absent"] == 1
    assert (metrics["telemetry_age_seconds", "ash"], metrics["firm_only", "ash"]) == (40 * 60, 1)
    assert (metrics["overdue_acknowledgements", "cedar"], metrics["overdue_acknowledgements", "ash"]) == (
        1,
        0,
    )
    # Nobody asked by hand, so nobody is paged for the need that went beyond the entitlement of 32 MW.
    assert (metrics["recent_moved_mwh", "up"], metrics["recent_unserved_mwh", "up"]) == (8, 0)
    assert metrics["recent_uncovered_mwh", "up"] > 20

    monkeypatch.setattr(invocation, "system_clock", pool.clock)
    shown = cli(f"admin status --home {pool.home.folder}").out
    for words in ("ash: LATE", "ash: FIRM ONLY", "cedar: none is sent", "cedar has NOT ACKNOWLEDGED"):
        assert words in shown
    assert lines("02 10:45") == [("trouble over", "birch"), ("trouble over", "cedar")]
