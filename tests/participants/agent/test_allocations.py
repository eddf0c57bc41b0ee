import pytest

from participants.agent import allocations
from participants.agent.allocations import allocation_of
from participants.errors import UnreachableError
from participants.watch.service import Watch
from rules.calendar import DAY
from tests.harness import MONDAY
from tests.participants.watch.test_service import Recorded, settings_in


def cut_off(agent):
    def down(*_, **__):
        raise UnreachableError("no answer")

    agent.connection._request = down


def test_a_fetched_day_is_shown_with_a_notice_while_the_pool_is_out_of_reach(pool):
    pool.open_first_day()
    fetched, notice = allocation_of(pool["ash"], None)
    assert notice is None
    cut_off(pool["ash"])
    for day in (MONDAY, None):
        kept, notice = allocation_of(pool["ash"], day)
        assert kept == fetched and "fetched earlier" in notice
        assert ("A later day" in notice) == (day is None)
    with pytest.raises(UnreachableError):
        allocation_of(pool["ash"], MONDAY + DAY)
    (pool["ash"].home.allocations_folder / f"{MONDAY}.json").write_text("{")
    with pytest.raises(UnreachableError):
        allocation_of(pool["ash"], MONDAY)


def test_the_watch_keeps_the_newest_days(pool, tmp_path, monkeypatch):
    monkeypatch.setattr(allocations, "KEPT_ALLOCATIONS", 2)
    watch = Watch(pool["ash"], settings_in(tmp_path / "drop"), Recorded())
    for day in ("01", "02", "03"):
        pool.run_until(f"{day} 12:00")
        watch._instructions.fetch_allocations()
    cut_off(pool["ash"])
    assert allocation_of(pool["ash"], None)[0].body.day == MONDAY + 2 * DAY
    assert len(list(pool["ash"].home.allocations_folder.iterdir())) == 2
