"""The store is lost, and the backup is old."""

import re
import shutil
import subprocess
from datetime import timedelta
from pathlib import Path

import pytest

from ledger import receipt
from participants.agent.verifying import verify
from participants.agent.witness import resume
from participants.errors import UntrustworthyError, UsageError
from pool.administration.home import PoolHome
from pool.administration.restoring import restore
from rules.calendar import DAY
from rules.messages.computed import Allocation
from rules.messages.governance import AuditorEnrolment
from tests.harness import MEMBERS, MONDAY, at
from tests.participants.auditor.stories import send_telemetry
from tests.pool.administration.test_custody import backed_up, move_to
from tests.pool.cli.conftest import cli  # noqa: F401 (fixture)
from tests.pool.cli.test_trust import run  # noqa: F401 (fixture)
from tests.pool.console.stories import QUICK
from tests.rules.book.stories import settle

GUIDE = (Path(__file__).parents[3] / "docs/recovery.md").read_text()


@pytest.fixture(params=[1, 2])
def pool(make_pool, request):
    return make_pool(f"version = {request.param}\n{QUICK}")


def whole_log(pool):
    return list(pool.export("administrator").lines())


def recover(pool, backup, names=MEMBERS, *, home="new", accept_loss=False):
    held = [pool.folder / name for name in names]
    done = restore(PoolHome(pool.folder / home), backup, None, held, str, accept_loss=accept_loss)
    move_to(pool, PoolHome(pool.folder / home))
    return done


def assert_nothing_is_lost(pool, backup, names=MEMBERS):
    before = whole_log(pool)
    done = recover(pool, backup, names)
    assert whole_log(pool) == before and not done.lost
    pool.witness()
    assert [verify(pool[name])[0].findings for name in MEMBERS] == [[]] * 3
    return done


def tick_at(pool, time, late_s=0):
    pool.clock.time = (at(time) if isinstance(time, str) else time) + timedelta(seconds=late_s)
    pool.coordinator.tick()


def test_the_guide_loses_nothing(pool, cli, run):  # noqa: F811
    def follow(heading, member="ash"):
        section, printed = GUIDE.split(f"\n## {heading}\n")[1].split("\n## ")[0], ""
        for language, text in re.findall(r"^```(sh|text)\n(.*?)^```$", section, re.M | re.S):
            for line in text.replace("ash", member).splitlines():
                if language == "text":
                    assert line in printed.splitlines()
                elif line.startswith("reservepool admin serve"):
                    move_to(pool, PoolHome(pool.folder / line.split()[-1]))
                elif line.startswith("reservepool "):
                    printed += cli(line.removeprefix("reservepool ")).out
                else:
                    subprocess.run(["sh", "-ec", line], check=True)

    pool.home.folder.rename("pool")
    move_to(pool, PoolHome(pool.folder / "pool"))
    follow("Back up")
    for name in MEMBERS:
        pool.forecast(name)
        run(name, "member verify")
    pool.forecast("ash", 400)
    pool.administrator.send(AuditorEnrolment("owl", pool.identity("owl").key))
    pool.forecast("birch", 450)
    pool.forecast("cedar", 550)
    before = whole_log(pool)
    pool.close()
    pool.home.sqlite_file.unlink()
    for name in MEMBERS:
        follow("Collect what the members hold", name)
    follow("Restore")
    follow("Serve again")
    assert whole_log(pool) == before
    pool.run_until("01 12:00")
    forecast_kw = pool.computed(Allocation)[0].forecast_kw
    assert [forecast_kw[name][0] for name in MEMBERS] == [400_000, 450_000, 550_000]
    assert [run(name, "member verify")["findings"] for name in MEMBERS] == [[]] * 3


def test_days_of_work_are_recomputed_from_receipts_alone(pool):
    backup = backed_up(pool)
    for name in MEMBERS:
        pool.forecast(name)
    tick_at(pool, "01 12:00", late_s=2)
    pool.request("ash", 40)
    if pool.book.version > 1:
        send_telemetry(pool, "02 09:00", "02 10:00", ash=420, birch=500, cedar=500)
    pool.run_until("03 01:00")
    pool.actuals("birch", 500)
    for late_s in (1, 0, 3):
        tick_at(pool, pool.book.agenda.first.due, late_s)
    pool.run_until("05 01:00")
    pool.witness("cedar")
    assert assert_nothing_is_lost(pool, backup).recomputed >= 12


