import json
import sys

import pytest

from participants.agent.intake import ROLES
from participants.agent.rotation import rotate_member_key
from participants.errors import UnreachableError, UsageError
from participants.readers.options import ReadOptions
from participants.watch.events import Events
from participants.watch.inbox import Inbox
from participants.watch.service import Settings, Watch, watching
from tests.harness import MONDAY, at


class Recorded(list):
    def announce(self, event, detail, file=None):
        self.append((event, detail))

    def kinds(self):
        return [event for event, _ in self]


def day_file(path, power_mw=500, day="2025-06-02"):
    path.write_text("time,wind_mw\n" + "".join(f"{day}T{hour:02}:00Z,{power_mw}\n" for hour in range(24)))


def settings_in(folder, **more):
    return Settings(folder, folder / "ems", dict.fromkeys(ROLES, ReadOptions()), str, settle_s=0, **more)


def names_in(folder):
    return sorted(path.name.split("_", 2)[-1] for path in folder.iterdir())


@pytest.fixture
def run(pool, tmp_path):
    """One round of every chore by a newly started service. Returns its events."""
    Inbox(tmp_path / "drop", tuple(ROLES), 0)

    def one_round(name="ash", **more):
        events = Recorded()
        watch = Watch(pool[name], settings_in(tmp_path / "drop", **more), events)
        for chore in watch.chores():
            watch.do(chore)
        return events

    return one_round


def test_files_wait_through_an_outage_and_go_in_the_order_dropped(pool, run, tmp_path, monkeypatch):
    def down(*_, **__):
        raise UnreachableError("no answer")

    with monkeypatch.context() as patch:
        patch.setattr(pool["ash"].connection, "_request", down)
        for name, power_mw in (("z.csv", 100), ("a.csv", 200)):
            day_file(tmp_path / "drop/forecast" / name, power_mw)
            assert run().kinds() == ["unreachable"]
    assert run().kinds() == ["reachable"]
    assert run() == []
    assert pool.book.days[MONDAY].forecasts["ash"].power_kw["wind"][0] == 200_000
    assert names_in(tmp_path / "drop/sent") == ["a.csv", "a.csv.receipt.txt", "z.csv", "z.csv.receipt.txt"]


def test_a_refused_file_is_set_aside_with_its_reason_and_the_next_goes_on(pool, run, tmp_path):
    day_file(tmp_path / "drop/forecast/old.csv", day="2025-06-01")
    (tmp_path / "drop/actuals/junk.csv").write_bytes(b"\x00\x01")
    day_file(tmp_path / "drop/good.csv")
    assert run().kinds() == ["refused", "refused"]
    assert "gate-closed" in next((tmp_path / "drop/refused").glob("*old.csv.reason.txt")).read_text()
    assert "ash" in pool.book.days[MONDAY].forecasts


@pytest.mark.parametrize(("strict", "event"), [(False, "warning"), (True, "refused")])
def test_a_doubtful_file_is_sent_with_a_warning_unless_strict(pool, run, tmp_path, strict, event):
    day_file(tmp_path / "drop/kilowatts.csv", 0.5)
    assert run(strict=strict).kinds() == [event]
    assert (MONDAY in pool.book.days) != strict


def test_a_file_is_taken_only_once_it_lies_unchanged_under_its_final_name(tmp_path):
    inbox, file = Inbox(tmp_path, tuple(ROLES), 3), tmp_path / "forecast/a.csv"
    (tmp_path / "forecast/b.csv.part").write_text("x")
    for second, text in ((0, "x"), (2, "xy"), (4, None)):
        if text:
            file.write_text(text)
        inbox.collect(at("01 06:00"), second)
        assert inbox.waiting() == []
    inbox.collect(at("01 06:00"), 5)
    assert [path.read_text() for _, path in inbox.waiting()] == ["xy"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells")
def test_a_file_that_a_slow_writer_holds_open_is_left(tmp_path):
    inbox = Inbox(tmp_path, tuple(ROLES), 0)
    with (tmp_path / "slow.csv").open("w"):
        inbox.collect(at("01 06:00"), 0)
        assert inbox.waiting() == []
    inbox.collect(at("01 06:00"), 1)
    assert len(inbox.waiting()) == 1


def test_the_gate_is_an_event_only_when_it_is_near_and_no_forecast_is_in(pool, run):
    assert run() == []
    pool.run_until("01 11:10")
    assert run().kinds() == ["gate-near"]
    pool.forecast("ash")
    assert run() == []


def test_each_instruction_is_written_once_across_restarts(pool, run, tmp_path):
    pool.open_first_day()
    pool.request("ash", 30, blocks=1)
    assert run("birch").kinds() == ["allocation"]
    pool.run_until("02 09:40")
    assert run("birch") == [
        ("dispatch", "2025-06-02 10:00 UTC: supply 15.000 MW up (an export), 15.000 of it firm")
    ]
    assert run("birch") == []
    assert sorted(path.name for path in (tmp_path / "drop/ems").iterdir()) == [
        "allocation-2025-06-02.csv",
        "dispatch-20250602T1000Z.csv",
    ]


def test_a_failed_verification_is_an_event(pool, run):
    pool.witness("ash")
    kept = pool["ash"].home.checkpoint_file
    kept.write_bytes(kept.read_bytes().replace(b"\n5\n", b"\n4\n"))
    assert "verification-failed" in run().kinds()


def test_text_reaches_the_command_as_data_and_the_passphrase_does_not(tmp_path, monkeypatch):
    monkeypatch.setenv("RESERVEPOOL_PASSPHRASE", "secret")
    script, out = tmp_path / "hook.py", tmp_path / "out"
    script.write_text(f"import json, os; json.dump(dict(os.environ), open({str(out)!r}, 'w'))")
    events = Events(f"{sys.executable} {script}")
    events.announce("refused", "$(reboot); `x`\0")
    events.close()
    seen = json.loads(out.read_text())
    assert (seen["RESERVEPOOL_DETAIL"], "RESERVEPOOL_PASSPHRASE" in seen) == ("$(reboot); `x` ", False)


def test_one_home_has_one_service(pool, tmp_path):
    settings = settings_in(tmp_path / "drop")
    with (
        watching(pool["ash"], settings),
        pytest.raises(UsageError, match="already running"),
        watching(pool["ash"], settings),
    ):
        pass


def test_a_running_service_takes_up_a_rotated_key(pool, tmp_path):
    watch, old = Watch(pool["ash"], settings_in(tmp_path), Recorded()), pool["ash"].connection.key
    new = rotate_member_key(pool["ash"], None)
    pool["ash"].connection.key = old
    watch.do(watch.follow_own_key)
    assert pool["ash"].connection.key.public == new.public
