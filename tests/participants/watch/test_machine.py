"""The service on a machine whose clock is stepped, or which is Windows. Elsewhere, Windows is imitated."""

import errno
import sys
import time
from pathlib import Path

import pytest

from ledger import files
from participants.agent.intake import ROLES
from participants.agent.readings import Readings, gather
from participants.readers.options import ReadOptions
from participants.watch import events
from participants.watch.events import Events
from participants.watch.inbox import HELD_PATIENCE_S, Inbox
from participants.watch.service import Watch, watching
from rules.calendar import DAY, HOUR
from tests.harness import MONDAY, at
from tests.live import scada
from tests.participants.watch.test_service import Recorded, day_file, settings_in
from tests.processes import eventually


@pytest.fixture
def held(monkeypatch):
    """The ends of the names of files that cannot be moved or replaced."""
    ends = set()

    def refusing(move):
        def refuse_or_move(source, target):
            if any(Path(each).name.endswith(tuple(ends)) for each in (source, target)):
                raise PermissionError(errno.EACCES, "Sharing violation")
            return move(source, target)

        return refuse_or_move

    monkeypatch.setattr(Path, "rename", refusing(Path.rename))
    monkeypatch.setattr(Path, "replace", refusing(Path.replace))
    return ends


@pytest.fixture
def watch(pool, tmp_path):
    return Watch(pool["ash"], settings_in(tmp_path / "drop"), Recorded())


def test_a_file_dropped_after_the_clock_is_set_back_is_sent(pool, tmp_path, monkeypatch):
    real, right = time.time, pool.clock
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: real() + 40 * 86_400)
        pool["ash"].connection.clock = lambda: right() + 40 * DAY
        with watching(pool["ash"], settings_in(tmp_path / "drop")) as service:
            eventually(lambda: service._troubles)
            patch.undo()
            pool["ash"].connection.clock = right
            day_file(tmp_path / "drop/forecast/a.csv")
            eventually(lambda: MONDAY in pool.book.days)


def test_a_gate_warning_by_a_fast_clock_does_not_stand_for_the_real_one(pool, watch):
    watch.do(watch.check_status)
    for error in (6 * HOUR, 0 * HOUR):
        pool["ash"].connection.clock = lambda error=error: pool.clock() + error
        watch.do(watch.check_status)
    watch._events.clear()
    pool.run_until("01 11:10")
    watch.do(watch.check_status)
    assert watch._events.kinds() == ["gate-near"]


def test_readings_by_a_fast_clock_do_not_put_later_ones_out_of_order(tmp_path):
    readings = Readings(ReadOptions())
    for hour in ("02 15", "02 10"):
        scada(tmp_path / "now.csv", f"{hour}:00", 5, 400, 401, 402)
        readings, _, _, disorder = gather(readings, tmp_path / "now.csv", ReadOptions(), at(f"{hour}:15"))
    assert (disorder, readings.newest_s) == (None, at("02 10:15").timestamp())


def test_a_fault_in_a_chore_is_told_once_and_the_service_goes_on(watch, caplog):
    def faulty():
        raise KeyError("unforeseen")

    watch.do(faulty)
    watch.do(faulty)
    assert watch._events.kinds() == ["unreachable"] and not watch.stopping.is_set()
    assert caplog.text.count("Traceback") == 1


def test_a_held_file_stops_no_other_and_is_told_once(tmp_path, held):
    inbox = Inbox(tmp_path, tuple(ROLES), 0)
    held.add("open.csv")
    for name in ("actuals/open.csv", "forecast/tomorrow.csv"):
        day_file(tmp_path / name)
    told = [inbox.collect(at("01 06:00"), seconds) for seconds in (0, HELD_PATIENCE_S, 2 * HELD_PATIENCE_S)]
    assert told == [[], [(tmp_path / "actuals/open.csv", "Sharing violation")], []]
    assert [kind for kind, _ in inbox.waiting()] == ["forecast"]
    held.clear()
    inbox.collect(at("01 06:00"), 3 * HELD_PATIENCE_S)
    assert [kind for kind, _ in inbox.waiting()] == ["forecast", "actuals"]


def test_a_file_held_in_the_outbox_holds_up_only_its_own_kind(pool, watch, tmp_path, held):
    for name in ("actuals/first.csv", "actuals/second.csv", "forecast/tomorrow.csv"):
        day_file(tmp_path / "drop" / name)
        watch.do(watch.collect_files)
    held.add("first.csv")
    watch.do(watch.send_files)
    assert "ash" in pool.book.days[MONDAY].forecasts
    assert [kind for kind, _ in watch._inbox.waiting()] == ["actuals", "actuals"]


def test_an_instruction_that_the_ems_holds_open_does_not_stop_a_restarted_service(pool, watch, held):
    pool.open_first_day()
    watch.do(watch._instructions.fetch_allocations)
    pool["ash"].home.watch_file.unlink()
    held.add(f"allocation-{MONDAY}.csv")
    restarted = Watch(pool["ash"], watch._settings, Recorded())
    restarted.do(restarted._instructions.fetch_allocations)
    assert restarted._events.kinds() == ["allocation"]


def test_a_write_outlasts_a_reader(tmp_path, held, monkeypatch):
    monkeypatch.setattr(files, "_BUSY_PAUSES_S", (1,))
    monkeypatch.setattr(time, "sleep", lambda _: held.clear())
    held.add("checkpoint")
    files.write_atomically(tmp_path / "checkpoint", b"new")
    assert (tmp_path / "checkpoint").read_bytes() == b"new"


@pytest.mark.parametrize(
    ("command", "arguments"),
    [
        (r"C:\ems\notify.cmd", [r"C:\ems\notify.cmd"]),
        (r"C:\Program Files\notify.cmd", [r"C:\Program Files\notify.cmd"]),
        (
            r""" "C:\Program Files\notify.cmd" \\ems\O'Hare #1""",
            [r"C:\Program Files\notify.cmd", r"\\ems\O'Hare", "#1"],
        ),
    ],
)
def test_a_windows_command_keeps_its_backslashes(monkeypatch, command, arguments):
    monkeypatch.setattr(events, "_ON_WINDOWS", True)
    monkeypatch.setattr(events.shutil, "which", lambda name: name if name.endswith(".cmd") else None)
    assert Events(command)._arguments == arguments


def test_a_batch_file_gets_no_text_that_it_could_run(tmp_path):
    script, out = tmp_path / "notify.cmd", tmp_path / "out"
    if sys.platform == "win32":
        script.write_text(f'@echo %RESERVEPOOL_DETAIL%> "{out}"')
    else:
        script.write_text(f'#!/bin/sh\necho "$RESERVEPOOL_DETAIL" > "{out}"')
    script.chmod(0o700)
    running = Events(str(script))
    running.announce("refused", 'a&b|c>d<e^f%g!h"i(j)')
    running.close()
    assert out.read_text().strip() == "a b c d e f g h'i[j]"