@pytest.mark.parametrize("first_call", ["witness", "forecast"])
def test_work_after_an_outage_is_recomputed(pool, first_call):
    backup = backed_up(pool)
    pool.open_first_day()
    pool.request("ash", 40)
    pool.run_until("02 09:45")
    tick_at(pool, "02 10:17", late_s=43)
    pool.run_until("02 10:36")
    pool.witness("ash") if first_call == "witness" else pool.forecast("ash", day=MONDAY + DAY)
    assert assert_nothing_is_lost(pool, backup).recomputed >= 5


def test_late_work_that_only_the_old_home_has_seen_is_recomputed(pool):
    backup = backed_up(pool)
    tick_at(pool, "01 12:41", late_s=9)
    pool.run_until("01 13:30")
    pool.home.note_progress(pool.coordinator)
    assert assert_nothing_is_lost(pool, backup, ["administrator"]).recomputed


def test_the_old_home_carries_a_restore_over_a_command_in_an_outage(make_pool):
    pool = make_pool("version = 2\n")
    backup = backed_up(pool)
    for name in MEMBERS:
        pool.forecast(name)
    for time, serving in (("01 14:00:11", False), ("01 14:02:37", True), ("01 19:00:03", True)):
        pool.coordinator.is_serving, pool.coordinator.was_away = serving, serving
        tick_at(pool, time)
        pool.home.note_progress(pool.coordinator)
    pool.run_until("02 09:00")
    for name in MEMBERS:
        pool.forecast(name, day=MONDAY + DAY)
    assert len(pool.book.outages) == 3
    assert_nothing_is_lost(pool, backup, [*MEMBERS, "administrator"])


def test_a_restored_pool_dates_nothing_before_a_cosignature_since_the_backup(pool):
    backup = backed_up(pool)
    pool.run_until("01 09:00")
    pool.witness()
    recover(pool, backup)
    with pool.coordinator.store.reading() as reader:
        assert reader.last_cosigned() >= at("01 08:59")


def test_a_home_keeps_no_receipt_by_a_key_that_the_log_did_not_have_then(make_pool):
    pool = make_pool("version = 2\n")
    pool.coordinator.was_away = True
    pool.coordinator.tick()
    outage = pool.book.size - 1
    pool.administrator.rotate_key("coordinator", pool.home.coordinator_key_file, None)
    pool.restart()
    pool.home.receipt_file(outage).unlink()
    PoolHome(pool.home.folder).note_progress(pool.coordinator)
    assert not pool.home.receipt_file(outage).exists()


def test_a_restore_names_a_key_that_was_replaced_after_the_backup(pool):
    backup = backed_up(pool)
    pool.administrator.rotate_key("administrator", pool.home.administrator_key_file, None)
    done = restore(PoolHome(pool.folder / "new"), backup, None, [pool.home.folder], str, accept_loss=False)
    assert done.outdated_keys == ["administrator"]


@pytest.mark.parametrize("back", ["01 08:00:07", "01 11:50:00", "01 12:00:20"])
def test_an_outage_in_which_no_work_fell_due_is_recomputed(make_pool, back):
    pool = make_pool("version = 2\n")
    backup = backed_up(pool)
    pool.coordinator.was_away = True
    tick_at(pool, back)
    pool.run_until(pool.clock() + timedelta(minutes=40))
    pool.witness()
    assert pool.book.outages and assert_nothing_is_lost(pool, backup).recomputed


def test_a_command_that_found_the_daemon_down_is_restored_from_the_old_home(pool):
    backup = backed_up(pool)
    pool.forecast("ash")
    pool.clock.time, pool.coordinator.is_serving = at("01 14:00"), False
    pool.administrator.send(AuditorEnrolment("owl", pool.identity("owl").key))
    pool.coordinator.is_serving = True
    tick_at(pool, "01 14:09", late_s=5)
    pool.witness()
    assert_nothing_is_lost(pool, backup, [*MEMBERS, "administrator"])


def test_work_that_the_last_message_made_due_is_restored_with_it(make_pool):
    pool = make_pool()
    pool.open_first_day()
    pool.request("ash", 40)
    settle(pool, ash=400, birch=500, cedar=500)
    backup = backed_up(pool)
    assert pool.actuals("ash", 500).index == pool.book.size - 2
    assert assert_nothing_is_lost(pool, backup).recomputed == 1


