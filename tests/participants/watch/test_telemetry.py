import csv
import os
import zipfile

import pytest

from participants.errors import UnreachableError
from participants.watch import instructions
from participants.watch.feed import Feed
from participants.watch.service import Watch
from rules.calendar import DAY, HOUR
from rules.messages.governance import Terms
from rules.messages.series import Forecast
from tests.harness import MONDAY, WIND_ONLY, at
from tests.live import MINUTE, open_pool, quarter_hours, rows, scada, telemetry_of
from tests.participants.watch.test_service import Recorded, settings_in


class Desk:
    """A member's running service, whose chores the test turns."""

    def __init__(self, pool, name, folder, **settings):
        self.pool, self.events, self.folder = pool, Recorded(), folder / name
        self.watch = Watch(pool[name], settings_in(self.folder, **settings), self.events)
        self.file = self.folder / "telemetry/scada.csv"

    def turn(self, time=None):
        """The new events, but for those of every day."""
        if time:
            self.pool.run_until(time)
        watch = self.watch
        for chore in (watch._instructions.fetch_dispatches, watch._sender.send_telemetry, watch.check_status):
            watch.do(chore)
        events, self.events[:] = [each for each in self.events if each[0] != "gate-near"], []
        return events

    def instruction(self, block):
        with (self.folder / f"ems/dispatch-20250602T{block}Z.csv").open() as file:
            (row,) = csv.DictReader(file)
        return float(row["received_mw"]) - float(row["supplied_mw"])


def kinds(events):
    return [event for event, _ in events]


@pytest.fixture
def pool(make_pool):
    return open_pool(make_pool, "02 10:00")


@pytest.fixture
def ash(pool, tmp_path):
    return Desk(pool, "ash", tmp_path)


@pytest.mark.parametrize(
    ("delay", "sent"),
    [
        (0, ["10:00", "10:05", "10:20", "10:35"]),
        # The step that would be in time never is, so the last call takes the one before.
        (6, ["09:50", "10:00", "10:15", "10:30"]),
    ],
)
def test_a_file_held_open_goes_once_a_block_with_the_acknowledgement(pool, ash, delay, sent):
    pool.request("birch", 30, "02 10:30", blocks=4)
    with ash.file.open("w") as file:
        file.write("time,wind_mw\n" + rows(at("02 09:00") - delay * MINUTE, 1, *range(440, 499)))
        for minute in range(40):
            file.write(rows(at("02 09:59") + (minute - delay) * MINUTE, 1, 499 + minute))
            file.flush()
            assert set(kinds(ash.turn(at("02 10:00") + minute * MINUTE))) <= {"dispatch"}
            assert all(
                each.due > pool.clock()
                for each in pool["ash"].status().live.unacknowledged
                if each.supplier == "ash"
            )
    messages = telemetry_of(pool, "ash")
    assert [f"{each.end:%H:%M}" for each in messages if each.power_kw] == sent
    assert len(messages) == len(sent) + 2 * bool(delay)
    assert ash.file.exists() and ash.instruction("1030") < 0


def test_after_an_outage_one_message_brings_the_newest(pool, ash, monkeypatch):
    def down(*_, **__):
        raise UnreachableError("no answer")

    events = []
    with monkeypatch.context() as patch:
        patch.setattr(pool["ash"].connection, "_request", down)
        for block in range(20):
            scada(
                ash.file.with_stem(f"scada-{block:02}"), at("02 09:45") + 15 * block * MINUTE, 15, 500 + block
            )
            events += ash.turn(at("02 10:00") + 15 * block * MINUTE)
    assert kinds(events + ash.turn()) == ["unreachable"]
    (message,) = telemetry_of(pool, "ash")
    assert (message.start, message.end, message.power_kw["wind"][-1]) == (
        at("02 11:45"),
        at("02 14:45"),
        519_000,
    )


def test_a_row_still_being_metered_is_not_sent_when_its_time_is_up(pool, ash):
    scada(ash.file, "02 09:45", 15, 500, 20)
    ash.turn("02 10:01")
    ash.turn("02 10:16")
    scada(ash.file, "02 09:45", 15, 500, 510)
    ash.turn("02 10:17")
    assert [each.power_kw["wind"] for each in telemetry_of(pool, "ash")] == [(500_000,), (510_000,)]


def test_each_trouble_is_told_once_and_so_is_its_end(pool, ash):
    scada(ash.file, "02 09:30", 15, 500, 501)
    assert ash.turn() == ash.turn("02 10:10") == []
    late, firm_only = ash.turn("02 10:25")
    assert (late[0], late[1][:4], firm_only[0]) == ("telemetry", "LATE", "firm-only")
    assert ash.turn("02 10:40") == ash.turn("02 10:45") == []
    for text in ("junk", "more junk"):
        ash.file.write_text(text)
        assert kinds(ash.turn()) == ["telemetry"] * (text == "junk")
    scada(ash.file, "02 10:15", 15, 502, 503)
    assert kinds(ash.turn()) == ["cleared"] * 2
    scada(ash.file, "02 09:00", 15, 1, 2, 3)
    ((event, detail),) = ash.turn()
    assert event == "telemetry" and "out of order" in detail


