"""What holds on both databases."""

import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import pytest

from ledger.entry import MAX_ENTRY_BYTES
from ledger.errors import FormatError, StoreError
from ledger.schema import MAX_LABEL_CHARACTERS
from ledger.store import Cosigned, Labels, Row, Store
from tests.ledger.stores import SQL_ERRORS, append, check_tree, labels, leaves, run_sql


def test_proofs_hold_while_writing_and_after_reopening(store, database):
    for number in range(12):
        with store.writing() as writer:
            assert writer.append(b"%d" % number, labels(number)) == number
            check_tree(writer)
    store.close()
    with Store.open(database) as reopened, reopened.reading() as reader:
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


def test_a_rollback_leaves_no_trace_in_the_tree(store, database):
    with pytest.raises(KeyError), store.writing() as writer:
        writer.append(b"lost", labels(0))
        raise KeyError
    with Store.open(database) as other:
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


def test_a_failed_commit_leaves_no_transaction_behind(store, monkeypatch):
    dialect = store._database.engine.dialect

    def fail(_):
        raise dialect.loaded_dbapi.OperationalError("disk I/O error")

    with monkeypatch.context() as patch, pytest.raises(StoreError, match="I/O error"):
        patch.setattr(dialect, "do_commit", fail)
        append(store, [0])
    append(store, [1])
    assert leaves(store) == [1]


def test_concurrent_writers_never_share_an_index(store, database):
    with Store.open(database) as other, ThreadPoolExecutor(4) as threads:
        list(threads.map(append, [store, other] * 2, [range(first, 60, 4) for first in range(4)]))
    with store.reading() as reader:
        assert sorted(int(row.leaf) for row in reader.rows()) == list(range(60))
        check_tree(reader)


def test_a_reader_keeps_its_view_and_a_half_read_stream_blocks_nothing(store, database):
    append(store, range(5))
    with Store.open(database) as other, store.reading() as reader:
        stream = reader.rows()
        next(stream)
        append(other, [5])
        assert reader.find("author1", "5") is None
    append(store, [6])
    with pytest.raises(StoreError, match="ended"):
        next(stream)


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


def test_entries_cannot_be_changed_by_sql(store, database):
    append(store, [0])
    own = {
        "sqlite": [
            "REPLACE INTO ledger_entries VALUES (0, 'a', 'm', 'k', 't', '', '')",
            "REPLACE INTO ledger_entries VALUES (1, 'author0', '0', 'k', 't', '', '')",
        ],
        "postgres": [
            "TRUNCATE ledger_entries",
            "INSERT INTO ledger_entries VALUES (1, 'author0', '0', 'k', 't', '', '') "
            "ON CONFLICT (author, message_id) DO UPDATE SET leaf = ''",
        ],
    }
    for statement in [
        "UPDATE ledger_entries SET leaf = ''",
        "DELETE FROM ledger_entries",
        "INSERT INTO ledger_entries VALUES (5, 'a', 'm', 'k', 't', '', '')",
        *own["sqlite" if database.startswith("sqlite") else "postgres"],
    ]:
        with pytest.raises(SQL_ERRORS, match="append-only"):
            run_sql(database, statement)
    assert leaves(store) == [0]


def test_a_long_stream_can_be_read_while_the_same_transaction_does_other_things(store):
    with store.writing() as writer:
        for number in range(200):
            writer.append(b"%d" % number, labels(number))
        for row in writer.rows():
            assert writer.row(row.index) == row
    assert leaves(store) == list(range(200))


def test_any_label_and_any_bytes_come_back_as_they_were(store):
    draw = random.Random(0)
    longest = "".join(chr(draw.randrange(0x10000, 0x110000)) for _ in range(MAX_LABEL_CHARACTERS))
    texts = ["", "a", "A", "a ", "a\0", "a\\x00", "\\", "\ud800", "é—\n", "'; --%s", longest]
    leaf = bytes(range(256)).replace(b"\n", b"")
    with store.writing() as writer:
        for text in texts:
            writer.append(leaf, Labels(text, text, text, text))
        writer.append(leaf.ljust(MAX_ENTRY_BYTES), labels(0))
    with store.reading() as reader:
        for index, text in enumerate(texts):
            row = Row(index, Labels(text, text, text, text), leaf)
            assert reader.find(text, text) == row
            assert list(reader.rows(kinds=[text], topics=[text, "other"], author=text)) == [row]
        assert reader.row(len(texts)).leaf == leaf.ljust(MAX_ENTRY_BYTES)
        assert reader.find("x" * 10_000, "") is None
    with pytest.raises(FormatError, match="at most 128"), store.writing() as writer:
        writer.append(leaf, Labels("a", longest + "x", "k", "t"))


def test_cosignatures_keep_large_numbers_and_one_order(store):
    late = datetime(2200, 1, 1, tzinfo=UTC)
    ash, birch = (Cosigned(name, 2**40, late, "log\n\n— log AAAA\n") for name in ("ash", "Birch"))
    with store.writing() as writer:
        for each in (Cosigned("ash", 1, late - timedelta(days=1), "older"), ash, birch):
            writer.save_cosignature(each)
        assert writer.claim_nonce("ash", "\0", late, late)
    with store.reading() as reader:
        assert (reader.cosignatures(), reader.last_cosigned()) == ([birch, ash], late)


def test_only_an_empty_store_is_taken_over(store, database):
    Store.create(database).close()
    append(store, [0])
    with pytest.raises(StoreError, match="already holds"):
        Store.create(database)


@pytest.mark.parametrize(
    "url", ["unknown://user:secret@localhost/ledger", "password=secret", "sqlite:///?secret"]
)
def test_a_refused_url_does_not_show_its_password(url):
    with pytest.raises(StoreError, match="must have the form") as caught:
        Store.open(url)
    assert "secret" not in str(caught.value)


def test_with_a_standby_a_reader_sees_nothing_that_came_after_its_confirmation(store, database, monkeypatch):
    monkeypatch.setattr(store._database, "awaits_standby", lambda connection: True)
    writing = store.writing

    @contextmanager
    def overtaken():
        with writing() as writer:
            yield writer
        append(other, [1])

    monkeypatch.setattr(store, "writing", overtaken)
    with Store.open(database) as other:
        append(other, [0])
        with store.reading() as reader:
            assert [row.leaf for row in reader.rows()] == [b"0"]
            assert reader.find(labels(1).author, labels(1).message_id) is None
