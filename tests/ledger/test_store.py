import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest

from ledger import merkle
from ledger.errors import StoreError
from ledger.store import Labels, Row, Store, sqlite_url


@pytest.fixture
def path(tmp_path):
    return tmp_path / "odd ?#%20 é" / "ledger.db"


@pytest.fixture
def store(path):
    with Store.create(sqlite_url(path)) as created:
        yield created


def labels(number):
    return Labels(f"author{number % 2}", str(number), f"kind{number % 3}", f"topic{number % 4}")


def append(store, numbers):
    for number in numbers:
        with store.writing() as writer:
            writer.append(b"%d" % number, labels(number))


def check_tree(reader):
    size, frontier = reader.size(), merkle.Frontier()
    root = reader.root(size)
    for row in reader.rows():
        digest = merkle.leaf_hash(row.leaf)
        frontier.append(digest)
        merkle.verify_inclusion(digest, row.index, size, reader.inclusion_proof(row.index, size), root)
        proof = reader.consistency_proof(frontier.size, size)
        merkle.verify_consistency(frontier.size, size, frontier.root(), root, proof)
    assert (frontier.size, frontier.root()) == (size, root)


def test_proofs_hold_while_writing_and_after_reopening(store, path):
    for number in range(12):
        with store.writing() as writer:
            assert writer.append(b"%d" % number, labels(number)) == number
            check_tree(writer)
    assert {each.stat().st_mode & 0o777 for each in path.parent.iterdir()} == {0o600}
    store.close()
    with Store.open(sqlite_url(path)) as reopened, reopened.reading() as reader:
        check_tree(reader)
        assert reader.find("author1", "5") == reader.row(5) == Row(5, labels(5), b"5")
        assert reader.find("author0", "5") is reader.row(2**70) is None
        assert reader.consistency_proof(0, 12) == ()
        with pytest.raises(StoreError, match="has 12 entries"):
            reader.root(13)


def test_rows_are_filtered(store):
    append(store, range(12))
    with store.reading() as reader:
        for query, indexes in [
            ({"start": 2, "stop": 5}, [2, 3, 4]),
            ({"start": 2**70}, []),
            ({"limit": 0}, []),
            ({"kinds": ["kind0"], "topics": ["topic0", "topic1", "topic2"]}, [0, 6, 9]),
            ({"kinds": {"kind0", "kind1"}, "topics": ["topic0"]}, [0, 4]),
            ({"author": "author1", "limit": 2, "newest_first": True}, [11, 9]),
        ]:
            assert [row.index for row in reader.rows(**query)] == indexes


def test_a_rollback_leaves_no_trace_in_the_tree(store, path):
    with pytest.raises(KeyError), store.writing() as writer:
        writer.append(b"lost", labels(0))
        raise KeyError
    with Store.open(sqlite_url(path)) as other:
        append(other, [1])
    append(store, [2])
    with store.reading() as reader:
        assert [row.leaf for row in reader.rows()] == [b"1", b"2"]
        check_tree(reader)


def test_nothing_is_committed_after_a_failed_statement(store):
    with pytest.raises(StoreError, match="ended or failed"), store.writing() as writer:
        writer.append(b"first", labels(0))
        with pytest.raises(StoreError, match="unused message id"):
            writer.append(b"again", labels(0))
    with store.reading() as reader:
        assert reader.size() == 0


def test_a_full_database_is_reported_and_loses_nothing(store):
    append(store, [0])
    with pytest.raises(StoreError, match="free some disk space"), store.writing() as writer:
        writer._connection.exec_driver_sql("PRAGMA max_page_count=1").close()
        writer.append(bytes(100_000), labels(1))
    with store.reading() as reader:
        assert [row.leaf for row in reader.rows()] == [b"0"]


def test_concurrent_writers_never_share_an_index(store, path):
    with Store.open(sqlite_url(path)) as other, ThreadPoolExecutor(4) as threads:
        list(threads.map(append, [store, other] * 2, [range(first, 60, 4) for first in range(4)]))
    with store.reading() as reader:
        assert sorted(int(row.leaf) for row in reader.rows()) == list(range(60))
        check_tree(reader)


def test_a_reader_keeps_its_view_and_a_half_read_stream_blocks_nothing(store, path):
    append(store, range(5))
    with Store.open(sqlite_url(path)) as other, store.reading() as reader:
        stream = reader.rows()
        next(stream)
        append(other, [5])
        assert reader.find("author1", "5") is None
    append(store, [6])
    with pytest.raises(StoreError, match="ended"):
        next(stream)


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE ledger_entries SET leaf = x'00'",
        "DELETE FROM ledger_entries",
        "REPLACE INTO ledger_entries VALUES (0, 'a', 'm', 'k', 't', x'00', x'00')",
        "REPLACE INTO ledger_entries VALUES (1, 'author0', '0', 'k', 't', x'00', x'00')",
        "INSERT INTO ledger_entries VALUES (5, 'a', 'm', 'k', 't', x'00', x'00')",
    ],
)
def test_entries_cannot_be_changed_by_sql(store, path, statement):
    append(store, [0])
    with closing(sqlite3.connect(path)) as connection, pytest.raises(sqlite3.Error, match="append-only"):
        connection.execute(statement)


def test_a_snapshot_replaces_the_last(store):
    append(store, range(2))
    with store.writing() as writer:
        assert writer.snapshot() is None
        writer.save_snapshot(2, b"old")
        writer.save_snapshot(1, b"new")
    with store.reading() as reader:
        assert reader.snapshot() == (1, b"new")


def test_a_nonce_is_refused_until_it_has_expired(store):
    now, second = datetime(2020, 1, 1, tzinfo=UTC), timedelta(seconds=1)
    for author, waited, fresh in [("a", 0, True), ("b", 0, True), ("a", 1, False), ("a", 2, True)]:
        with store.writing() as writer:
            assert writer.claim_nonce(author, "n", now + second, now + waited * second) is fresh


def test_a_used_or_newer_store_is_refused(store, path):
    append(store, [0])
    with pytest.raises(StoreError, match="already holds"):
        Store.create(sqlite_url(path))
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript("UPDATE ledger_version SET version = 2")
    with pytest.raises(StoreError, match="upgrade"):
        Store.open(sqlite_url(path))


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


def test_a_refused_url_does_not_show_its_password():
    with pytest.raises(StoreError) as caught:
        Store.open("unknown://user:secret@localhost/ledger")
    assert "secret" not in str(caught.value)