def test_a_supplier_without_readings_acknowledges_and_a_silent_one_is_named(pool, ash, tmp_path):
    birch = Desk(pool, "birch", tmp_path)
    pool.request("birch", 30, "02 10:30", blocks=1)
    assert kinds(ash.turn("02 10:10")) == kinds(birch.turn()) == ["dispatch"]
    ((event, detail),) = birch.turn("02 10:24")
    assert (event, detail[:26]) == ("unacknowledged", "cedar has NOT ACKNOWLEDGED")
    assert birch.turn() == ash.turn() == []
    Desk(pool, "cedar", tmp_path).turn()
    assert kinds(birch.turn()) == ["cleared"]


def test_every_block_has_a_file_and_only_a_change_to_nothing_is_an_event(pool, ash):
    pool.request("birch", 30, "02 10:30", blocks=1)
    ash.turn("02 10:10")
    assert ash.turn("02 10:25") == [
        (
            "dispatch",
            "2025-06-02 10:45 UTC: no interchange. Borders: birch goes to 0 MW; ramp over 10 minutes",
        )
    ]
    quarter_hours(pool, "cedar", "02 10:00", 500)
    assert ash.turn("02 10:40") == ash.turn("02 10:55") == []
    assert [ash.instruction(block) for block in ("1030", "1045", "1100", "1115")] == [-15, 0, 0, 0]
    ash.watch.tidy_folders()
    assert ash.instruction("1030") == -15


def test_old_instructions_go_but_not_those_from_before_version_2(pool, ash, monkeypatch):
    ash.turn()
    (ash.folder / "ems/dispatch-20250501T1000Z.csv").touch()
    monkeypatch.setattr(instructions, "KEPT_DAYS", 1)
    ash.turn(at("02 10:00") + 2 * DAY)
    ash.watch.tidy_folders()
    assert {each.name.partition("-")[2][:8] for each in (ash.folder / "ems").iterdir()} == {
        "20250501",
        "20250604",
    }


def test_under_version_1_nothing_is_acknowledged_and_a_file_is_told_once(make_pool, tmp_path):
    old = make_pool()
    old.open_first_day()
    old.request("birch", 30, "02 10:30", blocks=1)
    desk = Desk(old, "ash", tmp_path)
    scada(desk.file, "02 09:30", 15, 500, 501)
    assert kinds(desk.turn("02 10:10")) == ["dispatch", "telemetry"]
    scada(desk.file, "02 09:45", 15, 500, 501.5)
    assert desk.turn("02 10:25") == telemetry_of(old, "ash") == []
    assert len(list((desk.folder / "ems").iterdir())) == 1


def test_old_files_go_into_a_zip_for_each_day_unless_their_writer_may_return(tmp_path):
    feed = Feed(tmp_path / "telemetry", tmp_path, 0)
    ages = {"a-1.csv": 73, "a-2.csv": 72, "a-3.csv": 48, "a-4.csv": 24, "a-5.csv": 0, "solar.csv": 72}
    for name, hours in ages.items():
        (feed.folder / name).write_text(name)
        os.utime(feed.folder / name, ((at("05 10:00") - hours * HOUR).timestamp(),) * 2)
    feed.tidy(at("09 10:00"))
    assert sorted(each.name for each in feed.folder.iterdir()) == ["a-4.csv", "a-5.csv", "solar.csv"]
    with zipfile.ZipFile(tmp_path / "telemetry-2025-06-02.zip") as archive:
        assert [archive.read(name) for name in archive.namelist()] == [b"a-1.csv", b"a-2.csv"]
    assert (tmp_path / "telemetry-2025-06-03.zip").exists()


def test_a_file_that_never_lies_still_is_read_all_the_same(tmp_path):
    feed, read_at = Feed(tmp_path, tmp_path, 2), []
    for second in range(15):
        if second <= 11:
            (tmp_path / "a.csv").write_text("x" * second)
        read_at += [second] * len(feed.changed(second))
    assert read_at == [10, 13]


def test_solar_and_wind_may_each_have_a_file(make_pool):
    pool = make_pool("version = 2\n", members={"ash": Terms(500_000, 500_000), "birch": WIND_ONLY})
    pool["ash"].send(Forecast(MONDAY, {"solar": (200_000,) * 24, "wind": (300_000,) * 24}))
    desk = Desk(pool, "ash", pool.folder / "desks")
    for first, time, power_mw in (("02 09:30", "02 10:01", 200), ("02 09:45", "02 10:16", 201)):
        for resource in ("solar", "wind"):
            scada(desk.file.with_stem(resource), first, 15, 200, power_mw, header=f"time,{resource}_mw")
            desk.turn(time)
    assert [each.power_kw for each in telemetry_of(pool, "ash")] == [
        {"solar": power_kw, "wind": power_kw} for power_kw in ((200_000, 200_000), (201_000,))
    ]
