import json
import shutil
import sqlite3
from contextlib import closing
from datetime import timedelta
from types import SimpleNamespace

import psycopg
import pytest

from ledger import keys
from ledger.keys import SigningKey
from participants.clock import system_clock
from pool.doctor.checkup import examine
from tests.pool.cli.conftest import cli  # noqa: F401 (fixture)


def faults(pool, clock=None):
    checks = examine(pool.home, str, clock or pool.clock)
    return "\n".join(f"{each.area}: {each.detail}" for each in checks if each.verdict == "fault")


def run_sql(pool, script):
    with closing(sqlite3.connect(pool.home.sqlite_file)) as connection:
        connection.executescript(script)


def replace_key(path):
    path.unlink()
    keys.save_key(path, SigningKey.generate(), None)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


HARMS = {
    "coordinator.key holds the key": lambda pool: replace_key(pool.home.coordinator_key_file),
    "administrator.key holds the key": lambda pool: replace_key(pool.home.administrator_key_file),
    "is not a private key file": lambda pool: pool.home.coordinator_key_file.write_text("?"),
    "log.vkey": lambda pool: pool.home.log_key_file.unlink(),
    "was cut short": lambda pool: (pool.home.folder / "coordinator.next").touch(),
    "pool.json is open to other users": lambda pool: pool.home.settings_file.chmod(0o640),
    "ledger.sqlite is open to other users": lambda pool: pool.home.sqlite_file.chmod(0o644),
    "other users can change": lambda pool: pool.home.folder.chmod(0o777),
    "there is no store": lambda pool: pool.home.sqlite_file.unlink(),
    "not a database": lambda pool: pool.home.sqlite_file.write_bytes(b"?" * 4096),
    "ledger_entries_guard_delete": lambda pool: run_sql(pool, "DROP TRIGGER ledger_entries_guard_delete"),
    "entry 3 is missing, or does not match": lambda pool: run_sql(
        pool,
        "DROP TRIGGER ledger_entries_guard_update; UPDATE ledger_entries SET leaf = x'00' WHERE \"index\" = 3",
    ),
    "entry 2 is missing": lambda pool: run_sql(
        pool, 'DROP TRIGGER ledger_entries_guard_delete; DELETE FROM ledger_entries WHERE "index" = 2'
    ),
    "rolled back": lambda pool: run_sql(
        pool, 'DROP TRIGGER ledger_entries_guard_delete; DELETE FROM ledger_entries WHERE "index" > 3'
    ),
}


@pytest.mark.parametrize("words", HARMS)
def test_each_harm_is_found(pool, words):
    pool.close()
    assert not faults(pool)
    HARMS[words](pool)
    assert words in faults(pool)


def test_all_faults_come_at_once_and_nothing_is_changed(pool, monkeypatch):
    pool.witness()
    pool.close()
    for words in ("coordinator.key holds the key", "ledger_entries_guard_delete"):
        HARMS[words](pool)
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: SimpleNamespace(free=5 * 10**6))
    before = contents(pool.home.folder)
    found = faults(pool, lambda: pool.clock() - timedelta(hours=1))
    assert [line.partition(":")[0] for line in found.splitlines()] == [
        "keys",
        "files",
        "clock",
        "clock",
        "store",
    ]
    assert "a cosignature is dated" in found
    assert contents(pool.home.folder) == before


def test_overdue_work_is_not_done_and_is_a_fault_only_if_the_daemon_would_refuse_it(pool):
    size = pool.book.size
    assert not faults(pool, lambda: pool.clock() + timedelta(days=2))
    assert "overdue" in faults(pool, lambda: pool.clock() + timedelta(days=40))
    assert pool.book.size == size


def test_postgres_is_asked_for_its_clock_and_its_triggers(postgres_database, make_pool):
    pool = make_pool(database=postgres_database, first_day=system_clock().date() - timedelta(days=1))
    assert not faults(pool, system_clock)
    with psycopg.connect(postgres_database) as connection:
        connection.execute("ALTER TABLE ledger_entries DISABLE TRIGGER ledger_entries_guard_change")
    found = faults(pool, lambda: system_clock() - timedelta(minutes=5))
    assert "s behind the database server's" in found
    assert "ledger_entries_guard_change" in found


def test_the_command_exits_1_on_a_fault_and_names_the_remedy(cli, monkeypatch, tmp_path):  # noqa: F811
    monkeypatch.setenv("RESERVEPOOL_PASSPHRASE", "right")
    cli("admin init --name Test --timezone UTC --home admin")
    checks = json.loads(cli("admin doctor --home admin --json").out)["checks"]
    assert [each["area"] for each in checks if each["verdict"] != "ok"] == ["daemon"]
    monkeypatch.setenv("RESERVEPOOL_PASSPHRASE", "wrong")
    (tmp_path / "admin/coordinator.key").chmod(0o644)
    printed = cli("admin doctor --home admin", status=1).out
    assert "wrong passphrase" in printed
    assert "Remedy: chmod 600 admin/coordinator.key" in printed
