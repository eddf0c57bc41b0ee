import os
import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import event

from ledger import sqlite
from ledger.errors import StoreError
from ledger.store import Store, sqlite_url
from tests.ledger.stores import append, labels, leaves


@pytest.fixture
def database(tmp_path):
    return sqlite_url(tmp_path / "ledger.db")


def test_the_files_are_private(store, tmp_path):
    append(store, [0])
    assert {each.stat().st_mode & 0o777 for each in tmp_path.iterdir()} == {0o600}


def test_a_full_database_is_reported_and_loses_nothing(store):
    append(store, [0])
    with pytest.raises(StoreError, match="free some disk space"), store.writing() as writer:
        writer._connection.exec_driver_sql("PRAGMA max_page_count=1").close()
        writer.append(bytes(100_000), labels(1))
    with store.reading() as reader:
        assert [row.leaf for row in reader.rows()] == [b"0"]


def test_the_write_ahead_log_is_checkpointed_only_while_nobody_can_commit(tmp_path, database, monkeypatch):
    monkeypatch.setattr(sqlite, "WAL_LIMIT_BYTES", 100_000)
    checkpoints = []

    def try_to_write(connection, cursor, statement, *_):
        if "wal_checkpoint" in statement:
            checkpoints.append(statement)
            with (
                closing(sqlite3.connect(tmp_path / "ledger.db", timeout=0)) as rival,
                pytest.raises(sqlite3.OperationalError, match="locked"),
            ):
                rival.execute("BEGIN IMMEDIATE")

    with Store.create(database) as daemon, Store.open(database) as command:
        for store in (daemon, command):
            event.listen(store._database.engine, "before_cursor_execute", try_to_write)
            with store.reading() as reader:
                assert reader._connection.exec_driver_sql("PRAGMA wal_autocheckpoint").scalar() == 0
        for number in range(100):
            append((daemon, command)[number % 2], [number])
            assert (tmp_path / "ledger.db-wal").stat().st_size < 200_000
        assert leaves(daemon) == list(range(100))
    assert 5 < len(checkpoints) < 50


def test_what_a_killed_writer_may_have_left_unsynced_is_synced_on_opening(
    store, database, tmp_path, monkeypatch
):
    append(store, [0])
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append(os.fstat(descriptor).st_ino))
    Store.open(database).close()
    assert synced == [(tmp_path / "ledger.db-wal").stat().st_ino]


def test_a_missing_store_is_not_created(tmp_path):
    with pytest.raises(StoreError, match="no store"):
        Store.open(sqlite_url(tmp_path / "absent"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("start", [Store.create, Store.open])
def test_a_foreign_file_is_refused_untouched(tmp_path, start):
    (tmp_path / "text").write_text("minutes " * 100)
    with closing(sqlite3.connect(tmp_path / "other")) as connection:
        connection.execute("CREATE TABLE other (x)")
    for foreign in list(tmp_path.iterdir()):
        before = foreign.read_bytes()
        with pytest.raises(StoreError, match="not a"):
            start(sqlite_url(foreign))
        assert foreign.read_bytes() == before
