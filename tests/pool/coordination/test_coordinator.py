import subprocess
import sys

import pytest

from ledger.errors import StoreError
from ledger.store import Writer
from pool.coordination import snapshot
from rules.messages.computed import Allocation
from rules.messages.governance import Enrolment
from rules.messages.series import Forecast
from tests.harness import MONDAY, WIND_ONLY, at


def test_a_restart_catches_up_once(pool):
    pool.clock.time = at("04 13:00")
    for _ in range(2):
        pool.restart()
        pool.coordinator.tick()
        pool.coordinator.tick()
    assert [each.day.day for each in pool.computed(Allocation)] == [2, 3, 4, 5]
    assert pool.findings() == []


def test_due_work_comes_before_a_message_even_without_a_tick(pool, refused):
    pool.clock.time = at("01 12:00")
    with refused("gate-closed"):
        pool.forecast("ash")
    assert len(pool.computed(Allocation)) == 1


def test_a_failed_commit_leaves_no_trace_in_the_book(pool, monkeypatch):
    def full(*_):
        raise StoreError("disk full")

    with monkeypatch.context() as patch, pytest.raises(StoreError):
        patch.setattr(Writer, "append", full)
        pool.coordinator.submit(pool.signed("ash", Forecast(MONDAY, {"wind": (1,) * 24})))
    pool.run_until("01 12:00")
    assert "ash" in pool.computed(Allocation)[0].substitutes
    assert pool.findings() == []


def test_a_snapshot_restores_the_same_book_and_a_forged_one_is_ignored(pool):
    pool.open_first_day()
    pool.request("ash", 30)
    pool.run_until("06 00:00")
    key = pool.coordinator.key
    frozen = snapshot.freeze(pool.book, b"root", key)
    assert snapshot.freeze(snapshot.thaw(frozen, b"root", key.public), b"root", key) == frozen
    assert snapshot.thaw(frozen, b"another log", key.public) is None
    assert snapshot.thaw(frozen[:-1] + b"?", b"root", key.public) is None
    pool.coordinator.save_snapshot()
    pool.restart()
    pool.run_until("22 00:00")
    assert pool.findings() == []


def test_an_enrolment_needs_a_sound_key_and_name_of_its_own(pool, refused):
    key = pool.identity("elm").key
    for name, public, code in [
        ("elm", b"\x01" + bytes(31), "bad-value"),
        ("elm", pool["ash"].connection.key.public, "key-in-use"),
        ("ASH", key, "name-in-use"),
        ("Pool", key, "bad-name"),
        ("../elm", key, "bad-name"),
    ]:
        with refused(code):
            pool.administrator.send(Enrolment(name, public, WIND_ONLY, MONDAY))


def test_a_snapshot_opens_in_another_process(pool, tmp_path):
    key = pool.coordinator.key
    (tmp_path / "snapshot").write_bytes(snapshot.freeze(pool.book, b"root", key))
    script = (
        "import sys; from pool.coordination.snapshot import thaw; "
        f"print(thaw(sys.stdin.buffer.read(), b'root', {key.public!r}).size)"
    )
    with (tmp_path / "snapshot").open("rb") as file:
        assert int(subprocess.check_output([sys.executable, "-c", script], stdin=file)) == pool.book.size


def test_a_snapshot_waits_for_a_quiet_tick(pool, monkeypatch):
    monkeypatch.setattr("pool.coordination.coordinator.SNAPSHOT_EVERY_ENTRIES", 4)
    sizes = []
    for _ in range(2):
        pool.coordinator.tick()
        with pool.coordinator.store.reading() as reader:
            sizes.append((reader.snapshot() or [None])[0])
    assert sizes == [None, 5]
