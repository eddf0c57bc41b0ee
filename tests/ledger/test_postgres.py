import os
import signal
import socket
import traceback
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from ledger import postgres
from ledger.errors import StoreError
from ledger.store import Store
from tests.ledger.stores import append, labels, leaves, run_sql
from tests.postgres import empty_database, running_server


@pytest.fixture
def database(postgres_database):
    return postgres_database


@pytest.fixture(scope="module")
def own_server():
    """For tests that crash, freeze or misconfigure it."""
    with running_server() as server:
        yield server


@pytest.fixture
def own_store(own_server):
    with empty_database(own_server.url) as url, Store.create(url) as store:
        yield store


def ask(transaction, statement):
    return transaction._connection.exec_driver_sql(statement).scalar()


def test_both_spellings_of_the_url_work(store, database):
    append(store, [0])
    with Store.open(database.replace("postgresql://", "postgres://")) as other:
        assert leaves(other) == [0]


def test_the_defaults_of_the_database_weaken_nothing(postgres_server):
    with empty_database(postgres_server, "ENCODING SQL_ASCII LOCALE 'C' TEMPLATE template0") as url:
        ((name,),) = run_sql(url, "SELECT current_database()")
        for setting in ("synchronous_commit = off", "default_transaction_isolation = 'repeatable read'"):
            run_sql(url, f"ALTER DATABASE {name.decode()} SET {setting}")
        with Store.create(url) as store, Store.open(url) as other, ThreadPoolExecutor(2) as threads:
            list(threads.map(append, [store, other], [range(0, 30, 2), range(1, 30, 2)]))
            assert sorted(leaves(store)) == list(range(30))
            with store.writing() as writer:
                assert ask(writer, "SHOW synchronous_commit") == "on"


def test_a_server_without_fsync_is_warned_of(caplog):
    with running_server("-c", "fsync=off") as server:
        Store.create(server.url).close()
    assert "fsync off" in caplog.text


def test_a_write_takes_five_round_trips(store, monkeypatch):
    def write(number):
        with store.writing() as writer:
            assert writer.find("author", "id") is None
            index = writer.append(b"%d" % number, labels(number))
            return writer.root(index + 1), writer.inclusion_proof(index, index + 1)

    write(0)
    exchanges, wait = [], postgres._WaryConnection.wait

    def counting(connection, exchange):
        # The pool rolls back what it is handed, which sends nothing once the transaction is over.
        if exchange.__name__ != "_rollback_gen":
            exchanges.append(exchange)
        return wait(connection, exchange)

    monkeypatch.setattr(postgres._WaryConnection, "wait", counting)
    write(1)
    assert len(exchanges) == 5


def test_a_writer_waits_only_so_long_and_a_reader_not_at_all(store, database, monkeypatch):
    monkeypatch.setattr(postgres, "BUSY_TIMEOUT_S", 0.05)
    with Store.open(database) as other:
        with store.writing() as writer:
            writer.append(b"0", labels(0))
            with pytest.raises(StoreError, match="another process holds it"):
                append(other, [1])
            assert leaves(other) == []
        append(other, [1])
    assert leaves(store) == [0, 1]


def test_a_hung_writer_loses_the_lock_and_cannot_commit_on_waking(store, database, monkeypatch):
    with Store.open(database) as survivor, ExitStack() as hung:
        with monkeypatch.context() as patch:
            patch.setattr(postgres, "SILENCE_TIMEOUT_S", 0.5)
            hung.enter_context(store.writing()).append(b"0", labels(0))
        append(survivor, [1])
        with pytest.raises(StoreError):
            hung.close()
    append(store, [2])
    assert leaves(store) == [1, 2]


def test_an_aborted_transaction_is_not_taken_for_committed(store):
    with pytest.raises(StoreError, match="aborted"), store.writing() as writer:
        writer.append(b"0", labels(0))
        with pytest.raises(Exception, match="division by zero"):
            ask(writer, "SELECT 1 / 0")
    assert leaves(store) == []


def test_a_server_that_crashes_and_comes_back_needs_no_reopening(own_server):
    with Store.create(own_server.url) as store, Store.open(own_server.url) as idle:
        append(store, range(50))
        with pytest.raises(StoreError), store.reading() as reader, store.writing() as writer:
            writer.append(b"50", labels(50))
            next(stream := reader.rows())
            own_server.crash()
            with pytest.raises(StoreError):
                list(stream)
        with pytest.raises(StoreError, match="that the server is up"):
            append(store, [51])
        own_server.start()
        append(store, [52])
        append(idle, [53])
        assert leaves(store) == [*range(50), 52, 53]


def test_a_frozen_server_is_given_up_on(own_store, monkeypatch):
    with ExitStack() as thaw, pytest.raises(StoreError, match="no reply"), own_store.writing() as writer:
        backend = ask(writer, "SELECT pg_backend_pid()")
        os.kill(backend, signal.SIGSTOP)
        thaw.callback(os.kill, backend, signal.SIGCONT)
        monkeypatch.setattr(postgres, "REPLY_TIMEOUT_S", 0.2)
        writer.append(b"0", labels(0))
    monkeypatch.undo()
    append(own_store, [1])
    assert leaves(own_store) == [1]


def test_a_server_that_never_greets_is_given_up_on(monkeypatch):
    monkeypatch.setitem(postgres._DEFAULTS, "connect_timeout", 2)
    with socket.create_server(("127.0.0.1", 0)) as mute, pytest.raises(StoreError, match="timeout"):
        Store.open(f"postgresql://user@127.0.0.1:{mute.getsockname()[1]}/ledger")


def test_an_empty_or_foreign_database_is_refused_untouched(database):
    with pytest.raises(StoreError, match="not a ledger's store"):
        Store.open(database)
    run_sql(database, "CREATE TABLE other (x int)")
    with pytest.raises(StoreError, match="without tables"):
        Store.create(database)
    assert run_sql(database, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'") == [("other",)]


@pytest.mark.parametrize(
    "rest",
    [
        "tester:secret@{host}/absent",
        "absent:secret@{host}/postgres",
        "{host}/absent?password=secret",
        "tester:a@secret@{host}/postgres",
        "{host}/secret@{host}/postgres",
        "tester:secret%zz@{host}/postgres",
        "tester:secret%ff@{host}/postgres",
        "tester:secret\ud800@{host}/postgres",
        "tester:secret\0@{host}/postgres",
        "tester:secret@{host}/postgres?unknown=1",
        "tester:secret@{host}/postgres?connect_timeout=soon",
        "{host}/postgres?password=a&secret",
        "{host}secret/postgres",
    ],
)
def test_no_error_shows_a_password(own_server, rest):
    url = "postgresql://" + rest.format(host=own_server.url.split("@")[1].removesuffix("/postgres"))
    with pytest.raises(StoreError) as caught:
        Store.open(url)
    assert "secret" not in "".join(traceback.format_exception(caught.value))