def test_the_old_home_carries_a_restore_over_a_change_of_key(pool):
    backup = backed_up(pool)
    pool.open_first_day()
    pool.administrator.rotate_key("coordinator", pool.home.coordinator_key_file, None)
    pool.restart()
    pool.run_until("02 12:00")
    pool.witness()
    before = whole_log(pool)
    pool.close()
    pool.home.sqlite_file.unlink()
    recover(pool, backup, home="administrator")
    assert whole_log(pool) == before


def test_cosignatures_come_back_too(pool):
    backup = backed_up(pool)
    pool.forecast("ash")
    pool.witness()
    recover(pool, backup)
    assert pool.administrator.status().final_entries == pool.book.size


@pytest.mark.parametrize(("verifies", "lacks"), [(True, "Entry 6 is a forecast"), (False, "holds entry 6")])
def test_it_names_what_is_missing_and_gives_that_up_only_when_told(pool, verifies, lacks):
    backup = backed_up(pool)
    for name in MEMBERS:
        pool.forecast(name)
    if verifies:
        verify(pool["ash"])
    with pytest.raises(UntrustworthyError, match=f"{lacks}.* No receipt came from birch\\."):
        recover(pool, backup, ["ash", "cedar"])
    assert list((pool.folder / "new").iterdir()) == []
    done = recover(pool, backup, ["ash", "cedar"], accept_loss=True)
    assert [(each.entry, each.author) for each in done.lost] == [(7, "cedar")]
    assert (pool.book.size, done.unheard) == (6, ["birch"])
    assert resume(pool["cedar"], accept_loss=True)
    assert pool.forecast("cedar").index == 6


def test_a_late_members_files_extend_the_store(pool, cli, run):  # noqa: F811
    backed_up(pool)
    pool.forecast("ash")
    pool.forecast("birch")
    assert "No receipt came from birch, cedar." in cli("admin restore backup --receipts ash --home new").err
    done = run("new", "admin restore backup --receipts ash --receipts birch")
    assert (done["entries"], done["no_receipt_from"]) == (7, ["cedar"])


def test_a_member_cannot_change_the_time_of_its_message(pool):
    backup = backed_up(pool)
    pool.forecast("ash")
    path = pool["ash"].home.receipt_file(5)
    proof = receipt.decode(path.read_text())
    leaf = proof.leaf.replace(b"06:00:00Z", b"06:00:01Z")
    path.write_text(receipt.encode(receipt.Receipt(leaf, proof.index, proof.proof, proof.note)))
    with pytest.raises(UntrustworthyError, match=f"{path.name}, do not fit"):
        recover(pool, backup, ["ash"])
    assert recover(pool, backup, ["ash"], accept_loss=True).audit.entries == 5


def test_a_copy_that_was_cut_short_is_made_good_from_the_others(pool):
    backup = backed_up(pool)
    pool.open_first_day()
    verify(pool["ash"])
    path = pool["ash"].home.bundle_folder / "entries.jsonl"
    path.write_bytes(path.read_bytes()[:-100])
    assert assert_nothing_is_lost(pool, backup).recomputed == 1


def test_a_damaged_backup_is_refused_even_if_a_loss_is_accepted(pool):
    backup = backed_up(pool)
    pool.forecast("ash")
    path = backup / "bundle/entries.jsonl"
    path.write_bytes(path.read_bytes().replace(b'"index":3,', b'"index":9,'))
    with pytest.raises(UntrustworthyError, match="does not replay clean: entry 3"):
        recover(pool, backup, ["ash"], accept_loss=True)


def test_the_passphrase_is_wanted_only_for_recomputing(pool, monkeypatch):
    def refuse(*_):
        raise UsageError("the key is encrypted")

    backup = backed_up(pool)
    pool.open_first_day()
    shutil.copytree(pool["ash"].home.folder, pool.folder / "earlier")
    pool.witness("ash")
    monkeypatch.setattr("ledger.keys.load_key", refuse)
    home, others = PoolHome(pool.folder / "new"), [pool.folder / "birch", pool.folder / "cedar"]
    assert (
        restore(home, backup, None, [*others, pool.folder / "earlier"], str, accept_loss=False).audit.entries
        == 8
    )
    with pytest.raises(UsageError, match="encrypted"):
        restore(home, backup, None, [*others, pool.folder / "ash"], str, accept_loss=False)
    assert (
        restore(home, backup, None, [*others, pool.folder / "ash"], str, accept_loss=True).audit.entries == 8
    )
